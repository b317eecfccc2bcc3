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
if "coverage" not in sys.modules and (_found := find_spec("coverage")) and _found.origin is None:
    sys.modules["coverage"] = None  # type: ignore[assignment]

# The names of `__init__.pyi` load on first use, which keeps start-up free of Numba, pandas and the solvers.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

for _grain in ("Link", "User", "Pilot"):
    for _version, _suffix in enumerate(("", "V1", "V2")):
        gymnasium.register(
            f"TPA-{_grain}-v{_version}",
            entry_point=f"tpa_env.envs.single:{_grain}Env{_suffix}",
            vector_entry_point=f"tpa_env.envs.vector:{_grain}VectorEnv{_suffix}",
        )
gymnasium.register(
    "TPA-Live-v0",
    entry_point="tpa_env.envs.live.single:LiveEnv",
    vector_entry_point="tpa_env.envs.live.vector:LiveVectorEnv",
)
