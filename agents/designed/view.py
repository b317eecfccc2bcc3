"""A problem as the planners take it, with the links and the UEs that are worth a look."""

import numpy as np

from agents.core.interfaces import Problem
from agents.core.layers import scatter
from agents.core.scales import columns, share
from tpa_env.extend import Caps

RULES_FEATURES = 9
PHYSICS_FEATURES = 9
_LARGEST_SNR = 1e10  # products of gains then stay within single precision

# A small network is seen whole. In a larger one a UE looks at its strongest RRHs and its nearest UEs, about
# as many as it meets in training, so that the layers' cost grows with K and not with K M or K^2.
_WHOLE = 20_000  # links, or pairs of UEs
_RRHS = 100
_NEIGHBOURS = 128


class View:
    """A problem in single precision.

    Attributes:
        gain, topology: K x M: the SNR at an RRH's full data power, and G as 0 and 1.
        near: K x C: the RRHs that each UE looks at. Unless those are all, the strongest come first.
        rules_features: The rules and the power rule, as RULES_FEATURES numbers from 0 to 2.
        physics_features: PHYSICS_FEATURES numbers, which are all 0 for the paper's physics.
    """

    def __init__(self, problem: Problem) -> None:
        net, rules, physics = problem
        self.net = net
        self.rules = rules
        self.physics = physics
        self.budget = min(rules.max_pilots, net.ues)
        self.caps = Caps.of(rules, net.shape)
        self.gain = np.minimum(net.beta * net.radio.data_snr, _LARGEST_SNR).astype(np.float32)
        self.topology = rules.topology(net).astype(np.float32)
        count = max(_RRHS, _WHOLE // net.ues)
        if count < net.rrhs:
            self.near = strongest(self.gain, count)
        else:
            self.near = np.tile(np.arange(net.rrhs), (net.ues, 1))

        # Each is scaled to be near 1/2 at the usual rules, and stops at 2, past which training has no cases.
        power_rules = {name: physics.rrh_power_rule == name for name in ("proportional", "sqrt", "equal")}
        self.rules_features = columns(
            per_pilot=min(4 / self.budget, 2),
            most_overhead=min(5 * self.budget / net.radio.frame, 2),
            per_kappa=1 / (rules.kappa or np.inf),
            per_kappa_u=min(5 / (rules.kappa_u or np.inf), 2),
            induced=rules.induced,
            per_antenna=1 / net.antennas,
            **power_rules,
        )
        self.physics_features = columns(
            uplink=physics.uplink,
            mmse_filter=not physics.matched,
            centralised=physics.centralised,
            optimised_power=physics.optimises_power,
            fractional_power=physics.fractional_power,
            uatf=physics.uatf,
            least_squares=physics.least_squares,
            correlated=net.correlation is not None,
            more_antennas=1 - 1 / net.antennas,
        )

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
        count = count or max(_NEIGHBOURS, _WHOLE // self.net.ues)
        return strongest(likeness, count + 1)[:, 1:]  # the first is the UE itself


def strongest(values: np.ndarray, count: int) -> np.ndarray:
    """The columns of each row's `count` largest values, or of all if it has fewer, largest first."""
    count = min(count, values.shape[1])
    chosen = np.sort(np.argpartition(-values, count - 1, axis=1)[:, :count], axis=1)
    order = np.argsort(-np.take_along_axis(values, chosen, 1), axis=1, kind="stable")
    return np.take_along_axis(chosen, order, 1)
