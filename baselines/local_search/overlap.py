"""A guess at which UEs should not share a pilot. It costs next to nothing, and picks the moves worth rating.

An assignment's crowding is the sum of the overlaps of the pairs that share a pilot.
"""

import numpy as np

from tpa_env import Network, extend
from tpa_env.extend import kernel

_MOVES_PER_UE = 2000
# As shares of the crowding that one UE starts with.
_FIRST_TEMPERATURE = 0.3
_LAST_TEMPERATURE = 0.01


def overlaps(net: Network) -> list[np.ndarray]:
    """Two K x K guesses. An RRH hears a UE if it stands out from the noise, or from the other UEs too."""
    noise = 1 / net.radio.pilot_snr
    crowd = np.sort(net.beta, axis=0)[:-2].sum(axis=0)  # without the two that the RRH hears best
    guesses = []
    for floor in (noise, noise + crowd):
        _, cosine = extend.overlap(net.beta / (net.beta + floor), net.correlation)
        # The power makes one close pair count for more than several distant ones.
        guesses.append(cosine**1.5 * (1 - np.eye(net.ues)))
    return guesses


@kernel
def _loads(overlap: np.ndarray, pilot: np.ndarray, budget: int) -> np.ndarray:
    """T x K: each UE's overlap with the senders of each pilot."""
    load = np.zeros((budget, len(pilot)))
    for j in range(len(pilot)):
        for k in range(len(pilot)):
            load[pilot[j], k] += overlap[j, k]
    return load


@kernel
def _any_move(
    overlap: np.ndarray, load: np.ndarray, pilot: np.ndarray, rng: np.random.Generator
) -> tuple[int, int, int, float]:
    """UE k takes pilot t, and UE j, unless it is -1, takes k's. Returns k, t, j and the rise in crowding."""
    k = int(rng.random() * len(pilot))
    j = int(rng.random() * len(pilot))
    t = pilot[j]
    if rng.random() < 0.5:
        t = int(rng.random() * len(load))
        j = -1
    if t == pilot[k]:
        return k, t, -1, np.inf
    rise = load[t, k] - load[pilot[k], k]
    if j >= 0:
        rise += load[pilot[k], j] - load[t, j] - 2 * overlap[k, j]
    return k, t, j, rise


@kernel
def _shift(overlap: np.ndarray, load: np.ndarray, pilot: np.ndarray, k: int, t: int) -> None:
    for j in range(len(pilot)):
        load[pilot[k], j] -= overlap[k, j]
        load[t, j] += overlap[k, j]
    pilot[k] = t


@kernel
def spread_out(overlap: np.ndarray, start: np.ndarray, budget: int, rng: np.random.Generator) -> np.ndarray:
    """K pilot numbers with little crowding, by annealing from `start`."""
    pilot = start.copy()
    load = _loads(overlap, start, budget)
    temperature = 0.0
    for k in range(len(pilot)):
        temperature += _FIRST_TEMPERATURE * load[pilot[k], k] / len(pilot)
    moves = _MOVES_PER_UE * len(pilot)
    cooling = (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** (1 / moves)
    for _ in range(moves):
        temperature *= cooling
        k, t, j, rise = _any_move(overlap, load, pilot, rng)
        if rise < -temperature * np.log(rng.random() + 1e-300):
            if j >= 0:
                _shift(overlap, load, pilot, j, pilot[k])
            _shift(overlap, load, pilot, k, t)
    return pilot


@kernel
def promising_move(
    overlap: np.ndarray, pilot: np.ndarray, budget: int, tries: int, rng: np.random.Generator
) -> None:
    """Of `tries` random moves, make the one that raises the crowding least, in place."""
    load = _loads(overlap, pilot, budget)
    k, t, j, least = _any_move(overlap, load, pilot, rng)
    for _ in range(tries - 1):
        other = _any_move(overlap, load, pilot, rng)
        _, _, _, rise = other
        if rise < least:
            k, t, j, least = other
    if j >= 0:
        pilot[j] = pilot[k]
    pilot[k] = t
