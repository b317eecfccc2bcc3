"""A batch of `TPA-Live-v0`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from tpa_env.envs import arguments, memory
from tpa_env.envs.keys import Observation
from tpa_env.envs.live.game import LiveGame
from tpa_env.envs.live.options import read_options
from tpa_env.envs.live.single import LiveEnv
from tpa_env.envs.networks import typical_networks
from tpa_env.errors import TpaError, flag, whole

_FRAME_BYTES_FOR_A_LINK = (
    40  # its gain, with and without empty slots, its shadowing, and its place in the order
)


class _Member(LiveEnv):
    """One episode of a batch. The n-th traces of a group's members are the same for each n."""

    turns = 0
    """How many traces it has drawn since its group last began together."""
    next_trace: int | None = None
    """The option `trace` of its next reset, as Gymnasium hands all episodes the same options."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        outcome = super().reset(seed=seed, options=options or {"trace": self.next_trace})
        self.next_trace = None
        self.turns += 1
        return outcome


class LiveVectorEnv(SyncVectorEnv):
    """A batch of `TPA-Live-v0`, which takes all of its options.

    After `reset(seed=s)`, episode i runs as a single environment does after seed s + i. `reset` also takes a
    seed for each, and the options `trace` (one, or one each) and `reset_mask`.

    Args:
        num_envs: How many episodes. Every array gains them as its first axis.
        autoreset_mode: Gymnasium's "NextStep" (the default), "SameStep" or "Disabled".
        repeats: This many neighbouring episodes get the same traces and fading, and count as one episode for
            the seeds. Each of their networks is drawn once.
        copy: If false, the next step overwrites the observations.
    """

    metadata = {**arguments.METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    envs: list[_Member]  # type: ignore[assignment]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        repeats: int = 1,
        copy: bool = True,
        **options: Any,
    ) -> None:
        mode = arguments.read_autoreset_mode(autoreset_mode)
        if "threads" in options:
            raise TpaError('a live batch takes no threads; for more cores, give vectorization_mode="async"')
        if options.pop("max_episode_steps", None) not in arguments.NO_TIME_LIMIT:
            raise TpaError("a live batch takes no max_episode_steps; give horizon")
        self._game = LiveGame(read_options(options))
        self._repeats = whole("repeats", repeats)
        _check_memory(whole("num_envs", num_envs), repeats, self._game)
        arguments.check_repeats(repeats, num_envs)

        self.rules = self._game.options.rules
        self.physics = self._game.options.physics
        self._has_begun = False
        new_episode = partial(_Member.sharing, self._game, render_mode)
        super().__init__([new_episode] * num_envs, flag("copy", copy), autoreset_mode=mode)
        self.episodes = self.envs
        """Under the name that a static batch has for them."""

    def reset(  # type: ignore[override]
        self,
        *,
        seed: int | Sequence[int | None] | np.ndarray | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start new episodes: all, or those where the option `reset_mask` is true."""
        count = self.num_envs
        repeats = self._repeats

        # Everything is checked first, so that a mistake loses no episode.
        given = arguments.read_reset_options(options, "trace", "reset_mask")
        chosen = arguments.read_reset_mask(given["reset_mask"], count, self._has_begun)
        traces = [
            self._game.checked_trace(own) for own in arguments.one_each("traces", given["trace"], count)
        ]
        seeds = arguments.read_seeds(seed, count, repeats)
        groups = arguments.whole_groups(chosen, seeds, repeats)

        for group in groups:
            _begin_together(self.envs[group * repeats : (group + 1) * repeats])
        for b in np.flatnonzero(chosen).tolist():
            self.envs[b].next_trace = traces[b]
        group_seeds = [seeds[b - b % repeats] for b in range(count)]
        outcome = super().reset(seed=group_seeds, options={"reset_mask": chosen})
        self._has_begun = True
        return outcome

    def step(self, actions: Any) -> Any:
        if self.autoreset_mode is AutoresetMode.DISABLED:
            arguments.refuse_finished(self._autoreset_envs)
        # All are checked first, so that a bad action costs no episode a step.
        return super().step(self._game.actions.checked(actions, self.num_envs))


def _check_memory(count: int, repeats: int, game: LiveGame) -> None:
    options = game.options
    sizes = memory.Sizes(
        *options.traces.shape,
        budget=options.rules.max_pilots,
        antennas=typical_networks(options.source)[0].antennas,
        correlated=options.traces.correlated,
    )
    for_episode = memory.episode_bytes(sizes, game.observer.layouts.values())
    for_frame = _FRAME_BYTES_FOR_A_LINK * sizes.links + sizes.correlation_bytes
    memory.check_batch(count, repeats, for_episode, for_frame)


def _begin_together(group: list[_Member]) -> None:
    """Make a group go on from the member that has drawn the most traces, so that none comes again."""
    foremost = max(group, key=lambda member: member.turns)
    for member in group:
        member.np_random.bit_generator.state = foremost.np_random.bit_generator.state
        member.turns = 0
