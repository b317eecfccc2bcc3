"""The rivals against their authors' own output, and their options."""

from itertools import product

import numpy as np
import pytest

import tpa_env
from baselines.exhaustive import partition_count, partitions
from tests.helpers import random_network, reference
from tpa_env import Network, Physics, Rules, TpaError, make_policy
from tpa_env.extend import largest_links, relative_links

AUTHORS = reference("rivals")["methods"]
FREE = {"density": 1, "kappa": None, "kappa_u": None}
PAPER = tpa_env.scenario("paper")
TEN = Rules(max_pilots=10)
UPLINK = Physics(direction="uplink", processing="p-mmse", method="surrogate")
SEARCHES = ["tabu", "hungarian", "cell-free-greedy", "local-search(effort=0.2)", "exhaustive"]


@pytest.mark.parametrize("name", AUTHORS)
def test_ours_are_no_worse_than_the_authors_own_pilots(name):
    ours = 0
    theirs = 0
    for case in AUTHORS[name]["cases"]:
        net = PAPER.network(case["seed"])
        ours += tpa_env.score(net, TEN, make_policy(name).solve(net, TEN))
        theirs += tpa_env.score(net, TEN, tpa_env.assign_links(net, TEN, case["pilots"]))
    assert ours >= 0.99 * theirs


def test_structured_has_the_authors_serving_sets():
    for case in AUTHORS["structured"]["cases"]:
        policy = make_policy("structured", association="published")
        plan = policy.solve(PAPER.network(case["seed"]), Rules(10, **FREE))
        assert [np.flatnonzero(row).tolist() for row in plan.links] == case["serving_aps"]


def test_associations_by_hand():
    gains = np.array([[70, 20, 6, 4, 0], [0.1, 0.1, 0.1, 0.3, 0.4], [0, 0, 0, 0, 0], [16, 17, 17, 25, 25]])
    assert largest_links(gains)[[0, 2]].tolist() == [[1, 1, 1, 0, 0], [0] * 5]
    assert largest_links(gains, 0.6)[:2].tolist() == [[1, 0, 0, 0, 0], [0, 0, 0, 1, 1]]
    assert (largest_links(gains, 1) == (gains > 0)).all()
    # The RRHs' largest shares are 70, 20, 17, 30 and 40%.
    assert relative_links(gains).tolist() == [
        [1, 1, 1, 0, 0],
        [0, 1, 1, 1, 1],
        [0] * 5,
        [0, 1, 1, 1, 1],
    ]
    # The third UE has under a quarter of the largest share everywhere, and keeps its best RRH.
    assert relative_links(np.vstack([np.eye(5), [1, 1, 1.1, 1, 1]]))[-1].tolist() == [0, 0, 1, 0, 0]


def test_a_picker_offers_only_its_association():
    net = PAPER.network(0, "validation")
    for spec, links in (
        ("scalable(association=largest, share=0.8)", largest_links(net.beta, 0.8)),
        ("matching(association=relative)", relative_links(net.beta)),
    ):
        assert (make_policy(spec).solve(net, Rules(10, **FREE)).links == links).all()


def test_matching_gives_the_most_entangled_group_different_pilots():
    net = random_network(0, 12, 6, no_path=0)
    groups = [set(np.argsort(-gains)[:4]) for gains in net.beta.T]
    rrhs = [{m for m, group in enumerate(groups) if k in group} for k in range(12)]
    first = max(groups, key=lambda g: sum(len(rrhs[k] & rrhs[j]) / len(rrhs[k]) for k in g for j in g - {k}))
    for seed in range(10):
        assert (
            make_policy("matching").solve(net, Rules(4, **FREE), seed).pilots[list(first)].any(axis=0).all()
        )


@pytest.mark.parametrize("seed", range(4))
def test_least_errors_last_ue_has_the_least_error(seed):
    net = random_network(seed, 9, 7, no_path=0)
    rules = Rules(3, **FREE)
    pilot = make_policy("least-error").solve(net, rules).pilots.argmax(axis=1)
    plans = [tpa_env.assign_links(net, rules, [*pilot[:-1], t]) for t in range(3)]
    serving = largest_links(net.beta)[-1]
    assert np.argmin([tpa_env.estimation_mse(net, plan)[-1, serving].sum() for plan in plans]) == pilot[-1]


def test_partitions_come_once_each():
    assert [partition_count(ues, ues) for ues in (0, 1, 5, 10)] == [1, 1, 52, 115_975]  # Bell's numbers
    labelled = {tuple(pilot.index(t) for t in pilot) for pilot in product(range(3), repeat=5)}
    assert len(set(partitions(5, 3))) == len(list(partitions(5, 3))) == partition_count(5, 3) == len(labelled)


