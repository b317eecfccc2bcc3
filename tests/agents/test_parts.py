"""Networks and learners are separate parts, which one table joins."""

import sys

import numpy as np
import pytest
import torch

import tpa_env
from agents import recipes
from agents.networks.torch_model import TorchModel
from tests.test_package import within


@pytest.mark.parametrize(
    ("part", "barred"),
    [
        ("learners", {"networks"}),
        ("networks", {"learners"}),
        ("features", {"networks", "learners", "runs", "interfaces"}),
    ],
)
def test_the_parts_do_not_import_each_other(part, barred):
    used = {name[1] for path, name in within("agents") if path.parts[1] == part and name[0] == "agents"}
    assert used and not used & barred


class PilotCount(TorchModel):
    """Deals the UEs onto as many pilots as its one weight says."""

    def __init__(self, config):
        super().__init__()
        self.count = torch.nn.Parameter(torch.ones(()))

    def plan(self, problem, rng=None):
        pilot = np.arange(problem.net.ues) % round(self.count.item())
        return tpa_env.assign_links(problem.net, problem.rules, pilot)


class Counting:
    """Adds the learning rate to every weight in each step."""

    def __init__(self, config, model, curriculum):
        self.optimizer = torch.optim.SGD(model.module.parameters(), config.learning_rate)

    def advance(self, step):
        for weights in self.optimizer.param_groups[0]["params"]:
            weights.grad = -torch.ones_like(weights)
        self.optimizer.step()
        return 1, np.nan


def test_a_new_network_and_learner_take_one_line_and_become_their_environments_default(tpa, monkeypatch):
    module = type(sys)("new")
    module.PilotCount, module.Counting = PilotCount, Counting
    for package in ("networks", "learners"):
        monkeypatch.setitem(sys.modules, f"agents.{package}.new", module)
    line = recipes.Recipe("counting", "TPA-New-v0", "new:PilotCount", "new:Counting", 1, steps=2)
    monkeypatch.setattr(recipes, "RECIPES", [*recipes.RECIPES, line])

    assert tpa("train --env TPA-New-v0 --scenario small --validation-networks 2 --out run").code == 0
    small = tpa_env.scenario("small")
    assert tpa_env.make_policy("run").solve(small.network(0), small.rules).pilots_used == 3
    assert tpa("train --algorithm ppo --env TPA-New-v0").refused("environment for ppo")
