"""A network, its rules and its physics as the planner takes them, and the links and pairs worth a look."""

from typing import NamedTuple

import numpy as np

from agents.scales import share
from tpa_env import Network, Physics, Rules
from tpa_env.extend import Caps

CONTEXT, TOLD = 9, 9  # how many numbers stand for the rules, and for the physics
_LARGEST_SNR = 1e10  # products of gains then stay within single precision

# A small network is seen whole. In a larger one a UE looks at its strongest RRHs and its nearest UEs, about
# as many as it meets in training, so that the layers' cost grows with K and not with K M or K^2.
_WHOLE = 20_000  # links, or pairs of UEs
_RRHS, _NEIGHBOURS = 100, 128


class View(NamedTuple):
    """Arrays are single precision."""

    gain: np.ndarray
    """K x M: the SNR at an RRH's full data power."""
    topology: np.ndarray
    """K x M: G, as 0 and 1."""
    near: np.ndarray
    """K x C: the RRHs that each UE looks at. Unless those are all, the strongest come first."""
    context: np.ndarray
    """The rules and the power split, as CONTEXT numbers from 0 to 2."""
    budget: int
    caps: Caps
    split: str
    """The fixed power rule that the link blocks draft with."""
    net: Network
    physics: Physics

    @property
    def told(self) -> np.ndarray:
        """The physics, as TOLD numbers. They are all 0 for the paper's."""
        physics = self.physics
        numbers = [
            physics.uplink,
            not physics.matched,
            physics.centralised,
            physics.optimises_power,
            physics.fractional_power,
            physics.uatf,
            physics.least_squares,
            self.net.correlation is not None,
            1 - 1 / self.net.antennas,
        ]
        return np.array(numbers, np.float32)

    def gather(self, matrices: np.ndarray) -> np.ndarray:
        """From ... x K x M to the near links, ... x K x C. A column of K values stays as it is."""
        if matrices.shape[-1] in (1, self.near.shape[1]):
            return matrices
        return matrices[..., np.arange(len(self.near))[:, None], self.near]

    def spread(self, links: np.ndarray) -> np.ndarray:
        """From ... x K x C back to ... x K x M, with 0 for a far link."""
        if links.shape[-1] == self.net.rrhs:
            return links
        matrices = np.zeros((*links.shape[:-1], self.net.rrhs), links.dtype)
        matrices[..., np.arange(len(self.near))[:, None], self.near] = links
        return matrices


def view(net: Network, rules: Rules, physics: Physics) -> View:
    budget = min(rules.max_pilots, net.ues)
    split = physics.rrh_power_rule
    # Each is scaled to be near 1/2 at the usual rules, and stops at 2, beyond which training has no cases.
    context = [
        min(4 / budget, 2),
        min(5 * budget / net.radio.frame, 2),  # the most overhead that the pilots can have
        1 / (rules.kappa or np.inf),
        min(5 / (rules.kappa_u or np.inf), 2),
        rules.induced,
        1 / net.antennas,
        *(split == name for name in ("proportional", "sqrt", "equal")),
    ]
    gain = np.minimum(net.beta * net.radio.data_snr, _LARGEST_SNR).astype(np.float32)
    topology, caps = rules.topology(net).astype(np.float32), Caps.of(rules, net.shape)
    count = max(_RRHS, _WHOLE // net.ues)
    near = strongest(gain, count) if count < net.rrhs else np.tile(np.arange(net.rrhs), (net.ues, 1))
    return View(gain, topology, near, np.array(context, np.float32), budget, caps, split, net, physics)


def strongest(values: np.ndarray, count: int) -> np.ndarray:
    """The columns of each row's `count` largest values, or of all if it has fewer, largest first."""
    count = min(count, values.shape[1])
    columns = np.sort(np.argpartition(-values, count - 1, axis=1)[:, :count], axis=1)
    order = np.argsort(-np.take_along_axis(values, columns, 1), axis=1, kind="stable")
    return np.take_along_axis(columns, order, 1)


class Pairs(NamedTuple):
    """The ordered pairs (k, j) of UEs that are near each other. With (k, j) comes (j, k), and (k, k)."""

    first: np.ndarray
    second: np.ndarray
    place: np.ndarray
    """K x K: each pair's index, or one past the last for UEs that are far apart."""

    @property
    def mirror(self) -> np.ndarray:
        """For each (k, j), the index of (j, k)."""
        return self.place[self.second, self.first]


def nearest_ues(seen: View, count: int) -> np.ndarray:
    """K x `count`, or K x (K - 1): the other UEs whose gains point most nearly each UE's way."""
    direction = np.sqrt(share(seen.gain, 1))
    likeness = direction @ direction.T
    np.fill_diagonal(likeness, np.inf)
    return strongest(likeness, count + 1)[:, 1:]


def near_pairs(seen: View) -> Pairs:
    """Two UEs are near if either is among the other's nearest."""
    near = np.eye(seen.net.ues, dtype=bool)
    np.put_along_axis(near, nearest_ues(seen, max(_NEIGHBOURS, _WHOLE // seen.net.ues)), True, 1)
    first, second = np.nonzero(near | near.T)
    place = np.full(near.shape, len(first))
    place[first, second] = np.arange(len(first))
    return Pairs(first, second, place)
