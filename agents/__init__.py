"""Learned agents: their networks, their training and the shipped weights. All torch lives here.

Start in `rl`, which is `agent-rl`. `recipes.py` names all that can be trained, and `core` trains any of it.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.legacy.features import Features as Features
    from agents.vec_env import TpaVecEnv as TpaVecEnv

__all__ = ["Features", "TpaVecEnv"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'agents' has no attribute {name!r}")
    if name == "Features":  # which needs only NumPy
        from agents.legacy.features import Features

        return Features
    from agents.core.extra import require_extra

    require_extra()
    from agents.vec_env import TpaVecEnv

    return TpaVecEnv
