"""What an agent sees of a batch of static episodes."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from tpa_env.envs.actions import Actions
from tpa_env.envs.games.base import Game
from tpa_env.envs.keys import OF_NETWORK, PADDING, Observation, Status, chosen_keys, layouts
from tpa_env.envs.networks import typical_networks
from tpa_env.envs.options import Options
from tpa_env.network.network import Network

KEYS = (
    *("beta", "remaining", "open_links", "link_pilot", "pilots", "status", "physics", "correlation"),
    *("rates", "topology", "open_senders", "active", "action_mask"),
)
_CLOSED_SHARE = Status._fields.index("closed_share")


def observed_keys(options: Options) -> tuple[str, ...]:
    fixed_keys = options.version.fixed_keys
    if fixed_keys is not None:
        return (*fixed_keys, "rates") if options.observe_rates else fixed_keys
    if options.observe is not None:
        return chosen_keys(options.observe, KEYS)
    return _default_keys(options)


def _default_keys(options: Options) -> tuple[str, ...]:
    """What a policy needs, and no more."""
    nets = typical_networks(options.source)
    rule = options.link_rule
    keys = ["action_mask", "beta", "pilots", "remaining", "status"]
    keys += ["open_links", "link_pilot"] if rule is None else ["open_senders"]
    if options.rules.induced or (rule is not None and not rule.one_pilot):
        keys.append("topology")
    if any(net.correlation is not None for net in nets):
        keys.append("correlation")
    if len({net.ues for net in nets}) > 1:
        keys.append("active")
    return tuple(sorted(keys))


class _Sources(NamedTuple):
    """Where the keys of one episode, or of the whole batch, come from. Taking views anew would be slow."""

    views: list[tuple[str, np.ndarray]]  # read-only, of the arrays that hold a key as it is shown
    computed: list[str]  # the keys that are worked out each time
    open_pilot: np.ndarray  # B: each episode's, which is also how many are closed


class Observer:
    """Turns the state of a batch into observations with the given `keys`."""

    def __init__(
        self, keys: tuple[str, ...], game: Game, actions: Actions, rates: np.ndarray, options: Options
    ) -> None:
        self._game = game
        self._actions = actions
        self._rates = rates
        self._rules = options.rules
        self._physics = options.physics
        self._copy = options.copy

        layout = layouts(options.shape, options.rules.max_pilots)
        boxes = [
            (key, actions.sampling_space() if key == "action_mask" else layout[key].box()) for key in keys
        ]
        self.space = spaces.Dict(boxes)

        # The keys of the network are worked out once for each slot, and copied as an episode starts on it.
        self._by_slot = {
            key: np.zeros((len(game.slots), *layout[key].shape), layout[key].dtype)
            for key in keys
            if key in OF_NETWORK
        }
        self._by_episode = {key: np.zeros(table.shape, table.dtype) for key, table in self._by_slot.items()}
        self._any_correlation = False  # until a network has one, its tables stay untouched

        stored = {"remaining": game.remaining, "link_pilot": game.link_pilot, "pilots": game.pilots}
        if options.link_rule is None and options.copy:
            stored["open_links"] = game.open_links()
        stored |= self._by_episode
        self._stored: dict[str, Any] = {key: stored.get(key) for key in keys}
        self._sources: dict[int | None, _Sources] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_sources": {}}  # a copy of a view would no longer follow its array

    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        if net.correlation is not None and not self._any_correlation:
            self._any_correlation = True
            self._sources = {}
        for key, table in self._by_slot.items():
            if key != "correlation" or self._any_correlation:
                values = OF_NETWORK[key](net, topology, self._rules, self._physics)
                table[slot, : len(values)] = values
                table[slot, len(values) :] = PADDING[key]

    def start(self, b: int) -> None:
        slot = self._game.slots[b]
        for key, table in self._by_slot.items():
            if key != "correlation" or self._any_correlation:
                self._by_episode[key][b] = table[slot]

    def observe(self, b: int | None, masks: np.ndarray | None = None, copy: bool = False) -> Observation:
        """What episode `b` shows, or with None the whole batch.

        Args:
            masks: The batch's, as the action space's `sample` takes them, if the caller has them.
            copy: Whether to copy even where the environment's option says not to.
        """
        views, computed, open_pilot = self._sources.get(b) or self._find_sources(b)
        copy = copy or self._copy
        observation = self._stored.copy()  # for the order of its keys
        for key, view in views:
            observation[key] = view.copy() if copy or key == "status" else view[...]
        for key in computed:
            observation[key] = self._compute(key, slice(None) if b is None else b, masks)
        if "status" in observation:
            if b is None:
                observation["status"][:, _CLOSED_SHARE] = open_pilot / self._rules.max_pilots
            else:
                observation["status"][_CLOSED_SHARE] = open_pilot.item(b) / self._rules.max_pilots
        return observation

    def _find_sources(self, b: int | None) -> _Sources:
        sources = _Sources(views=[], computed=[], open_pilot=self._game.progress["pilot"])
        for key, array in self._stored.items():
            # New zeros cost less than a copy of them.
            is_zeros = key == "correlation" and self._copy and not self._any_correlation
            if array is None or is_zeros:
                sources.computed.append(key)
            else:
                view = array[... if b is None else b]
                view.flags.writeable = False
                sources.views.append((key, view))
        self._sources[b] = sources
        return sources

    def _compute(self, key: str, rows: int | slice, masks: np.ndarray | None) -> np.ndarray:
        if key == "action_mask":
            if masks is None:
                masks = self._actions.sampling_masks(self._game.masks())
            return masks[rows].copy()
        if key == "open_senders":
            return self._game.open_senders()[rows].copy()
        if key == "open_links":
            return self._game.open_links()[rows].copy()
        if key == "rates":
            return self._rates[rows].astype(np.float32)
        return np.zeros(self._stored["correlation"][rows].shape, np.float32)
