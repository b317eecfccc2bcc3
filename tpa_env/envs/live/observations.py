"""The live game's state, and what an agent sees of it."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from tpa_env.envs.live.options import LiveOptions
from tpa_env.envs.observations import OF_NETWORK, Observation, boxes, chosen_keys
from tpa_env.physics import encoding
from tpa_env.traces.base import Frame

KEYS = "beta", "correlation", "pilots", "active", "new", "rates", "topology", "physics"
_LINK_KEYS = "beta", "correlation", "topology"


class State(NamedTuple):
    """An episode between two steps. Nothing changes it, so it also serves as a snapshot."""

    frame: Frame  # the one that the next action is scored on
    pilots: np.ndarray  # K: the last ones, or -1 for a new UE or an empty slot
    rates: np.ndarray  # K: the last ones after the price, or 0 for those


class LiveObserver:
    def __init__(self, options: LiveOptions) -> None:
        default = ["beta", "pilots", "active", "new", *["correlation"] * options.traces.correlated]
        self._options = options
        self._keys = chosen_keys(default if options.observe is None else options.observe, KEYS)
        self._boxes = boxes(options.traces.shape, options.rules.max_pilots)
        self._boxes["new"] = self._boxes["active"]
        self._frame: Frame | None = None
        self._of_frame: Observation = {}

    def space(self) -> spaces.Dict:
        return spaces.Dict([(key, spaces.Box(*self._boxes[key])) for key in self._keys])

    def observe(self, state: State) -> Observation:
        if self._frame is not state.frame:
            self._frame, self._of_frame = state.frame, self._shown(state.frame)
        pilots = state.pilots[:, None] == np.arange(self._options.rules.max_pilots)
        values = self._of_frame | {"pilots": pilots, "rates": state.rates}
        return {key: values[key].astype(self._boxes[key][3]) for key in self._keys}

    def _shown(self, frame: Frame) -> Observation:
        net, rules, physics = frame.net, self._options.rules, self._options.physics
        shown = {"active": frame.active, "new": frame.new}
        if "physics" in self._keys:
            shown["physics"] = np.asarray(encoding.encode(physics, (net or frame.empty).radio))
        for key in (key for key in _LINK_KEYS if key in self._keys):
            shown[key] = np.full(self._boxes[key][2], -(key == "beta"), self._boxes[key][3])
            if net is not None:
                topology = rules.topology(net) if key == "topology" else np.empty(0)
                shown[key][frame.active] = OF_NETWORK[key](net, topology, rules, physics)
        return shown
