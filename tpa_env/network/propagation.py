"""Large-scale gains from positions: three slopes of path loss, and shadowing."""

import math
from dataclasses import dataclass

import numpy as np

from tpa_env.errors import number


@dataclass(frozen=True)
class Propagation:
    """Hata-COST231 beyond `far_m`, free-space decay down to `near_m`, and flat inside that."""

    carrier_mhz: float = 1900.0
    rrh_height_m: float = 15.0
    ue_height_m: float = 1.65
    near_m: float = 10.0
    far_m: float = 50.0
    shadowing_db: float = 8.0

    def __post_init__(self) -> None:
        number("carrier_mhz", self.carrier_mhz, 1, 1e6)
        number("rrh_height_m", self.rrh_height_m, 0.1, 1e4)
        number("ue_height_m", self.ue_height_m, 0, 100)
        number("near_m", self.near_m, 0.01, 1e5)
        number("far_m", self.far_m, self.near_m, 1e5)
        number("shadowing_db", self.shadowing_db, 0, 30)

    @property
    def loss_at_1_km_db(self) -> float:
        """The paper's L."""
        f = math.log10(self.carrier_mhz)
        ue_term = (1.1 * f - 0.7) * self.ue_height_m - (1.56 * f - 0.8)
        return 46.3 + 33.9 * f - 13.82 * math.log10(self.rrh_height_m) - ue_term

    def path_gain_db(self, distance_m: np.ndarray) -> np.ndarray:
        """-L - 15 log10 max(d, d_1) - 20 log10 max(d, d_0), with distances in km."""
        far, near = (np.log10(np.maximum(distance_m, d) / 1000) for d in (self.far_m, self.near_m))
        return -self.loss_at_1_km_db - 15 * far - 20 * near

    def gains(self, distance_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Linear gains, with independent log-normal shadowing on each link."""
        shadowing = self.shadowing_db * rng.standard_normal(distance_m.shape)
        return 10 ** ((self.path_gain_db(distance_m) + shadowing) / 10)


def distances(ues: np.ndarray, rrhs: np.ndarray, wrap_m: float | None = None) -> np.ndarray:
    """K x M distances in the plane, or on a square of side `wrap_m` whose edges meet."""
    offsets = [np.abs(ues[:, None, axis] - rrhs[None, :, axis]) for axis in (0, 1)]
    if wrap_m is not None:
        offsets = [np.abs(offset - wrap_m * np.rint(offset / wrap_m)) for offset in offsets]
    return np.sqrt(offsets[0] ** 2 + offsets[1] ** 2)
