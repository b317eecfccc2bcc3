"""The planner that sees the whole physics, part by part and as the shipped `agent`."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

import tpa_env
from agents.core import training
from agents.core.config import Config
from agents.core.curriculum import TrackCurriculum
from agents.core.interfaces import Problem
from agents.core.shipped import SHIPPED
from agents.core.weights import load_model, new_model, read
from agents.designed import view
from agents.designed.mean_field import ROUNDS, mean_field_pilots
from agents.designed.neighbourhood import Neighbourhood
from agents.designed.probing import Probed, Probing
from agents.designed.view import View
from tests.helpers import DATA
from tpa_env import Network, Physics, Rules, make_policy
from tpa_env.extend import Draft, Origin

UPLINK = Physics(direction="uplink", processing="p-mmse", realizations=16)
TEN = Rules(10)
PAPER = tpa_env.scenario("paper").network(0, "validation")
CORRELATED = tpa_env.scenario("book", ues=12, rrhs=16, side_m=300).network(0, "validation")


def test_the_mean_field_finds_the_cheapest_partition_of_a_small_network():
    every = np.array(list(product(range(3), repeat=8)))
    for seed in range(5):
        cost = np.random.default_rng(seed).lognormal(0, 1.5, (9, 9))
        pilot = mean_field_pilots(cost, np.arange(9) < 8, 3, None, ROUNDS)
        totals = [
            (cost[:8, :8] * (p[..., None] == p[..., None, :]) * (1 - np.eye(8))).sum((-2, -1))
            for p in (pilot[:8], every)
        ]
        assert pilot[8] == -1 and totals[0] <= 1.1 * totals[1].min()


def test_alignment_is_the_trace_of_two_correlations():
    neighbourhood = Neighbourhood(View(Problem(CORRELATED, TEN, UPLINK)))
    shape = CORRELATED.correlation
    j = neighbourhood.ues[3, 1]
    m = neighbourhood.rrhs[3, 2]
    expected = np.trace(shape[3, m] @ shape[j, m]) / np.trace(shape[3, m] @ shape[3, m])
    assert j != 3 and neighbourhood.alignment[3, 1, 2] == pytest.approx(expected.real, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "physics"), [("agent-fair", Physics()), ("agent", Physics()), ("agent", UPLINK)]
)
def test_numpy_and_torch_make_the_same_plan(name, physics, monkeypatch):
    for constant, value in {"_WHOLE": 0, "_RRHS": 12, "_NEIGHBOURS": 6}.items():  # as in a large network
        monkeypatch.setattr(view, constant, value)
    on_torch = load_model(SHIPPED / name, Config.load(SHIPPED / name), trainable=True)
    on_numpy = make_policy(name, physics=physics)
    rules = Rules(4, kappa_u=6)
    assert on_torch.plan(Problem(CORRELATED, rules, physics)) == on_numpy.solve(CORRELATED, rules)


def test_looking_only_at_near_links_and_pairs_costs_little(monkeypatch):
    whole = make_policy("agent-fair").solve(PAPER, TEN)
    for constant, value in {"_WHOLE": 0, "_RRHS": 60, "_NEIGHBOURS": 24}.items():
        monkeypatch.setattr(view, constant, value)
    near = make_policy("agent-fair").solve(PAPER, TEN)
    scores = [tpa_env.score(PAPER, TEN, plan, method="surrogate") for plan in (near, whole)]
    assert near != whole and scores[0] > 0.98 * scores[1]


def test_agent_sees_the_physics_and_the_correlation_and_not_the_labels():
    rules = Rules(4, kappa_u=8)
    rng = np.random.default_rng(0)
    agent = make_policy("agent", physics=UPLINK)
    net = CORRELATED
    plan = agent.solve(net, rules)
    assert plan != make_policy("agent").solve(net, rules)
    assert plan != agent.solve(Network(net.beta, 4, radio=net.radio), rules)
    ues, rrhs = (rng.permutation(count) for count in net.shape)
    shuffled = Network(net.beta[ues][:, rrhs], 4, correlation=net.correlation[ues][:, rrhs], radio=net.radio)
    assert (agent.solve(shuffled, rules).link_pilot == plan.link_pilot[ues][:, rrhs]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("physics", [Physics(), UPLINK, Physics(power="fair", tau_p=2)], ids=str)
def test_agent_makes_legal_plans_for_odd_networks(physics):
    rng = np.random.default_rng(0)
    agent = make_policy("agent", physics=physics)
    spanning = 10 ** rng.uniform(-25, 0, (7, 5)) * (rng.random((7, 5)) < 0.7) * (np.arange(7) > 0)[:, None]
    gains = [[[1e-9]], np.full((1, 4), 1e-9), np.full((6, 1), 1e-9), np.full((5, 5), 1e-10), spanning]
    rules = [Rules(1), Rules(3, 0.3, 1, 1, True), Rules(30, 1, None, None), Rules(threshold_db=50)]
    for beta, rule in product(gains, rules):
        plan = agent.solve(Network(beta), rule)
        tpa_env.check(Network(beta), rule, plan)
        assert plan.pilots_used <= (physics.tau_p or 30)
        assert plan.links.any() == rule.topology(Network(beta)).any()


@pytest.mark.parametrize(
    ("source", "physics", "least"),
    [
        ("paper", Physics(realizations=64), 1.12),
        ("paper", Physics(power="fair", realizations=64), 1),
        ("paper", UPLINK, 1.08),
        ("book", UPLINK, 1),
    ],
)
def test_agent_beats_scalable(source, physics, least):
    table = tpa_env.benchmark(["agent", "scalable"], source, TEN, networks=2, physics=physics).table()
    assert table.set_index("policy").loc["agent", "ratio"] > least


def small_run(steps):
    settings = {"evaluations": 2, "validation_networks": 6, "width": 8, "depth": 1, "learning_rate": 0.05}
    return Config.tuned(
        "probe", origin=Origin("small"), rules=Rules(4), physics=UPLINK.quick(), steps=steps, **settings
    )


def test_probing_learns_to_foresee_moves_on_networks_that_it_has_not_seen():
    config = small_run(40)
    curriculum = TrackCurriculum(config)
    model = new_model(config)
    learner = Probing(config, model, curriculum)

    def error(problem):
        plan = make_policy("scalable").solve(problem.net, problem.rules)
        probed = Probed(Draft(problem.net, problem.physics), plan.link_pilot.max(axis=1), plan.links, None)
        costs = model.costs(Neighbourhood(View(problem)))
        return learner.cost_loss(probed, costs, np.random.default_rng(0)).item()

    before = sum(map(error, curriculum.validation))
    for step in range(config.steps):
        learner.advance(step)
    assert sum(map(error, curriculum.validation)) < 0.9 * before


def test_a_stopped_probe_run_repeats_an_unbroken_one(tmp_path):
    def stop(step):
        if step > 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        training.train(small_run(4), tmp_path / "run", on_step=stop)
    for name in ("run", "unbroken"):
        training.train(small_run(4), tmp_path / name, resume=name == "run")
    resumed, unbroken = (
        read(tmp_path / name / "checkpoint.safetensors").arrays for name in ("run", "unbroken")
    )
    np.testing.assert_equal(resumed, unbroken)


@pytest.mark.parametrize(
    "more", ["--pilots 1", "--set ues=1", "--threshold-db 0", "--objective sum_rate --varied"]
)
def test_probing_takes_odd_tracks(tpa, more):
    tracks = "--track power=sqrt --track power=fair,tau_p=30 --track direction=uplink"
    line = "train --algorithm probe --scenario small --width 4 --depth 1 --steps 6 --evaluations 1"
    curve = tpa(f"{line} --validation-networks 1 --realizations 16 {tracks} {more} --json").json["curve"]
    assert curve[-1]["step"] == 6


def test_a_probe_run_grows_from_agent_fair_and_keeps_its_link_blocks(tpa):
    line = "train --algorithm probe --init agent-fair --scenario small --steps 0 --validation-networks 1"
    assert tpa(f"{line} --out run").code == 0
    grown, parent = (
        make_policy(f"{name}(pilots=scalable)").solve(PAPER, TEN) for name in ("run", "agent-fair")
    )
    assert grown == parent and Config.load(Path("run")).learning_rate == 3e-3
    assert tpa("train --algorithm reinforce --init run").refused("has algorithm probe")


def test_a_stored_version_2_run_makes_the_plan_that_it_made():
    folder = DATA / "stored" / "v2"
    small = tpa_env.scenario("small")
    plan = make_policy(folder / "probe").solve(small.network(0), small.rules)
    assert plan.links.any() and plan == tpa_env.load_plan(folder / "probe-plan.json")
