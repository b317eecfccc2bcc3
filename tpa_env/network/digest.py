"""A network's digest, which tells whether anything in it has changed, and whether its gains were met before.

Its last word is a hash of every part of the network, bit for bit. That cannot recognise gains which were
saved again in another format or unit, so the words before it are compared with a tolerance. They are the
shape, and 8 sums d_j = sum_i s_ji x_i / sqrt(K M), where x_i is link i's gain in dB over the network's mean
and s_ji is a fixed pseudo-random sign. The RMS difference of two networks' sums estimates that of their
gains. The order of the UEs and of the RRHs counts.
"""

import hashlib
import inspect
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.network.network import Network

_SUMS = 8
_NO_PATH_DB = -100.0
_RADIUS = 0.1 * np.sqrt(_SUMS)  # 0.1 dB RMS. Gains that were rounded to one decimal are 0.03 dB off.
_DIGEST = re.compile(rf"\d+x\d+( -?\d{{1,9}}\.\d\d){{{_SUMS}}} [0-9a-f]{{16}}")


def network_digest(net: Network) -> str:
    beta = net.beta.ravel()
    levels = np.full(beta.size, _NO_PATH_DB)
    path = beta > 0
    if path.any():
        db = 10 * np.log10(beta[path])
        levels[path] = db - db.mean()  # so that gains over the noise are the same gains
    bits = np.frombuffer(hashlib.shake_128(b"signs").digest(beta.size), np.uint8)
    words = [f"{net.ues}x{net.rrhs}"]
    for j in range(_SUMS):
        signed = np.where(bits >> j & 1, levels, -levels)
        words.append(f"{signed.sum() / np.sqrt(beta.size):.2f}")
    return " ".join([*words, _hash(net)])


def _hash(net: Network) -> str:
    digest = hashlib.sha256()
    for name in inspect.signature(Network).parameters:
        value = getattr(net, name)
        digest.update(name.encode())
        digest.update(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode())
    return digest.hexdigest()[:16]


def _points(digests: Iterable[str]) -> np.ndarray:
    """K, M and the sums of each digest. Networks of different shapes are farther apart than `_RADIUS`."""
    return np.array([digest.replace("x", " ").split()[:-1] for digest in digests], float)


def _tree(points: np.ndarray) -> Any:
    from scipy.spatial import KDTree  # slow to import, and rarely needed

    return KDTree(points)


def distinct_numbers(networks: Iterable[Network]) -> np.ndarray:
    """A number for each network, from 0 in order of first appearance. Copies of a network share one."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    points, places = np.unique(_points(map(network_digest, networks)), axis=0, return_inverse=True)
    pairs = _tree(points).query_pairs(_RADIUS, output_type="ndarray").astype(np.int32)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points), len(points)))
    _, groups = connected_components(graph, directed=False)
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(group, len(numbers)) for group in groups[places.ravel()]])


@dataclass(frozen=True)
class TrainedOn:
    """The user's networks that a policy was trained or validated on. `a | b` has those of both.

    A benchmark looks for one in a policy's attribute `trained_on`, and says if it meets any of the networks.
    It knows them by their gains alone, to about 0.1 dB and in any unit.

    Args:
        digests: One for each network. `TrainedOn.of(networks)` computes them.
        unrecorded: The names of files or runs that it also learned from, whose networks are not known.
    """

    digests: Sequence[str] = ()
    unrecorded: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name, texts in vars(self).items():
            if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
                raise TpaError(f"{name} must be a list of texts")
            object.__setattr__(self, name, tuple(dict.fromkeys(texts)))
        for digest in self.digests:
            if not _DIGEST.fullmatch(digest):
                raise TpaError(f"{digest[:80]!r} is not the digest of a network")

    @classmethod
    def of(cls, networks: Iterable[Network]) -> "TrainedOn":
        return cls(list(map(network_digest, networks)))

    @classmethod
    def by(cls, policy: Any) -> "TrainedOn":
        """A policy's own, which is empty if it keeps none."""
        found = getattr(policy, "trained_on", None)
        return found if isinstance(found, cls) else cls()

    def __or__(self, other: "TrainedOn") -> "TrainedOn":
        return TrainedOn([*self.digests, *other.digests], [*self.unrecorded, *other.unrecorded])

    def among(self, networks: Iterable[Network]) -> list[int]:
        """The places in `networks` of those that it was trained on."""
        if not self.digests:
            return []
        digests = list(map(network_digest, networks))
        if not digests:
            return []
        distances, _ = _tree(_points(self.digests)).query(_points(digests))
        return np.flatnonzero(distances <= _RADIUS).tolist()
