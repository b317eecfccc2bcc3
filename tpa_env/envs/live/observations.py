"""What an agent sees of the live game."""

import numpy as np
from gymnasium import spaces

from tpa_env.envs.keys import OF_NETWORK, PADDING, Observation, chosen_keys, layouts
from tpa_env.envs.live.options import LiveOptions
from tpa_env.envs.live.state import State, one_hot
from tpa_env.physics import encoding
from tpa_env.traces.base import Frame

KEYS = "beta", "correlation", "pilots", "active", "new", "rates", "topology", "physics"
_LINK_KEYS = "beta", "correlation", "topology"


class LiveObserver:
    def __init__(self, options: LiveOptions) -> None:
        keys = options.observe
        if keys is None:
            keys = ["beta", "pilots", "active", "new"]
            if options.traces.correlated:
                keys.append("correlation")
        known = layouts(options.traces.shape, options.rules.max_pilots)
        self.layouts = {key: known[key] for key in chosen_keys(keys, KEYS)}
        self.space = spaces.Dict([(key, layout.box()) for key, layout in self.layouts.items()])
        self._rules = options.rules
        self._physics = options.physics
        # The last frame and what it shows, which episodes on one trace share.
        self._frame: Frame | None = None
        self._of_frame: Observation = {}

    def observe(self, state: State) -> Observation:
        if self._frame is not state.frame:
            self._of_frame = self._observe_frame(state.frame)
            self._frame = state.frame
        of_state = {"pilots": one_hot(state.pilots, self._rules.max_pilots), "rates": state.rates}
        values = self._of_frame | of_state
        return {key: values[key].astype(layout.dtype) for key, layout in self.layouts.items()}

    def _observe_frame(self, frame: Frame) -> Observation:
        values = {"active": frame.active, "new": frame.new}
        if "physics" in self.layouts:
            radio = (frame.net or frame.empty).radio
            values["physics"] = np.asarray(encoding.encode(self._physics, radio))
        for key in _LINK_KEYS:
            if key in self.layouts:
                values[key] = self._by_slot(key, frame)
        return values

    def _by_slot(self, key: str, frame: Frame) -> np.ndarray:
        """A key of the active UEs' network, with a row for each slot."""
        layout = self.layouts[key]
        rows = np.full(layout.shape, PADDING[key], layout.dtype)
        if frame.net is not None:
            topology = self._rules.topology(frame.net) if key == "topology" else np.empty(0)
            rows[frame.active] = OF_NETWORK[key](frame.net, topology, self._rules, self._physics)
        return rows
