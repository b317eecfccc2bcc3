"""What an agent sees."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from gymnasium import spaces

from tpa_env.envs.actions import Actions
from tpa_env.envs.games.base import Game, pilot_type
from tpa_env.envs.options import Options
from tpa_env.errors import TpaError, choice
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.physics import encoding
from tpa_env.physics.settings import Physics
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import NetworkSet

Observation = dict[str, np.ndarray]
# Views of the state by their keys, the keys that are worked out at each step, and the open pilots' numbers.
_Views = tuple[list[tuple[str, np.ndarray]], list[str], np.ndarray]

STATUS_SIZE = 11
_DB_PER_UNIT = 100
_HIGHEST_RATE = 256  # in bit/s/Hz; past what the limits on gains, powers and noise allow

_KEYS_V0 = "beta", "remaining", "open_links", "link_pilot", "pilots", "status"
KEYS = (*_KEYS_V0, "physics", "correlation", "rates", "topology", "open_senders", "active", "action_mask")

# What stays the same throughout an episode, from the network, its topology, the rules and the physics.
OF_NETWORK: dict[str, Callable[[Network, np.ndarray, Rules, Physics], Any]] = {
    "beta": lambda net, *_: scaled_gains(net.beta, net.radio),
    "correlation": lambda net, *_: _neighbour_correlation(net),
    "topology": lambda net, topology, *_: topology,
    "active": lambda net, *_: np.ones(net.ues),
    "status": lambda net, topology, rules, physics: _status(net, rules, topology, physics),
    "physics": lambda net, topology, rules, physics: encoding.encode(physics, net.radio),
}


def observed_keys(options: Options) -> tuple[str, ...]:
    """The older versions' keys are fixed. By default, version 2 has what a policy needs and no more."""
    if options.version < 2:
        return *_KEYS_V0, *("physics", "correlation") * options.version, *("rates",) * options.observe_rates
    if options.observe is not None:
        return chosen_keys(options.observe, KEYS)
    source, rule = options.source, options.link_rule
    nets = source.networks if isinstance(source, NetworkSet) else [source.network(0, "train")]
    optional = {
        "open_senders": rule is not None,
        "open_links": rule is None,
        "link_pilot": rule is None,
        "topology": options.rules.induced or (rule is not None and not rule.one_pilot),
        "correlation": any(net.correlation is not None for net in nets),
        "active": len({net.ues for net in nets}) > 1,
    }
    return tuple(
        sorted(["action_mask", "beta", "pilots", "remaining", "status", *filter(optional.get, optional)])
    )


def chosen_keys(keys: Any, known: tuple[str, ...]) -> tuple[str, ...]:
    """The option `observe`, checked."""
    if isinstance(keys, str) or not isinstance(keys, Iterable) or not (keys := list(keys)):
        raise TpaError(f"observe must be a list of one key or more, such as ['beta', 'pilots'], not {keys!r}")
    return tuple(sorted({choice("observation key", key, known) for key in keys}))


def boxes(links: tuple[int, int], budget: int) -> dict[str, Any]:
    """Each key's bounds, shape and type."""
    ues, rrhs = links
    return {
        "beta": (-1, 1, links, np.float32),
        "remaining": (0, 1, links, np.int8),
        "open_links": (0, 1, links, np.int8),
        "link_pilot": (-1, budget - 1, links, pilot_type(budget)),
        "pilots": (0, 1, (ues, budget), np.int8),
        "status": (0, 1, (STATUS_SIZE,), np.float32),
        "physics": (0, 1, (encoding.SIZE,), np.float32),
        "correlation": (-1, 1, (ues, 2 * rrhs), np.float32),
        "rates": (0, _HIGHEST_RATE, (ues,), np.float32),
        "topology": (0, 1, links, np.int8),
        "open_senders": (0, 1, (ues,), np.int8),
        "active": (0, 1, (ues,), np.int8),
    }


