"""The recipes of docs/libraries.md, with the real libraries. `make test-libraries` installs those."""

import os
import re
import sys

import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence

import tpa_env
from tests.helpers import ROOT
from tpa_env.envs.batch import EpisodeBatch

SECTION = re.compile(r"^## (.*?)\n.*?^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
RECIPES = dict(SECTION.findall((ROOT / "docs" / "libraries.md").read_text()))


@pytest.fixture(scope="module", autouse=True)
def offline():
    """No recipe may start Ray, or reach another host."""

    def refuse(event, arguments):
        if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
            pytest.fail(f"a recipe called {event}{arguments}")

    sys.addaudithook(refuse)
    os.environ |= {"RAY_ENABLE_AUTO_CONNECT": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    import ray

    ray.init = lambda *arguments, **options: pytest.fail("a recipe tried to start Ray")


@pytest.fixture
def allowed(monkeypatch):
    """For each action played, whether the mask allowed it. A library could swallow the error of `strict`."""
    verdicts, step = [], EpisodeBatch.step

    def watched(episodes, actions):
        verdicts.extend(np.take_along_axis(episodes.game.masks(), actions, 1)[~episodes.finished(), 0])
        step(episodes, actions)

    monkeypatch.setattr(EpisodeBatch, "step", watched)
    return verdicts


def run(library, **changes):
    names = {}
    exec(RECIPES["The common part"], names)
    names |= changes
    exec(RECIPES[library], names)
    return names


@pytest.mark.parametrize("library", ["sb3-contrib", "TorchRL", "Tianshou", "RLlib"])
def test_it_learns_and_plays_no_masked_action(library, allowed, monkeypatch):
    names = run(library)
    assert len(allowed) > names["STEPS"] and all(allowed)
    # An untrained network may beat random play by luck, so run the recipe again with its weights held still.
    monkeypatch.setattr(torch.optim.Adam, "step", lambda *arguments, **options: None)
    trained, untrained, random = names["trained"], run(library, STEPS=1024)["trained"], names["random"]
    print(f"trained {trained.mean():.3f}, untrained {untrained.mean():.3f}, random {random.mean():.3f}")
    for gains in (trained - random, trained - untrained):
        assert gains.mean() > 3 * gains.std() / np.sqrt(len(gains))


def test_minari_rebuilds_the_environment_in_which_smwim_played(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    names = run("Minari")
    dataset, env = names["dataset"], names["rebuilt"]
    assert dataset.total_episodes == 20 and env.unwrapped.rules.max_pilots == 3
    for episode, notes in zip(dataset, dataset.storage.get_episode_metadata(range(20)), strict=True):
        shown = [env.reset(seed=int(notes["seed"]))[0]]
        plan = tpa_env.make_policy("smwim").solve(env.unwrapped.network, env.unwrapped.rules)
        steps = [env.step(action) for action in episode.actions]
        shown += [step[0] for step in steps]
        assert env.unwrapped.assignment == plan and episode.terminations[-1] and not episode.truncations.any()
        assert episode.rewards.tolist() == [step[1] for step in steps]
        stacked = {key: np.stack([each[key] for each in shown]) for key in shown[0]}
        assert data_equivalence(episode.observations, stacked, exact=True)
        assert np.array_equal(episode.infos["action_mask"], stacked["action_mask"])
