"""Which network each episode of a batch plays on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tpa_env.envs.quick import DrawnAhead, QuickScenario, quickened
from tpa_env.envs.threads import Threads
from tpa_env.errors import TpaError
from tpa_env.network.network import Network
from tpa_env.scenarios import Scenario, Source


@dataclass(eq=False)
class _Drop:
    """One network and its fading."""

    seed: int
    fading_seed: int
    given: Network | None = None  # in place of the one that `seed` draws
    net: Network | None = None
    slot: int = -1
    playing: int = 0  # episodes that are on it
    awaited: int = 0  # episodes of its group that have yet to start on it


@dataclass
class _Group:
    """Neighbouring episodes, whose n-th networks are the same for each n."""

    rng: np.random.Generator
    next_seeds: list[int] | None = None  # taken from `rng` already, so that the network can be drawn ahead
    drops: dict[int, _Drop] = field(default_factory=dict)


class Networks:
    """Draws the networks, and has each one loaded once, into a slot that the `repeats` of a group share.

    Episodes of a group end at different times, so a network keeps its slot for the slower ones. There are as
    many slots as episodes: if those run out, a network that nobody is on gives way, and is drawn again.

    Args:
        quickly: Whether a scenario's networks come from a stream of their own, which is quicker to draw.
        threads: If given, they draw such networks ahead.
    """

    def __init__(
        self,
        source: Source,
        split: str | None,
        count: int,
        repeats: int,
        quickly: bool,
        threads: Threads | None,
    ) -> None:
        self._source, self._split, self.repeats = quickened(source) if quickly else source, split, repeats
        self.slots, self._ahead = np.zeros(count, np.int64), None
        if threads and isinstance(source, Scenario) and isinstance(self._source, QuickScenario):
            self._ahead = DrawnAhead(source, split, threads)
        self._groups: dict[int, _Group] = {}
        self._turns, self._free = [0] * count, list(range(count))[::-1]
        self._playing: dict[int, _Drop] = {}
        self._loaded: dict[int, _Drop] = {}
        # A correlation takes a megabyte. Until somebody asks for a network, its seed stands for it.
        self._keeps = not (
            isinstance(source, Scenario) and source.is_seeded and source.spread_deg is not None
        )

    def begin(self, group: int, rng: np.random.Generator | None) -> None:
        """Make all episodes of a group go on together, to a new network from `rng` or from their last one."""
        if group in self._groups:
            for drop in self._groups[group].drops.values():
                drop.awaited = 0
                self._release(drop)
        self._groups[group] = _Group(rng) if rng else replace(self._groups[group], drops={})
        self._turns[group * self.repeats : (group + 1) * self.repeats] = [0] * self.repeats

    def has_begun(self, group: int) -> bool:
        return group in self._groups

    def advance(self, b: int, given: Network | None, load: Callable[[int, Network, int], None]) -> None:
        """Put episode `b` on its next network, or on the `given` one. A new one goes to `load`."""
        group, turn = self._groups[b // self.repeats], self._turns[b]
        if turn not in group.drops:
            seed, fading_seed = group.next_seeds or group.rng.integers(2**62, size=2).tolist()
            group.drops[turn] = _Drop(seed, fading_seed, given, awaited=self.repeats)
            if self._ahead is not None:
                group.drops[turn].net = given or self._ahead.take(b // self.repeats, seed)
                group.next_seeds = upcoming = group.rng.integers(2**62, size=2).tolist()
                self._ahead.expect(b // self.repeats, upcoming[0])
        shared = group.drops[turn]
        self._enter(
            b, shared if shared.given is given else _Drop(shared.seed, shared.fading_seed, given), load
        )
        self._turns[b], shared.awaited = turn + 1, shared.awaited - 1
        if not shared.awaited:
            self._release(group.drops.pop(turn))

    def place(
        self, b: int, net: Network, fading_seed: int, load: Callable[[int, Network, int], None]
    ) -> None:
        """Put episode `b` on this network and fading, out of turn."""
        self._enter(b, _Drop(0, fading_seed, net), load)

    def network(self, b: int) -> Network:
        self.check_started(b)
        drop = self._playing[b]
        if drop.net is None:
            drop.net, self._keeps = self._source.network(drop.seed, self._split), True
        return drop.net

    def fading_seed(self, b: int) -> int:
        return self._playing[b].fading_seed if b in self._playing else 0

    def is_on(self, b: int, net: Network, fading_seed: int) -> bool:
        return (
            b in self._playing and self._playing[b].net is net and self._playing[b].fading_seed == fading_seed
        )

    def check_started(self, b: int) -> None:
        if b not in self._playing:
            raise TpaError("there is no episode yet: call reset() first")

    def _enter(self, b: int, drop: _Drop, load: Callable[[int, Network, int], None]) -> None:
        # Draw first: if that fails, the episode stays as it was.
        net = (
            None if drop.slot >= 0 else drop.given or drop.net or self._source.network(drop.seed, self._split)
        )
        if b in self._playing:
            self._playing[b].playing -= 1
            self._release(self._playing[b])
        self._playing[b] = drop
        drop.playing += 1
        if net is not None:
            if not self._free:
                self._unload(next(other for other in self._loaded.values() if not other.playing))
            drop.slot, drop.net = self._free.pop(), net if self._keeps else drop.given
            self._loaded[drop.slot] = drop
            load(drop.slot, net, drop.fading_seed)
        self.slots[b] = drop.slot

    def _release(self, drop: _Drop) -> None:
        if drop.slot >= 0 and not (drop.playing or drop.awaited):
            self._unload(drop)

    def _unload(self, drop: _Drop) -> None:
        self._free.append(self._loaded.pop(drop.slot).slot)
        drop.slot, drop.net = -1, None
