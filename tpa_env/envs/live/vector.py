"""A batch of `TPA-Live-v0`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from tpa_env import limits
from tpa_env.envs.live.game import LiveGame
from tpa_env.envs.live.options import read_options
from tpa_env.envs.live.single import LiveEnv
from tpa_env.errors import TpaError, choice, first, flag, whole


class LiveVectorEnv(SyncVectorEnv):
    """A batch of `TPA-Live-v0`, which takes all of its options.

    After `reset(seed=s)`, episode i runs as a single environment does after seed s + i.

    Args:
        num_envs: How many episodes. Every array gains them as its first axis.
        autoreset_mode: Gymnasium's "NextStep" (the default), "SameStep" or "Disabled".
        repeats: This many neighbouring episodes get the same traces and fading, and count as one episode for
            the seeds. Each of their networks is drawn once.
        copy: If false, the next step overwrites the observations.
    """

    metadata = {**LiveEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        repeats: int = 1,
        copy: bool = True,
        **options: Any,
    ) -> None:
        modes = [mode.value for mode in AutoresetMode]
        mode = choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), modes)
        if "threads" in options:
            raise TpaError('a live batch takes no threads; for more cores, give vectorization_mode="async"')
        if options.pop("max_episode_steps", None) not in (None, -1):
            raise TpaError("a live batch takes no max_episode_steps; give horizon")
        self._game = game = LiveGame(read_options(options))
        (ues, rrhs), self.rules, self.physics = (
            game.options.traces.shape,
            game.options.rules,
            game.options.physics,
        )
        whole(
            "num_envs",
            num_envs,
            1,
            limits.BATCH_VALUES // (ues * rrhs * (1 + 32 * game.options.traces.correlated) + 1000),
        )
        if num_envs % whole("repeats", repeats):
            raise TpaError(f"repeats={repeats} must divide the number of episodes, {num_envs}")
        self._repeats, self._begun = repeats, False
        each = [partial(LiveEnv.sharing, game, render_mode)] * num_envs
        super().__init__(each, flag("copy", copy), autoreset_mode=mode)

    def reset(  # type: ignore[override]
        self,
        *,
        seed: int | Sequence[int | None] | np.ndarray | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start new episodes: all, or those where the option `reset_mask` is true."""
        repeats, options = self._repeats, dict(options or {})
        if isinstance(seed, np.ndarray | np.integer):
            seed = seed.tolist()
        if seed is None and not self._begun:
            seed = int(np.random.default_rng().integers(2**62))  # one for all, which the repeats can share
        if isinstance(seed, int):
            seed = [seed + b // repeats for b in range(self.num_envs)]
        if seed is not None:
            if len(seed) != self.num_envs:
                raise TpaError(f"{self.num_envs} environments need {self.num_envs} seeds, not {len(seed)}")
            seed = [None if each is None else whole("a seed", each, 0) for each in seed]
            seed = [seed[b - b % repeats] for b in range(self.num_envs)]
        if "reset_mask" in options and not self._begun and not np.all(options["reset_mask"]):
            raise gymnasium.error.ResetNeeded("the first reset() must start every episode: omit reset_mask")
        outcome = super().reset(seed=seed, options=options)  # type: ignore[arg-type]
        self._begun = True
        return outcome

    def step(self, actions: Any) -> Any:
        if self.autoreset_mode is AutoresetMode.DISABLED and (at := first(self._autoreset_envs)):
            raise gymnasium.error.ResetNeeded(
                f"episode {at[0]} is over, and autoreset is disabled: reset it with the option reset_mask"
            )
        # All are checked first, so that a bad action costs no episode a step.
        return super().step(self._game.actions.checked(actions, self.num_envs))
