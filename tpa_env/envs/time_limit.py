"""How a single environment learns of a `TimeLimit` around it. Only `forecast` needs that.

A forecast pays an estimate in advance, so the last step must pay the difference to the true score, and must
know that it is the last. Gymnasium has no way to say so. `gymnasium.make` keeps `max_episode_steps` from the
constructor, and sets it to None in the environment's `spec`. `TimeLimit` tells nothing to what it wraps,
whether `make` or the user applies it. So the only trace of the wrapper is its call of `reset`.

A batch needs none of this, as `make_vec` hands it the limit.
"""

import inspect

import gymnasium
from gymnasium.wrappers import TimeLimit


def enclosing_time_limit(env: gymnasium.Env) -> int | None:
    """The fewest steps that any `TimeLimit` allows `env`. Call it from within `env.reset`."""
    limits = []
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code is TimeLimit.reset.__code__:
            wrapper = frame.f_locals["self"]
            if wrapper.unwrapped is env:
                limits.append(wrapper._max_episode_steps)
        frame = frame.f_back
    return min(limits, default=None)
