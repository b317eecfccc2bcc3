"""Pilot assignment in cell-free massive MIMO.

Importing the package registers its Gymnasium ids. `tpa_env.extend` has further names, for plug-ins.
"""

import sys
import time
from importlib.util import find_spec

import gymnasium
import lazy_loader

__version__ = "0.1.0"
_imported_at = time.time()  # a source file that is newer may not be the code that runs here

# Numba imports the package `coverage` if it can, and then fails if that is only a folder of results.
if "coverage" not in sys.modules:
    _coverage = find_spec("coverage")
    if _coverage is not None and _coverage.origin is None:
        sys.modules["coverage"] = None  # type: ignore[assignment]

# The names of `__init__.pyi` load on first use, which keeps start-up free of Numba, pandas and the solvers.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _register(env_id: str, single: str, batch: str, package: str = "tpa_env.envs") -> None:
    gymnasium.register(
        env_id, entry_point=f"{package}.single:{single}", vector_entry_point=f"{package}.vector:{batch}"
    )


_register("TPA-Link-v0", "LinkEnv", "LinkVectorEnv")
_register("TPA-Link-v1", "LinkEnvV1", "LinkVectorEnvV1")
_register("TPA-Link-v2", "LinkEnvV2", "LinkVectorEnvV2")
_register("TPA-User-v0", "UserEnv", "UserVectorEnv")
_register("TPA-User-v1", "UserEnvV1", "UserVectorEnvV1")
_register("TPA-User-v2", "UserEnvV2", "UserVectorEnvV2")
_register("TPA-Pilot-v0", "PilotEnv", "PilotVectorEnv")
_register("TPA-Pilot-v1", "PilotEnvV1", "PilotVectorEnvV1")
_register("TPA-Pilot-v2", "PilotEnvV2", "PilotVectorEnvV2")
_register("TPA-Live-v0", "LiveEnv", "LiveVectorEnv", package="tpa_env.envs.live")
