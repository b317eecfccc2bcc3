"""Large-scale gains from positions: the paper's model and the book's.

A propagation is any function `(ue_positions, rrh_positions, wrap_m, rng)` that returns K x M linear gains,
or those and their K x M x N x N correlation.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpa_env.errors import number

Propagation = Callable[[np.ndarray, np.ndarray, float | None, np.random.Generator], Any]

# Where Hata-COST231 was fitted. Its masts are 30 m or higher, but the paper and its field use it at 15 m.
_HATA_RANGES = {"carrier_mhz": (1500, 2000), "rrh_height_m": (15, 200), "ue_height_m": (1, 10)}


def offsets(ues: np.ndarray, rrhs: np.ndarray, wrap_m: float | None = None) -> np.ndarray:
    """2 x K x M: x and y from each RRH to each UE, or to its nearest copy on a square whose edges meet."""
    apart = np.ascontiguousarray(ues.T)[:, :, None] - np.ascontiguousarray(rrhs.T)[:, None]
    return apart if wrap_m is None else apart - wrap_m * np.rint(apart / wrap_m)


def distances(ues: np.ndarray, rrhs: np.ndarray, wrap_m: float | None = None) -> np.ndarray:
    """K x M, in the plane."""
    x, y = offsets(ues, rrhs, wrap_m)
    return np.sqrt(x**2 + y**2)


@dataclass(frozen=True)
class ThreeSlopes:
    """The paper's: Hata-COST231 beyond `far_m`, free-space decay down to `near_m`, and flat inside that.

    Shadowing is log-normal, and independent on each link. A carrier or a height outside the range of
    Hata-COST231 gives a warning.
    """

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
        for name, (low, high) in _HATA_RANGES.items():
            value = getattr(self, name)
            if not low <= value <= high:
                warnings.warn(
                    f"{name}={value:g} is outside {low} to {high}, where the path loss of Hata-COST231 "
                    "holds; for gains that you can trust, give a propagation or gains of your own",
                    stacklevel=1,
                )

    @property
    def height_m(self) -> float:
        """How far the RRHs are above the UEs."""
        return self.rrh_height_m - self.ue_height_m

    @property
    def loss_at_1_km_db(self) -> float:
        """The paper's L."""
        f = math.log10(self.carrier_mhz)
        ue_term = (1.1 * f - 0.7) * self.ue_height_m - (1.56 * f - 0.8)
        return 46.3 + 33.9 * f - 13.82 * math.log10(self.rrh_height_m) - ue_term

    def path_gain_db(self, distance_m: np.ndarray) -> np.ndarray:
        """-L - 15 log10 max(d, d_1) - 20 log10 max(d, d_0), with distances in km."""
        far = np.log10(np.maximum(distance_m, self.far_m) / 1000)
        near = np.log10(np.maximum(distance_m, self.near_m) / 1000)
        return -self.loss_at_1_km_db - 15 * far - 20 * near

    def __call__(
        self, ues: np.ndarray, rrhs: np.ndarray, wrap_m: float | None, rng: np.random.Generator
    ) -> np.ndarray:
        shadowing = self.shadowing_db * rng.standard_normal((len(ues), len(rrhs)))
        return 10 ** ((self.path_gain_db(distances(ues, rrhs, wrap_m)) + shadowing) / 10)


@dataclass(frozen=True)
class OneSlope:
    """The book's: -loss_at_1_m_db - 10 exponent log10(d) + F, with d in metres and counting the height.

    The shadowing F is Gaussian, and independent across RRHs. At one RRH, that of two UEs x metres apart
    correlates by 2^(-x / decorrelation_m).
    """

    loss_at_1_m_db: float = 30.5
    exponent: float = 3.67
    height_m: float = 10.0
    shadowing_db: float = 4.0
    decorrelation_m: float = 9.0

    def __post_init__(self) -> None:
        number("loss_at_1_m_db", self.loss_at_1_m_db, 0, 200)
        number("exponent", self.exponent, 0, 10)
        number("height_m", self.height_m, 0.1, 1e4)
        number("shadowing_db", self.shadowing_db, 0, 30)
        number("decorrelation_m", self.decorrelation_m, 1e-6, 1e5)

    def path_gain_db(self, distance_m: np.ndarray) -> np.ndarray:
        """Without the shadowing, for distances in the plane."""
        return -self.loss_at_1_m_db - 5 * self.exponent * np.log10(distance_m**2 + self.height_m**2)

    def __call__(
        self, ues: np.ndarray, rrhs: np.ndarray, wrap_m: float | None, rng: np.random.Generator
    ) -> np.ndarray:
        # Not Cholesky: two UEs in one place make the matrix singular.
        values, vectors = np.linalg.eigh(2 ** (-distances(ues, ues, wrap_m) / self.decorrelation_m))
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        shadowing = self.shadowing_db * root @ rng.standard_normal((len(ues), len(rrhs)))
        distance = np.hypot(distances(ues, rrhs, wrap_m), self.height_m)
        return 10 ** ((shadowing - self.loss_at_1_m_db) / 10) * distance**-self.exponent
