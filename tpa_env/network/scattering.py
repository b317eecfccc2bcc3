"""Local scattering: the correlation that follows from where a UE is."""

from functools import lru_cache

import numpy as np

from tpa_env import limits
from tpa_env.errors import number
from tpa_env.jit import kernel

_COS, _SIN = range(2)


def local_scattering(offsets: np.ndarray, height_m: float, antennas: int, spread_deg: float) -> np.ndarray:
    """The correlation of half-wavelength linear arrays, from the 2 x K x M offsets from RRH to UE.

    R[a, b] = E exp(j pi (b - a) sin(phi) cos(theta)), for an azimuth phi and an elevation theta that are
    Gaussian around the line of sight, with deviation s. As sin(phi) cos(theta) is the mean of
    sin(phi + theta) and sin(phi - theta), two independent angles of variance 2 s^2, this is a product of two

        E exp(j z sin(u)) = sum over n of J_n(z) exp(-n^2 s^2) exp(j n E[u]),    z = pi (b - a) / 2.
    """
    limits.check_correlation(offsets.shape[1], offsets.shape[2], antennas)
    series = _series(antennas, float(number("spread_deg", spread_deg, 0, 180)))
    correlation = np.empty((*offsets.shape[1:], antennas, antennas), complex)
    height = float(number("height_m", height_m, -1e4, 1e4))
    _sum_series(np.ascontiguousarray(offsets, float), height, series, correlation)
    return correlation


@lru_cache(16)
def _series(antennas: int, spread_deg: float) -> np.ndarray:
    """N x terms: J_n(z) exp(-n^2 s^2), for each b - a."""
    terms = 2 * antennas + 10  # J_n(z) vanishes once n is well past z
    circle = np.sin(np.linspace(0, 2 * np.pi, 4 * terms, endpoint=False))
    waves = np.exp(0.5j * np.pi * np.arange(antennas)[:, None] * circle)
    series = np.fft.fft(waves, norm="forward")[:, :terms].real
    series = series * np.exp(-((np.arange(terms) * np.radians(spread_deg)) ** 2))
    series[:, 1:] *= 2  # n and -n together: even orders give 2 cos(n u), and odd ones 2j sin(n u)
    return np.ascontiguousarray(series)


@kernel
def _sum_series(offsets: np.ndarray, height: float, series: np.ndarray, correlation: np.ndarray) -> None:
    """One UE at a time. The 2M angles u are phi + theta for each RRH, and then phi - theta."""
    _, ues, rrhs = offsets.shape
    antennas, terms = series.shape
    turn = np.empty((2, 2 * rrhs))  # cos and sin of u
    power = np.empty((2, 2 * rrhs))  # cos and sin of n u
    sums = np.empty((antennas, 2, 2 * rrhs))
    for k in range(ues):
        for m in range(rrhs):
            azimuth = _direction(offsets[0, k, m], offsets[1, k, m])
            elevation = _direction(np.sqrt(offsets[0, k, m] ** 2 + offsets[1, k, m] ** 2), height)
            above = azimuth * elevation
            below = azimuth * elevation.conjugate()
            turn[_COS, m] = above.real
            turn[_SIN, m] = above.imag
            turn[_COS, np.uint64(rrhs + m)] = below.real
            turn[_SIN, np.uint64(rrhs + m)] = below.imag

        sums.fill(0)
        power[_COS].fill(1)
        power[_SIN].fill(0)
        for n in range(terms):
            part = np.uint64(n % 2)
            for lag in range(1, antennas):
                weight = series[lag, n]
                for u in range(2 * rrhs):
                    sums[lag, part, u] += weight * power[part, u]
            for u in range(2 * rrhs):
                cos, sin = power[_COS, u], power[_SIN, u]
                power[_COS, u] = cos * turn[_COS, u] - sin * turn[_SIN, u]
                power[_SIN, u] = sin * turn[_COS, u] + cos * turn[_SIN, u]

        for lag in range(antennas):
            for m in range(rrhs):
                other = np.uint64(rrhs + m)
                mean = complex(sums[lag, _COS, m], sums[lag, _SIN, m])
                mean = mean * complex(sums[lag, _COS, other], sums[lag, _SIN, other]) if lag else 1 + 0j
                for a in range(antennas - lag):
                    correlation[k, m, np.uint64(a + lag), np.uint64(a)] = mean.conjugate()
                    correlation[k, m, np.uint64(a), np.uint64(a + lag)] = mean


@kernel
def _direction(x: float, y: float) -> complex:
    """exp(j arctan2(y, x))."""
    length = np.sqrt(x * x + y * y)
    return complex(x / length, y / length) if length else 1 + 0j
