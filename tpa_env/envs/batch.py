"""A batch of episodes: the parts that a static environment is made of, put together."""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.envs import memory
from tpa_env.envs.arguments import check_repeats
from tpa_env.envs.games.base import LINK, Game
from tpa_env.envs.games.links import LinkGame
from tpa_env.envs.games.senders import SenderGame
from tpa_env.envs.keys import layouts
from tpa_env.envs.networks import Networks, typical_networks
from tpa_env.envs.observations import Observer, observed_keys
from tpa_env.envs.options import Options
from tpa_env.envs.payments import Payments
from tpa_env.envs.signature import Signature, check_snapshot, signature
from tpa_env.envs.threads import Threads
from tpa_env.errors import TpaError, whole
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment

_BYTES_FOR_A_LINK = {"User": 24, "Link": 48, "Pilot": 72}  # in an episode's state, masks and actions
_NETWORK_BYTES_FOR_A_LINK = 20  # its gain, and its place in the order


class Snapshot(NamedTuple):
    """One episode at one step. `restore` takes it, any number of times."""

    signature: Signature
    net: Network
    fading_seed: int
    arrays: list[np.ndarray]


class EpisodeBatch:
    """`count` episodes side by side: their networks, the game, the payments and the observer.

    It knows nothing of Gymnasium. Here and in its parts, `b` is an episode's number.
    """

    def __init__(self, count: int, options: Options) -> None:
        ues, rrhs = options.shape
        keys = observed_keys(options)
        if whole("num_envs", count) > 1:
            _check_memory(count, options, keys)
        check_repeats(options.repeats, count)

        self.options = options
        self.actions = options.actions(ues, rrhs)
        self.action_space = self.actions.space()
        self.threads = Threads(options.threads)
        self.networks = Networks(
            options.source,
            options.split,
            count,
            options.repeats,
            quickly=options.version.draws_quickly,
            threads=self.threads if options.threads > 1 else None,
        )
        self.game = self._new_game()
        self.progress = self.game.progress
        self.payments = Payments(self.game, self.networks, options, keys, self.threads)
        self.observer = Observer(keys, self.game, self.actions, self.payments.rates, options)

        self._episode_arrays = (*self.game.episode_arrays(), *self.payments.episode_arrays())
        # Before any network is loaded, the reward holds nothing but what defines it.
        self._signature = signature(
            id=(options.actions, options.version.number),
            size=options.shape,
            rules=options.rules,
            physics=options.physics,
            association=options.link_rule,
            one_pilot=options.one_pilot,
            serve_all=options.serve_all,
            reward=options.reward,
            dense=options.dense,
            forecast=options.forecast,
            observe=keys,  # links and rates are only kept up to date if they are observed
        )

    def _new_game(self) -> Game:
        options = self.options
        slots = self.networks.slots
        max_steps = options.max_steps or 2 * self.actions.longest_episode(options.rules.max_pilots)
        if options.link_rule is None:
            return LinkGame(
                slots,
                options.shape,
                options.rules,
                action_type=self.actions.action_type,
                one_pilot=options.one_pilot,
                max_steps=max_steps,
            )
        return SenderGame(
            slots,
            options.shape,
            options.rules,
            link_rule=options.link_rule,
            physics=options.physics,
            serve_all=options.serve_all,
            max_steps=max_steps,
        )

    def reset(self, b: int, net: Network | None = None) -> None:
        """Start episode `b` on `net`, or on its next network."""
        self.networks.advance(b, net, self._load)
        self.game.start(b)
        self.payments.start(b)
        self.observer.start(b)

    def step(self, actions: np.ndarray) -> None:
        """Play a row of checked `actions` in each episode. The outcome is in `progress`."""
        if self.options.strict:
            running = ~self.finished()
            self.actions.refuse_masked(actions[running], self.game.masks()[running])
        self.game.step(actions)
        self.payments.pay()

    def finished(self) -> np.ndarray:
        return self.progress["terminated"] | self.progress["truncated"]

    def sampling_masks(self) -> np.ndarray:
        return self.actions.sampling_masks(self.game.masks())

    def assignment(self, b: int) -> Assignment:
        self.networks.check_started(b)
        self.game.update_links(np.arange(len(self.progress)) == b)
        return self.payments.plans.assignment(b)

    def snapshot(self, b: int) -> Snapshot:
        rows = [_row(array, b).copy() for array in self._episode_arrays]
        return Snapshot(self._signature, self.networks.network(b), self.networks.fading_seed(b), rows)

    def restore(self, b: int, saved: Snapshot) -> None:
        check_snapshot(saved, Snapshot, self._signature)
        if not self.networks.is_on(b, saved.net, saved.fading_seed):
            self.networks.place(b, saved.net, saved.fading_seed, self._load)
            self.observer.start(b)
        for array, row in zip(self._episode_arrays, saved.arrays, strict=True):
            _row(array, b)[...] = row

    def check_network(self, net: Any) -> None:
        """Refuse what a user gave as an episode's network, unless it fits or is None."""
        if net is None:
            return
        ues, rrhs = self.options.shape
        pads = self.options.version.pads_networks
        fewest_ues = 1 if pads else ues
        if isinstance(net, Network) and net.rrhs == rrhs and fewest_ues <= net.ues <= ues:
            return
        or_fewer = ", or with fewer UEs" if pads else ""
        raise TpaError(
            f"this environment takes a Network of shape {(ues, rrhs)}{or_fewer}, "
            f"not {net!r}; make one for it with scenario=net"
        )

    def _load(self, slot: int, net: Network, fading_seed: int) -> None:
        topology = self.options.rules.topology(net)
        self.game.load(slot, net, topology)
        self.payments.load(slot, net, topology, fading_seed)
        self.observer.load(slot, net, topology)


def _check_memory(count: int, options: Options, keys: tuple[str, ...]) -> None:
    nets = typical_networks(options.source)
    sizes = memory.Sizes(
        *options.shape,
        budget=options.rules.max_pilots,
        antennas=max(net.antennas for net in nets),
        correlated=any(net.correlation is not None for net in nets),
    )
    observed = [layout for key, layout in layouts(options.shape, sizes.budget).items() if key in keys]
    for_episode = memory.episode_bytes(sizes, observed)
    for_episode += _BYTES_FOR_A_LINK[options.actions.name] * sizes.links
    for_episode += 2 * sizes.ues * sizes.budget  # who was put on which pilot, and who sends it
    if not options.one_pilot or options.actions.action_type == LINK:
        for_episode += 8 * sizes.ues**2  # the terms that the rates keep from step to step

    for_network = _NETWORK_BYTES_FOR_A_LINK * sizes.links
    if "rates" in keys or (options.reward is not None and options.reward.needs_rates):
        for_network += memory.rates_bytes(sizes, options.physics)
    if options.forecast:  # it rates a network of its own, with a pilot for each UE
        for_network += 2 * for_network + sizes.correlation_bytes
    memory.check_batch(count, options.repeats, for_episode, for_network)


def _row(array: np.ndarray, b: int) -> np.ndarray:
    """A view of row `b`. A record comes as bytes, as NumPy would copy it field by field."""
    row = array[b : b + 1]
    return row if array.dtype.names is None else row.view(np.uint8)
