"""The one place that notices a missing `[agents]` extra."""

from importlib.util import find_spec

from tpa_env import TpaError


def require_extra() -> None:
    for module in ("torch", "safetensors", "sb3_contrib", "tensorboard"):
        if find_spec(module) is None:
            raise TpaError(f"learned agents need {module}; install it with: pip install 'tpa-env[agents]'")
