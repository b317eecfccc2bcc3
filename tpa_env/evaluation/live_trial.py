"""One policy on one trace of the live network."""

import copy
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tpa_env.envs.live.single import LiveEnv
from tpa_env.errors import TpaError
from tpa_env.evaluation.stopwatch import Stopwatch, Watcher
from tpa_env.network.network import as_array
from tpa_env.policies.pinned import Pinned

FILM_STEPS = 60  # the most that an animation shows


class LiveTrace(NamedTuple):
    options: dict[str, Any]
    """The environment's, which all settings share."""
    settings: list[dict[str, Any]]
    """Those that differ."""
    number: int
    """Within the scenario of the `options`."""

    def env(self, setting: int) -> LiveEnv:
        return LiveEnv(**self.options, **copy.deepcopy(self.settings[setting]))


def play(
    trace: LiveTrace, setting: int, seed: int, pinned: Pinned, film: bool, watcher: Watcher
) -> dict[str, Any]:
    """What is kept of an episode. The policy is made anew, and its time leaves out the environment's."""
    env = trace.env(setting)
    watch = Stopwatch(watcher)
    env.reset(seed=seed, options={"trace": trace.number})
    steps: dict[str, list[Any]] = {"rewards": [], "ues": [], "changes": [], "rates": []}
    shots = []
    first = env.network
    film = film and first.rrh_positions is not None and first.ue_positions is not None
    with pinned.running(), np.errstate(), chdir(Path.cwd()):
        policy = pinned.build_live()
        for step in range(env.horizon):
            state = env.snapshot()
            with watch.running():
                action = policy(env)
            if env.snapshot() is not state:
                raise TpaError("a live policy returns an action, and must not step or reset the environment")
            _, reward, _, _, info = env.step(action)
            steps["rewards"].append(reward)
            steps["ues"].append(int(info["scored"].sum()))
            steps["changes"].append(int(info["changed"].sum()))
            steps["rates"] += info["rates"][info["scored"]].round(5).tolist()
            if film and step < FILM_STEPS:
                shots.append(_shot(state.frame.net, action, info))
    record = {"seconds": watch.seconds, "cpu_seconds": watch.cpu_seconds, **steps}
    if film:
        assert first.rrh_positions is not None
        record["film"] = {
            "rrhs": first.rrh_positions.round(1).tolist(),
            "wrap_m": first.wrap_m,
            "shots": shots,
        }
    return record


def _shot(net: Any, action: Any, info: dict[str, np.ndarray]) -> list[list[Any]]:
    """For each active UE: x, y, its pilot, and whether that changed."""
    if net is None or net.ue_positions is None:
        return []
    pilots = np.ravel(as_array(action))[info["scored"]]
    changed = info["changed"][info["scored"]]
    rows = zip(net.ue_positions.round(1).tolist(), pilots, changed, strict=True)
    return [[x, y, int(pilot), int(paid)] for (x, y), pilot, paid in rows]
