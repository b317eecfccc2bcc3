"""The shipped agent that learned by playing."""

import json
from pathlib import Path

import numpy as np
import pytest

import tpa_env
from agents.core.shipped import RL_RUNS, SHIPPED
from tpa_env import Physics, Rules, TpaError

PAPER = tpa_env.scenario("paper")
TEN = Rules(max_pilots=10)
INDUCED = Rules(10, density=0.2, kappa=1, kappa_u=None, induced=True)
UPLINK = Physics(direction="uplink", processing="p-mmse").quick()


@pytest.mark.parametrize(
    ("objective", "rules", "physics", "rival", "lead"),
    [
        ("coverage", INDUCED, Physics().quick(), "smwim(objective=coverage)", 1.01),
        ("weight", INDUCED, Physics().quick(), "smwim", 1),
        ("fair_rate", TEN, Physics().quick(), "least-error", 1.02),
        ("fair_rate", TEN, UPLINK, "least-error", 1.005),
    ],
    ids=RL_RUNS,
)
def test_each_set_of_weights_beats_a_published_method(objective, rules, physics, rival, lead):
    def total(policy):
        nets = [PAPER.network(seed, "train") for seed in range(6)]
        return sum(
            tpa_env.score(net, rules, policy.solve(net, rules), objective, physics=physics) for net in nets
        )

    agent = tpa_env.make_policy("agent-rl", objective=objective, physics=physics)
    assert total(agent) > lead * total(tpa_env.make_policy(rival))


def test_a_solve_works_out_no_rate(monkeypatch):
    def refuse(*arguments, **options):
        raise AssertionError("a rate was worked out")

    monkeypatch.setattr("tpa_env.physics.dispatch.Engine.rates", refuse)
    monkeypatch.setattr("tpa_env.physics.incremental.batch.BatchRates.update", refuse)
    assert (
        tpa_env.make_policy("agent-rl", physics=UPLINK).solve(PAPER.network(0), TEN).links.any(axis=1).all()
    )
    with pytest.raises(AssertionError, match="a rate"):
        tpa_env.make_policy("agent-rl", physics=UPLINK, samples=2).solve(PAPER.network(0), TEN)


def test_its_links_are_those_of_the_link_rule_that_it_is_given():
    net = PAPER.network(0)
    plan = tpa_env.make_policy("agent-rl", physics=UPLINK, association="worth").solve(net, TEN)
    assert np.array_equal(plan.links, tpa_env.associate(net, TEN, plan.pilots, "worth", physics=UPLINK).links)
    with pytest.raises(TpaError, match="objective of agent-rl"):
        tpa_env.make_policy("agent-rl", objective="sum_rate")


def test_fine_tuning_starts_from_the_weights_for_the_direction_and_resumes(tpa):
    command = "train --init agent-rl --scenario small --direction uplink --steps 0 --validation-networks 2"
    assert tpa(command).code == tpa(f"{command} --resume").code == 0
    assert json.loads(Path("runs/agent/config.json").read_text())["config"]["init"] == "agent-rl-uplink"
    shipped = SHIPPED / "agent-rl-uplink" / "weights.safetensors"
    assert Path("runs/agent/weights.safetensors").read_bytes() == shipped.read_bytes()
