"""Reference policies: the paper's algorithms and their rivals. `tpa_env.make_policy` finds them by name."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from baselines.minimization.methods import minimize_pilots as minimize_pilots

__all__ = ["minimize_pilots"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `tpa --help` starts fast.
    if name != "minimize_pilots":
        raise AttributeError(f"module 'baselines' has no attribute {name!r}")
    from baselines.minimization.methods import minimize_pilots

    return minimize_pilots
