"""Checks on the arguments that Gymnasium defines, which all our environments share."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode

from tpa_env.errors import TpaError, choice, first, whole
from tpa_env.network.network import as_array

METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 4}
"""Each environment takes a copy, as Gymnasium 1.1 and 1.2 write a batch's autoreset mode into its first's."""
NO_TIME_LIMIT = (None, -1)
"""The values of `max_episode_steps` that mean none, as for `gymnasium.make`."""


def read_render_mode(mode: str | None) -> str | None:
    if not mode:
        return mode
    return choice("render_mode", mode, METADATA["render_modes"])


def read_autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    names = [known.value for known in AutoresetMode]
    return AutoresetMode(choice("autoreset_mode", getattr(mode, "value", mode), names))


def read_reset_options(options: dict[str, Any] | None, *known: str) -> dict[str, Any]:
    """The value of each `known` option of `reset`, or None."""
    options = options or {}
    for key in options:
        if key != "minari_autoseed":  # Minari's collector passes its own option on
            choice("reset option", key, known)
    return {key: options.get(key) for key in known}


def read_reset_mask(reset_mask: Any, count: int, has_begun: bool) -> np.ndarray:
    """Flags for those of `count` episodes that a reset starts anew."""
    if reset_mask is None:
        return np.ones(count, bool)
    mask = np.asarray(as_array(reset_mask))
    if mask.dtype != bool or mask.shape != (count,):
        raise TpaError(f"reset_mask must be {count} booleans, not {mask.dtype.name} of shape {mask.shape}")
    if not has_begun and not mask.all():
        raise gymnasium.error.ResetNeeded("the first reset() must start every episode: omit reset_mask")
    return mask


def read_seeds(seed: Any, count: int, repeats: int) -> list[int | None]:
    """A seed for each of `count` episodes. From one number, each group of `repeats` gets the next."""
    if isinstance(seed, np.ndarray | np.integer):
        seed = seed.tolist()  # Python's integers, which Gymnasium wants, and which do not overflow
    if isinstance(seed, int):
        seed = [seed + b // repeats for b in range(count)]
    return [None if own is None else whole("a seed", own, 0) for own in one_each("seeds", seed, count)]


def one_each(what: str, value: Any, count: int) -> list[Any]:
    """A value for each of `count` episodes, from as many values or from one for all."""
    values = list(value) if hasattr(value, "__len__") else [value] * count
    if len(values) != count:
        raise TpaError(f"{count} environments need {count} {what}, not {len(values)}")
    return values


def check_repeats(repeats: int, count: int) -> None:
    if count % repeats:
        raise TpaError(f"repeats={repeats} must divide the number of episodes, {count}")


def whole_groups(chosen: np.ndarray, seeds: list[int | None], repeats: int) -> list[int]:
    """The groups of `repeats` of which every episode is `chosen`. Only those may be seeded."""
    is_whole = chosen.reshape(-1, repeats).min(axis=1)
    for b in np.flatnonzero(chosen).tolist():
        if seeds[b] is not None and not is_whole[b // repeats]:
            raise TpaError(f"the {repeats} repeats of a network share a seed, so reset them together")
    return np.flatnonzero(is_whole).tolist()


def refuse_finished(finished: np.ndarray) -> None:
    """Without autoreset, a batch cannot step while one of its episodes is over."""
    if at := first(finished):
        raise gymnasium.error.ResetNeeded(
            f"episode {at[0]} is over, and autoreset is disabled: reset it with the option reset_mask"
        )
