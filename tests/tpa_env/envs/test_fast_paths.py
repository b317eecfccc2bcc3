"""What makes the -v2 environments quick changes no score, and no distribution."""

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tpa_env
from tests.tpa_env.physics.cases import correlated
from tpa_env import Network, Physics, Rules, TpaError
from tpa_env.association import worth
from tpa_env.envs.quick import QuickScenario
from tpa_env.network import quick
from tpa_env.network.propagation import distances
from tpa_env.physics.dispatch import Engine
from tpa_env.plan.admission import split_link


def path_gain_db(scenario, net):
    """The definition's, without shadowing."""
    plain = tpa_env.scenario(scenario.name, shadowing_db=0).propagation
    return 10 * np.log10(plain(net.ue_positions, net.rrh_positions, net.wrap_m, np.random.default_rng(0)))


@pytest.mark.parametrize("name", ["paper", "book"])
def test_the_quick_stream_has_the_scenarios_distribution(name):
    scenario = tpa_env.scenario(name, side_m=150, spread_deg=None)
    nets = [QuickScenario(scenario).network(seed, "train") for seed in range(30)]
    places = np.ravel([np.concatenate([net.ue_positions, net.rrh_positions]) for net in nets])
    assert stats.kstest(places / 150, "uniform").pvalue > 0.01
    shadowing = np.array([10 * np.log10(net.beta) - path_gain_db(scenario, net) for net in nets])
    shadowing /= scenario.propagation.shadowing_db
    assert stats.kstest(shadowing[:, 0].ravel(), "norm").pvalue > 0.01
    apart = np.array([distances(net.ue_positions, net.ue_positions, 150) for net in nets])
    expected = 2 ** (-apart / 9) if name == "book" else np.where(apart == 0, 1.0, 0.0)
    for low, high in ((0, 1e-9), (1e-9, 6), (6, 18), (18, 200)):
        pairs = (low <= apart) & (apart < high)
        assert (shadowing @ shadowing.mT / 100)[pairs].mean() == pytest.approx(
            expected[pairs].mean(), abs=0.02
        )


@pytest.mark.parametrize(
    ("name", "changes"),
    [("paper", {"near_m": 40, "far_m": 200}), ("book", {"exponent": 3}), ("book", {"decorrelation_m": 2000})],
)
def test_without_shadowing_it_gives_the_definitions_gains_and_correlation(name, changes):
    scenario = tpa_env.scenario(name, shadowing_db=0, **changes)
    net = QuickScenario(scenario).network(5, "train")
    where = {"ue_positions": net.ue_positions, "rrh_positions": net.rrh_positions, "wrap_m": 1000}
    defined = Network(scenario.propagation(*where.values(), np.random.default_rng(0)), net.antennas, **where)
    np.testing.assert_allclose(net.beta, defined.beta, rtol=2e-5)
    assert net.radio == scenario.radio and not net.beta.flags.writeable
    if name == "book":
        np.testing.assert_array_equal(net.correlation, defined.with_scattering(15, 10).correlation)


def test_a_seed_repeats_and_neighbouring_seeds_and_splits_do_not_correlate():
    source = QuickScenario(tpa_env.scenario("paper"))
    drawn = [source.network(seed, split) for split in ("train", "validation") for seed in range(200)]
    np.testing.assert_array_equal(source.network(0, "train").beta, drawn[0].beta)
    first = np.array([net.ue_positions[0, 0] for net in drawn])
    assert len(set(first)) == 400
    assert max(abs(np.corrcoef(first[lag:], first[:-lag])[0, 1]) for lag in (1, 200)) < 0.2


def test_a_drawn_gain_past_the_limit_is_refused():
    absurd = tpa_env.scenario("book", side_m=1, loss_at_1_m_db=0, exponent=10, height_m=0.1, shadowing_db=30)
    with pytest.raises(TpaError, match="past the limit"):
        QuickScenario(absurd).network(0, "train")


@given(
    st.lists(st.sampled_from([0, -0.0, 1e-300, 1, 1 + 2**-52, 1 + 2**-30, 2, 3e11]), min_size=1, max_size=40)
)
def test_links_sort_strongest_first_and_ties_by_index(gains):
    net = Network([gains])
    expected = np.argsort(-np.array(gains, float), kind="stable")
    assert net.link_order.tolist() == quick.link_order(np.abs(net.beta)).tolist() == expected.tolist()
    strongest = set(expected[: max(1, round(len(gains) / 2))]) & set(np.flatnonzero(gains))
    assert set(np.flatnonzero(Rules(density=0.5).topology(net))) == strongest


@given(st.integers(1, 20_000), st.integers(0, 20_000_000))
def test_a_link_splits_as_a_division_does(rrhs, link):
    link %= 5000 * rrhs
    assert split_link(link, rrhs) == divmod(link, rrhs)


def test_a_batch_of_every_kind_of_correlation_pays_the_models_score_at_each_step():
    def book(antennas, **changes):
        return tpa_env.scenario("book", ues=19, rrhs=21, side_m=300, antennas=antennas, **changes).network(0)

    nets = [book(4), book(2), book(3), book(1), book(4, spread_deg=None), correlated(book(4))]
    physics = Physics(direction="uplink", processing="p-mmse", method="surrogate")
    options = {"physics": physics, "max_pilots": 3, "kappa_u": 6, "dense": True, "reward": "sum_rate"}
    envs = gymnasium.make_vec("TPA-User-v2", 6, scenario=nets, **options)
    rng = np.random.default_rng(0)
    _, info = envs.reset(seed=0, options={"network": nets})
    for _ in range(19):
        *_, info = envs.step((rng.random((6, 20)) + info["action_mask"]).argmax(axis=1))
        plans = zip(nets, envs.unwrapped.assignments, strict=True)
        plain = [Engine(net, physics, 0, compiled=False).rates(p.pilots, p.link_pilot) for net, p in plans]
        np.testing.assert_allclose(info["score"], np.sum(plain, axis=1), rtol=1e-9)


@pytest.mark.parametrize("options", [{"method": "surrogate"}, {"method": "uatf", "power": "equal"}], ids=str)
def test_screening_rules_out_no_flip_that_would_gain(options, monkeypatch):
    net = tpa_env.scenario("paper", ues=12, rrhs=30, side_m=500).network(0)
    rules = Rules()
    physics = Physics(**options)
    screened = tpa_env.associate(net, rules, np.arange(12) % 3, "worth", physics=physics)
    monkeypatch.setattr(
        worth, "_flip_greedily", getattr(worth._flip_greedily, "py_func", worth._flip_greedily)
    )
    monkeypatch.setattr(worth, "may_gain", lambda *_: True)
    every_flip = tpa_env.associate(net, rules, np.arange(12) % 3, "worth", physics=physics)
    np.testing.assert_array_equal(screened.link_pilot, every_flip.link_pilot)
