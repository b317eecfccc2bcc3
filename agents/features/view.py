"""A problem as the planners take it, with the links and the UEs that are worth a look."""

from typing import NamedTuple

import numpy as np

from agents.features.scales import share
from tpa_env import Network, Physics, Rules
from tpa_env.extend import Caps

CONTEXT, PHYSICS = 9, 9  # how many numbers stand for the rules, and for the physics
_LARGEST_SNR = 1e10  # products of gains then stay within single precision

# A small network is view whole. In a larger one a UE looks at its strongest RRHs and its nearest UEs, about
# as many as it meets in training, so that the layers' cost grows with K and not with K M or K^2.
_WHOLE = 20_000  # links, or pairs of UEs
_RRHS, _NEIGHBOURS = 100, 128


class Problem(NamedTuple):
    """All that a plan is made for."""

    net: Network
    rules: Rules
    physics: Physics


class View:
    """A problem in single precision.

    Attributes:
        gain, topology: K x M: the SNR at an RRH's full data power, and G as 0 and 1.
        near: K x C: the RRHs that each UE looks at. Unless those are all, the strongest come first.
        context: The rules and the power rule, as CONTEXT numbers from 0 to 2.
        physics_features: PHYSICS numbers, which are all 0 for the paper's physics.
    """

    def __init__(self, problem: Problem) -> None:
        self.net, self.rules, self.physics = net, rules, physics = problem
        self.budget, self.caps = min(rules.max_pilots, net.ues), Caps.of(rules, net.shape)
        self.gain = np.minimum(net.beta * net.radio.data_snr, _LARGEST_SNR).astype(np.float32)
        self.topology = rules.topology(net).astype(np.float32)
        count, every = max(_RRHS, _WHOLE // net.ues), np.arange(net.rrhs)
        self.near = strongest(self.gain, count) if count < net.rrhs else np.tile(every, (net.ues, 1))

        # Each is scaled to be near 1/2 at the usual rules, and stops at 2, past which training has no cases.
        context = [
            min(4 / self.budget, 2),
            min(5 * self.budget / net.radio.frame, 2),  # the most overhead that the pilots can have
            1 / (rules.kappa or np.inf),
            min(5 / (rules.kappa_u or np.inf), 2),
            rules.induced,
            1 / net.antennas,
            *(physics.rrh_power_rule == name for name in ("proportional", "sqrt", "equal")),
        ]
        filtering = physics.uplink, not physics.matched, physics.centralised
        power, rate = (
            (physics.optimises_power, physics.fractional_power),
            (physics.uatf, physics.least_squares),
        )
        array = net.correlation is not None, 1 - 1 / net.antennas
        self.context = np.array(context, np.float32)
        self.physics_features = np.array([*filtering, *power, *rate, *array], np.float32)

    def gather(self, matrices: np.ndarray) -> np.ndarray:
        """From ... x K x M to the near links, ... x K x C. A column of K values stays as it is."""
        if matrices.shape[-1] in (1, self.near.shape[1]):
            return matrices
        return matrices[..., np.arange(len(self.near))[:, None], self.near]

    def scatter(self, links: np.ndarray) -> np.ndarray:
        """From ... x K x C back to ... x K x M, with 0 for a far link."""
        return scatter(links, self.near, self.net.rrhs)

    def nearest_ues(self, count: int | None = None) -> np.ndarray:
        """K x `count`, or K x (K - 1): the other UEs whose gains point most nearly each UE's way."""
        direction = np.sqrt(share(self.gain, 1))
        likeness = direction @ direction.T
        np.fill_diagonal(likeness, np.inf)
        return strongest(likeness, (count or max(_NEIGHBOURS, _WHOLE // self.net.ues)) + 1)[:, 1:]


def scatter(values: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
    """... x K x `count` zeros, with `values` at the K x C `columns`. If those are all, they are in order."""
    if values.shape[-1] == count:
        return values
    matrices = np.zeros((*values.shape[:-1], count), values.dtype)
    matrices[..., np.arange(len(columns))[:, None], columns] = values
    return matrices


def strongest(values: np.ndarray, count: int) -> np.ndarray:
    """The columns of each row's `count` largest values, or of all if it has fewer, largest first."""
    count = min(count, values.shape[1])
    columns = np.sort(np.argpartition(-values, count - 1, axis=1)[:, :count], axis=1)
    order = np.argsort(-np.take_along_axis(values, columns, 1), axis=1, kind="stable")
    return np.take_along_axis(columns, order, 1)
