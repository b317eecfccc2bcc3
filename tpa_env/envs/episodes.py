"""A batch of episodes: the parts that every environment is made of, put together."""

from typing import Any, NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.envs.actions import Actions
from tpa_env.envs.games.base import LINK, Game
from tpa_env.envs.games.links import LinkGame
from tpa_env.envs.games.senders import SenderGame
from tpa_env.envs.networks import Networks
from tpa_env.envs.observations import Observer, observed_keys
from tpa_env.envs.options import Options
from tpa_env.envs.referee import Referee
from tpa_env.envs.rewards.base import Plans
from tpa_env.envs.threads import Threads
from tpa_env.errors import TpaError, whole
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment


class Snapshot(NamedTuple):
    """One episode at one step. `restore` takes it, any number of times."""

    kind: str
    net: Network
    fading_seed: int
    arrays: list[np.ndarray]


class Episodes:
    """`count` episodes side by side: their networks, the game, the referee and the observer."""

    def __init__(self, actions: type[Actions], count: int, options: Options) -> None:
        self.options, rules, (ues, rrhs) = options, options.rules, options.shape
        whole("num_envs", count, 1, limits.BATCH_VALUES // (ues * (rrhs + ues + rules.max_pilots) + 1000))
        if count % options.repeats:
            raise TpaError(f"repeats={options.repeats} must divide the number of episodes, {count}")
        self.actions, keys = actions(ues, rrhs), observed_keys(options)
        self.threads = Threads(options.threads)
        source = options.source, options.split, count, options.repeats, options.version >= 2
        self.networks = Networks(*source, self.threads if options.threads > 1 else None)
        self.game = self._game()
        self.ledger, self._ues = self.game.ledger, np.zeros(count, np.int64)
        plans = Plans(self.game, self.networks, rules, self._ues)
        self.referee = Referee(plans, options, keys, self.actions.grain == LINK, self.threads)
        self.observer = Observer(keys, self.game, self.actions, self.referee.rates, options)
        self._arrays = (*self.game.arrays(), *self.referee.arrays())
        parts = type(self.game), actions, options.link_rule, type(options.reward)
        names = [getattr(part, "__name__", "") for part in parts]
        self._kind = repr(
            (names, options.shape, rules, str(options.physics), keys, options.dense, options.forecast)
        )

    def _game(self) -> Game:
        options = self.options
        setup: dict[str, Any] = {"grain": self.actions.grain, "one_pilot": options.one_pilot}
        setup["max_steps"] = options.max_steps or 2 * self.actions.longest(options.rules.max_pilots)
        given = self.networks.slots, options.shape, options.rules
        if options.link_rule is None:
            return LinkGame(*given, **setup)
        return SenderGame(*given, options.link_rule, options.physics, serve_all=options.serve_all, **setup)

    def reset(self, b: int, net: Network | None = None) -> None:
        """Start episode `b` on `net`, or on its next network."""
        self.networks.advance(b, net, self._load)
        self.game.start(b)
        self.referee.rates[b] = 0
        self.observer.start(b)

    def _load(self, slot: int, net: Network, fading_seed: int) -> None:
        topology, self._ues[slot] = self.options.rules.topology(net), net.ues
        self.game.load(slot, net, topology)
        self.referee.load(slot, net, topology, fading_seed)
        self.observer.load(slot, net, topology)

    def check_network(self, net: Any) -> None:
        (ues, rrhs), pads = self.options.shape, self.options.version >= 2
        fits = isinstance(net, Network) and net.rrhs == rrhs and (net.ues <= ues if pads else net.ues == ues)
        if net is not None and not fits:
            raise TpaError(
                f"this environment takes a Network of shape {(ues, rrhs)}{', or with fewer UEs' * pads}, "
                f"not {net!r}; make one for it with scenario=net"
            )

    def end_by(self, steps: int) -> None:
        """End and pay every episode after this many steps at the latest."""
        self.game.setups["max_steps"] = min(self.game.setups["max_steps"][0], steps)

    def step(self, actions: np.ndarray) -> None:
        """Play a row of checked `actions` in each episode. The outcome is in the ledger."""
        if self.options.strict:
            running = ~self.finished()
            self.actions.refuse_masked(actions[running], self.game.masks()[running])
        self.game.step(actions)
        self.referee.settle()

    def finished(self) -> np.ndarray:
        return self.ledger["terminated"] | self.ledger["truncated"]

    def sampling_masks(self) -> np.ndarray:
        return self.actions.sampling_masks(self.game.masks())

    def assignment(self, b: int) -> Assignment:
        self.networks.check_started(b)
        self.game.settle(np.arange(len(self.ledger)) == b)
        return self.game.assignment(b, self._ues[self.networks.slots[b]])

    def snapshot(self, b: int) -> Snapshot:
        rows = [_row(array, b).copy() for array in self._arrays]
        return Snapshot(self._kind, self.networks.network(b), self.networks.fading_seed(b), rows)

    def restore(self, b: int, saved: Snapshot) -> None:
        if not isinstance(saved, Snapshot) or saved.kind != self._kind:
            raise TpaError("restore takes what snapshot() returned, in an environment with the same options")
        if not self.networks.is_on(b, saved.net, saved.fading_seed):
            self.networks.place(b, saved.net, saved.fading_seed, self._load)
            self.observer.start(b)
        for array, row in zip(self._arrays, saved.arrays, strict=True):
            _row(array, b)[...] = row


def _row(array: np.ndarray, b: int) -> np.ndarray:
    """A view of row `b`. A record comes as bytes, as NumPy would copy it field by field."""
    return array[b : b + 1] if array.dtype.names is None else array[b : b + 1].view(np.uint8)
