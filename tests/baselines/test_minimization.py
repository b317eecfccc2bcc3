import numpy as np
import pytest
from hypothesis import given, settings

import tpa_env
from baselines import minimize_pilots
from baselines.minimization.methods import METHODS, minimize, pattern_of
from scripts.studies.fewest_pilots import planted
from tests.helpers import DATA, networks, reference
from tpa_env import Rules

EXAMPLE = reference("paper_example")


def recovers(pilots, topology, wanted):
    """Whether least squares gives each RRH its wanted channels back, whatever the others are."""
    rng = np.random.default_rng(0)
    for heard, mine in zip(np.array(topology, bool).T, np.array(wanted, bool).T, strict=True):
        channels = rng.standard_normal(heard.sum())
        found = np.linalg.pinv(pilots[heard].T, rcond=1e-10) @ (pilots[heard].T @ channels)
        if not np.allclose(found[mine[heard]], channels[mine[heard]], atol=1e-6):
            return False
    return True


@pytest.mark.parametrize(("method", "count"), [("lrmc", 2), ("coloring", 2), ("mds", 3)])
def test_the_papers_example(method, count):
    pilots = minimize_pilots(EXAMPLE["topology"], EXAMPLE["wanted"], method)
    assert pilots.shape == (4, count) and recovers(pilots, EXAMPLE["topology"], EXAMPLE["wanted"])


def test_the_verifier_takes_the_papers_pilots_and_not_a_single_one():
    pattern = pattern_of(EXAMPLE["topology"], EXAMPLE["wanted"])
    assert pattern.decodable(np.array(EXAMPLE["pilots"])) and not pattern.decodable(np.ones((4, 1)))


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=20)
@given(networks)
def test_every_answer_decodes_and_respects_the_lower_bound(method, net):
    topology, wanted = (Rules(density=share).topology(net) for share in (0.7, 0.4))
    pilots = minimize_pilots(topology, wanted, method)
    assert (
        recovers(pilots, topology, wanted) and pilots.shape[1] >= pattern_of(topology, wanted).lower_bound()
    )
    assert method == "mds" or np.isin(pilots, (0, 1)).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_completion_finds_planted_pilots_where_coin_flips_do_not(seed):
    topology, wanted = planted(seed)
    assert (topology.sum(axis=0) == 13).all()
    pilots, completed_rank = minimize(pattern_of(topology, wanted), "lrmc", seed)
    assert completed_rank <= pilots.shape[1] <= 5 and recovers(pilots, topology, wanted)
    assert minimize_pilots(topology, wanted, "random").shape[1] >= 12


def test_lrmc_is_within_2_of_the_degree_at_paper_size():
    topology = Rules(density=0.3).topology(tpa_env.scenario("paper").network(0))
    pilots = minimize_pilots(topology, topology)
    assert pilots.shape[1] <= topology.sum(axis=0).max() + 2 and recovers(pilots, topology, topology)


def test_bad_patterns_are_refused():
    for topology, wanted, cause in (
        ([[0]], [[1]], "not in the"),
        ([[1]], [[1, 1]], "shape"),
        ([[2]], [[1]], "1 and 0"),
    ):
        with pytest.raises(tpa_env.TpaError, match=cause):
            minimize_pilots(topology, wanted)


def test_the_command(tpa):
    answer = tpa("minimize --json --pattern", DATA / "paper_example.json").json
    assert answer["lower_bound"] == 2 and [row["pilots_used"] for row in answer["methods"]] == [2, 2, 3, 2]
    assert "Lower bound" in tpa("minimize --scenario small --density 0.5 --wanted-density 0.2").out
    assert tpa("minimize --wanted-density 0.9").refused("cannot exceed")
