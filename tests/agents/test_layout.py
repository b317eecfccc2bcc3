"""The generations are separate, and one table of names joins their parts."""

import ast
import sys
from dataclasses import fields

import numpy as np
import pytest
import torch

import tpa_env
from agents import recipes
from agents.core.torch_model import TorchModel
from tests.helpers import ROOT
from tests.test_package import python, within

GENERATIONS = {"core", "rl", "live", "designed", "legacy"}


@pytest.mark.parametrize(
    ("part", "allowed"),
    [
        ("core", set()),
        ("rl", {"core"}),
        ("live", {"core"}),
        ("designed", {"core"}),
        ("legacy", {"core", "designed"}),
        ("cli.py", {"core"}),
        ("recipes.py", set()),
    ],
)
def test_the_generations_import_one_way(part, allowed):
    used = {name[1] for path, name in within("agents") if path.parts[1] == part and name[0] == "agents"}
    assert (used & GENERATIONS) - {part} == allowed


def test_a_solve_with_agent_rl_imports_no_other_generation_and_no_torch():
    code = """if True:
        import sys, tpa_env
        small = tpa_env.scenario("small")
        for objective in ("fair_rate", "coverage"):
            tpa_env.make_policy("agent-rl", objective=objective).solve(small.network(0), small.rules)
        print(*sys.modules)
    """
    modules = python(code).stdout.split()
    parts = {name.split(".")[1] for name in modules if name.startswith("agents.")}
    assert parts == {"core", "recipes", "rl"}
    assert "torch" not in modules


@pytest.mark.parametrize("recipe", recipes.RECIPES, ids=lambda r: f"{r.algorithm} {r.env} {r.network}")
def test_a_recipes_parts_exist_and_its_learner_keeps_no_number_outside_its_hyperparameters(recipe):
    assert callable(recipe.network_class()) and callable(recipe.curriculum_class())
    own = [kind for kind in recipe.learner_class().__mro__ if kind.__module__.startswith("agents.")]
    for kind in own:
        constants = vars(sys.modules[kind.__module__])
        tree = ast.parse((ROOT / f"{kind.__module__.replace('.', '/')}.py").read_text())
        targets = [node.targets[0] for node in tree.body if isinstance(node, ast.Assign)]
        assert not [target.id for target in targets if isinstance(constants[target.id], int | float)]

    sources = [path.read_text() for path in (ROOT / "agents").rglob("*.py")]
    for field in fields(recipe.hyperparameters_class()):
        assert any(f".{field.name}" in source for source in sources), f"nothing reads {field.name}"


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


def test_a_new_network_and_learner_take_one_recipe_and_become_their_environments_default(tpa, monkeypatch):
    module = type(sys)("new")
    module.PilotCount = PilotCount
    module.Counting = Counting
    monkeypatch.setitem(sys.modules, "new", module)
    recipe = recipes.Recipe(
        algorithm="counting",
        env="TPA-New-v0",
        network="count",
        learner="new:Counting",
        hyperparameters="agents.core.hyperparameters:Hyperparameters",
        learning_rate=1,
        steps=2,
    )
    monkeypatch.setitem(recipes.NETWORKS, "count", "new:PilotCount")
    monkeypatch.setattr(recipes, "RECIPES", [*recipes.RECIPES, recipe])

    assert tpa("train --env TPA-New-v0 --scenario small --validation-networks 2 --out run").code == 0
    small = tpa_env.scenario("small")
    assert tpa_env.make_policy("run").solve(small.network(0), small.rules).pilots_used == 3
    assert tpa("train --algorithm ppo --env TPA-New-v0").refused("environment for ppo")