@pytest.mark.parametrize("physics", [Physics(method="uatf", power="sqrt"), UPLINK], ids=str)
def test_exhaustive_matches_brute_force(physics):
    net = random_network(2, 5, 6)
    rules = Rules(3, kappa=1, kappa_u=3)
    plans = [tpa_env.assign_links(net, rules, pilot) for pilot in product(range(3), repeat=5)]
    found = make_policy("exhaustive", physics=physics).solve(net, rules)
    scores = [tpa_env.score(net, rules, plan, physics=physics) for plan in [found, *plans]]
    assert scores[0] == pytest.approx(max(scores[1:]), rel=1e-5)


@pytest.mark.parametrize("name", SEARCHES)
def test_searches_see_the_correlation(name):
    # The gains are all alike, so only the angles tell that UEs 1 and 2 must not share, nor 3 and 4. UE 0 is
    # not heard, so the pickers work on a part of the network.
    beams = np.array([[1, 1], [1, 1], [1, 1], [1, -1], [1, -1]])
    shape = np.einsum("ka,kb->kab", beams, beams)[:, None].repeat(4, axis=1)
    beta = np.full((5, 4), 1e-10)
    beta[0] = 0
    policy = make_policy(name, physics=UPLINK)
    for seed in range(4):
        plan = policy.solve(
            Network(beta[[0, 1, 3, 2, 4]], 2, correlation=shape[[0, 1, 3, 2, 4]]), Rules(2, **FREE), seed
        )
        assert plan.pilots[1] @ plan.pilots[3] == plan.pilots[2] @ plan.pilots[4] == 0


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize(
    "physics",
    [UPLINK, Physics(power="fair", method="surrogate"), Physics(direction="uplink", method="uatf")],
    ids=str,
)
def test_searches_beat_random_pilots_under_their_physics(name, physics):
    net = tpa_env.scenario("small", ues=6).network(1, "validation")
    rules = Rules(2, kappa_u=8)
    plan = make_policy(name, physics=physics).solve(net, rules)
    tpa_env.check(net, rules, plan)
    chance = [make_policy("semi-random").solve(net, rules, seed) for seed in range(6)]
    scores = [tpa_env.score(net, rules, each, physics=physics) for each in [plan, *chance]]
    assert scores[0] > np.mean(scores[1:])


@pytest.mark.parametrize(("name", "option"), [("hungarian", "sweeps"), ("tabu", "steps")])
@pytest.mark.parametrize("association", ["strongest", "published", "worth"])
def test_a_search_says_so_while_its_cap_cuts_it_short(name, option, association):
    net = random_network(0, 12, 8, no_path=0)

    def solve(cap):
        return make_policy(name, association=association, **{option: cap}).solve(net, Rules(3))

    uncapped = solve(200)
    assert solve(1).info["status"] == "limit"
    assert "status" not in uncapped.info
    enough = next(cap for cap in range(1, 200) if "status" not in solve(cap).info)
    assert solve(enough) == uncapped


def test_the_tables_mark_a_capped_search_and_claim_no_gap(tpa):
    for command in ("solve", "benchmark --networks 2"):
        shown = " ".join(tpa(f"{command} --scenario small --policy", "tabu(steps=1)").out.split())
        assert "stopped at its limit" in shown
        assert "gap" not in shown


def test_the_objective_is_the_papers_own_only_in_the_papers_physics():
    for name, own in (("tabu", "sum_rate"), ("hungarian", "sum_rate"), ("cell-free-greedy", "min_rate")):
        assert make_policy(name, physics=Physics(power="sqrt")).objective == own
        assert make_policy(name, physics=UPLINK).objective == "fair_rate"
        assert make_policy(name, physics=UPLINK, objective=own).objective == own
        net = tpa_env.scenario("small", antennas=2, spread_deg=10).network(0)
        rules = Rules(3)
        published = make_policy(name, physics=UPLINK, objective="published").solve(net, rules)
        assert published == make_policy(name).solve(Network(net.beta, 2), rules)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("scalable(share=0.5)", "association=largest"),
        ("scalable(association=largest, share=2)", "share must be"),
        ("scalable(association=best)", "unknown association.*worth.*published"),
        ("local-search(association=published)", "unknown association"),
        ("scalable(physics=uplink)", "must be a tpa_env.Physics"),
        ("tabu(objective=weight)", "unknown objective"),
        ("tabu(physics=uplink)", "must be a tpa_env.Physics"),
        ("smwim(density=sparse)", "density must be auto"),
        ("greedy(density=0)", "density must be"),
        ("greedy(leftover=loudest)", "unknown leftover"),
    ],
)
def test_bad_options_are_refused(spec, cause):
    with pytest.raises(TpaError, match=cause):
        make_policy(spec)


def test_exhaustive_refuses_too_many_partitions():
    with pytest.raises(TpaError, match="12 UEs on 4 pilots have 700,075"):
        make_policy("exhaustive").solve(random_network(0, 12, 4, no_path=0), Rules(4, density=1))
