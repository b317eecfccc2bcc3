"""Which network each episode of a batch plays on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tpa_env.envs.quick import DrawnAhead, QuickScenario, quickened
from tpa_env.envs.threads import Threads
from tpa_env.errors import TpaError
from tpa_env.network.network import Network
from tpa_env.scenarios import NetworkSet, Scenario, Source

Loader = Callable[[int, Network, int], None]
"""Takes a slot, the network that is now in it, and its fading seed."""


def typical_networks(source: Source) -> Sequence[Network]:
    """All of a fixed set, or else one that stands for all that will be drawn."""
    return source.networks if isinstance(source, NetworkSet) else [source.network(0, "train")]


@dataclass(eq=False)
class _Drop:
    """One network and its fading."""

    seed: int
    fading_seed: int
    given: Network | None = None  # in place of the one that `seed` draws
    net: Network | None = None
    slot: int | None = None  # None while it is not loaded
    playing: int = 0  # episodes that are on it
    awaited: int = 0  # episodes of its group that have yet to start on it


@dataclass
class _Group:
    """Neighbouring episodes, whose n-th networks are the same for each n."""

    rng: np.random.Generator
    next_seeds: list[int] | None = None  # taken from `rng` already, so that the network can be drawn ahead
    drops: dict[int, _Drop] = field(default_factory=dict)  # by turn: those that an episode still awaits

    def draw_seeds(self) -> list[int]:
        """A network's seed, and its fading's."""
        return self.rng.integers(2**62, size=2).tolist()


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
        self.slots = np.zeros(count, np.int64)
        self._source = quickened(source) if quickly else source
        self._split = split
        self._repeats = repeats
        self._ahead = None
        if threads and isinstance(source, Scenario) and isinstance(self._source, QuickScenario):
            self._ahead = DrawnAhead(source, split, threads)

        self._groups: dict[int, _Group] = {}
        self._turns = [0] * count  # how many networks each episode has had since its group began
        self._playing: dict[int, _Drop] = {}  # by episode
        self._loaded: dict[int, _Drop] = {}  # by slot
        self._free_slots = list(reversed(range(count)))
        # A correlation takes a megabyte. Until somebody asks for a network, its seed stands for it.
        can_redraw = isinstance(source, Scenario) and source.is_seeded and source.spread_deg is not None
        self._keeps_networks = not can_redraw

    def begin(self, group: int, rng: np.random.Generator | None) -> None:
        """Make all episodes of a group go on together, to a new network from `rng` or from their last one."""
        if group in self._groups:
            for drop in self._groups[group].drops.values():
                drop.awaited = 0
                self._release(drop)
        self._groups[group] = _Group(rng) if rng else replace(self._groups[group], drops={})
        first = group * self._repeats
        self._turns[first : first + self._repeats] = [0] * self._repeats

    def has_begun(self, group: int) -> bool:
        return group in self._groups

    def advance(self, b: int, given: Network | None, load: Loader) -> None:
        """Put episode `b` on its next network, or on the `given` one. A new one goes to `load`."""
        group = b // self._repeats
        drops = self._groups[group].drops
        turn = self._turns[b]
        if turn not in drops:
            drops[turn] = self._next_drop(group, given)
        shared = drops[turn]
        own = shared if shared.given is given else _Drop(shared.seed, shared.fading_seed, given)
        self._enter(b, own, load)
        self._turns[b] += 1
        shared.awaited -= 1
        if not shared.awaited:
            self._release(drops.pop(turn))

    def place(self, b: int, net: Network, fading_seed: int, load: Loader) -> None:
        """Put episode `b` on this network and fading, out of turn."""
        self._enter(b, _Drop(0, fading_seed, net), load)

    def network(self, b: int) -> Network:
        self.check_started(b)
        drop = self._playing[b]
        if drop.net is None:
            drop.net = self._source.network(drop.seed, self._split)
            self._keeps_networks = True  # whoever asked will ask again
        return drop.net

    def fading_seed(self, b: int) -> int:
        return self._playing[b].fading_seed if b in self._playing else 0

    def is_on(self, b: int, net: Network, fading_seed: int) -> bool:
        drop = self._playing.get(b)
        return drop is not None and drop.net is net and drop.fading_seed == fading_seed

    def check_started(self, b: int) -> None:
        if b not in self._playing:
            raise TpaError("there is no episode yet: call reset() first")

    def _next_drop(self, number: int, given: Network | None) -> _Drop:
        group = self._groups[number]
        seed, fading_seed = group.next_seeds or group.draw_seeds()
        drop = _Drop(seed, fading_seed, given, awaited=self._repeats)
        if self._ahead is not None:
            drop.net = given or self._ahead.take(number, seed)
            group.next_seeds = group.draw_seeds()
            next_seed, _ = group.next_seeds
            self._ahead.expect(number, next_seed)
        return drop

    def _enter(self, b: int, drop: _Drop, load: Loader) -> None:
        net = None
        if drop.slot is None:  # draw first: if that fails, the episode stays as it was
            net = drop.given or drop.net or self._source.network(drop.seed, self._split)
        if b in self._playing:
            self._playing[b].playing -= 1
            self._release(self._playing[b])
        self._playing[b] = drop
        drop.playing += 1
        if net is not None:
            drop.slot = self._take_slot()
            drop.net = net if self._keeps_networks else drop.given
            self._loaded[drop.slot] = drop
            load(drop.slot, net, drop.fading_seed)
        assert drop.slot is not None
        self.slots[b] = drop.slot

    def _take_slot(self) -> int:
        if not self._free_slots:
            idle = next(slot for slot, drop in self._loaded.items() if not drop.playing)
            self._unload(idle)
        return self._free_slots.pop()

    def _release(self, drop: _Drop) -> None:
        if drop.slot is not None and not (drop.playing or drop.awaited):
            self._unload(drop.slot)

    def _unload(self, slot: int) -> None:
        drop = self._loaded.pop(slot)
        drop.slot = None
        drop.net = None
        self._free_slots.append(slot)