class Observer:
    """Turns the state of a batch into observations with the given `keys`."""

    def __init__(
        self, keys: tuple[str, ...], game: Game, actions: Actions, rates: np.ndarray, options: Options
    ) -> None:
        self._game, self._actions, self._rates = game, actions, rates
        self._rules, self._physics, self._copy = options.rules, options.physics, options.copy
        known = boxes(game.shape, options.rules.max_pilots)
        self.space = spaces.Dict(
            [(key, spaces.Box(*known[key]) if key in known else actions.sampling_space()) for key in keys]
        )  # type: ignore[arg-type]

        def table(key: str) -> np.ndarray:
            return np.zeros((len(game.slots), *known[key][2]), known[key][3])

        self._by_network = {key: table(key) for key in keys if key in OF_NETWORK}
        self._by_episode = {key: table(key) for key in self._by_network}
        kept: dict[str, Any] = {
            **self._by_episode,
            "remaining": game.remaining,
            "link_pilot": game.link_pilot,
            "pilots": game.pilots,
            "open_links": game.open_links() if options.link_rule is None and options.copy else None,
        }
        self._arrays: dict[str, Any] = {key: kept.get(key) for key in keys}
        self._any_correlation = False
        self._views: dict[int | None, _Views] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_views": {}}  # a copy of a view would no longer follow its array

    def load(self, slot: int, net: Network, topology: np.ndarray) -> None:
        if net.correlation is not None and not self._any_correlation:
            self._any_correlation, self._views = True, {}
        for key, table in self._by_network.items():
            if key != "correlation" or self._any_correlation:
                values = OF_NETWORK[key](net, topology, self._rules, self._physics)
                table[slot, : len(values)], table[slot, len(values) :] = values, -(key == "beta")

    def start(self, b: int) -> None:
        for key, table in self._by_network.items():
            if key != "correlation" or self._any_correlation:
                self._by_episode[key][b] = table[self._game.slots[b]]

    def observe(self, b: int | None, masks: np.ndarray | None = None, copy: bool = False) -> Observation:
        """What episode `b` shows, or with None the whole batch.

        Args:
            masks: The batch's, as the action space's `sample` takes them, if the caller has them.
            copy: Whether to copy even where the environment's option says not to.
        """
        kept, derived, pilot = self._views.get(b) or self._view(b)
        shown = self._arrays.copy()  # for the order of its keys
        for key, view in kept:
            shown[key] = view.copy() if copy or self._copy or key == "status" else view[...]
        for key in derived:
            shown[key] = self._derived(key, slice(None) if b is None else b, masks)
        if "status" in shown and b is not None:
            shown["status"][0] = pilot.item(b) / self._rules.max_pilots
        elif "status" in shown:
            shown["status"][:, 0] = pilot / self._rules.max_pilots
        return shown

    def _view(self, b: int | None) -> _Views:
        zeros = ("correlation",) * (self._copy and not self._any_correlation)  # they cost less than a copy
        derived = [key for key, array in self._arrays.items() if array is None or key in zeros]
        kept = [(key, x[... if b is None else b]) for key, x in self._arrays.items() if key not in derived]
        for _, view in kept:
            view.flags.writeable = False
        self._views[b] = kept, derived, self._game.ledger["pilot"]
        return self._views[b]

    def _derived(self, key: str, b: int | slice, masks: np.ndarray | None) -> np.ndarray:
        if key == "correlation":
            return np.zeros(self._arrays[key][b].shape, np.float32)
        if key == "rates":
            return self._rates[b].astype(np.float32)
        if key == "action_mask":
            return (self._actions.sampling_masks(self._game.masks()) if masks is None else masks)[b].copy()
        return (self._game.open_links() if key == "open_links" else self._game.open_senders())[b].copy()


def scaled_gains(beta: np.ndarray, radio: Radio) -> np.ndarray:
    """K x M: each link's SNR at an RRH's full power, in hundreds of dB, within [-1, 1]. No path is -1."""
    return 10 * np.log10(np.clip(beta * radio.data_snr, 1e-10, 1e10)) / _DB_PER_UNIT


def _status(net: Network, rules: Rules, topology: np.ndarray, physics: Physics) -> list[float]:
    radio = net.radio
    return [
        0,  # closed pilots over the budget, which `observe` fills in
        1 / rules.max_pilots,
        1 / (rules.kappa or np.inf),
        1 / (rules.kappa_u or np.inf),
        rules.induced,
        np.count_nonzero(topology) / topology.size,
        1 / net.antennas,
        1 / radio.frame,
        radio.pilot_power_w / (radio.pilot_power_w + radio.data_power_w),
        *encoding.encode_power(physics),
    ]


def _neighbour_correlation(net: Network) -> np.ndarray:
    """K x 2M: each link's (R[0, 1] + R[1, 2] + ...) / N, within the unit disc, as real and imaginary part.

    For a linear array its phase gives the UE's direction, and its size how narrow the scattering is.
    It has two axes, as Stable-Baselines3 takes any array with three for an image.
    """
    found = np.zeros(net.shape, complex)
    if net.correlation is not None:
        _mean_above_diagonal(net.correlation, found)
    return found.view(float)


@kernel
def _mean_above_diagonal(correlation: np.ndarray, found: np.ndarray) -> None:
    ues, rrhs, antennas, _ = correlation.shape
    for k in range(ues):
        for m in range(rrhs):
            total = 0j
            for a in range(antennas - 1):
                total += correlation[k, m, a, np.uint64(a + 1)]
            found[k, m] = complex(total.real / antennas, total.imag / antennas)
