"""Small networks and plans with every awkward feature, and every physics."""

import numpy as np

from tests.helpers import random_network
from tpa_env import Assignment, Network, Physics
from tpa_env.physics.model.filters import FILTERS
from tpa_env.physics.settings import DIRECTIONS

PAIRS = [(direction, processing) for direction in DIRECTIONS for processing in FILTERS]
PLANS = {
    "one pilot each": Assignment.from_links(np.array([[0, 0, -1], [1, -1, 1], [0, -1, 0], [-1, 1, 1]])),
    "several pilots": Assignment.from_links(np.array([[0, 1, -1], [1, -1, 2], [2, 2, 0], [-1, -1, -1]])),
    "coded": Assignment(
        [[1, 0.5], [-1, 2], [1, 1], [0, 1]], [[0, 0, -1], [1, -1, -1], [-1, 0, 0], [-1, -1, 1]], True
    ),
    "an idle RRH and a sender with no link": Assignment(
        [[1, 0], [0, 1], [1, 1], [1, -1]], [[0, -1, -1], [1, -1, -1], [-1, -1, 0], [-1, -1, -1]], True
    ),
}


def correlated(net, seed=0, rank=None):
    """`net` with random correlation."""
    rng = np.random.default_rng(seed)
    size = net.antennas
    roots = rng.standard_normal((*net.shape, size, 2 * (rank or size))).view(complex)
    matrices = roots @ roots.conj().mT
    matrices *= size / np.trace(matrices, axis1=2, axis2=3).real[..., None, None]
    return net.replace(correlation=matrices)


NET = random_network(3, 4, 3, no_path=0, antennas=2)
NETS = {
    "one antenna, with a zero gain": Network(NET.beta * (np.arange(12).reshape(4, 3) != 2)),
    "uncorrelated": NET,
    "correlated": correlated(NET),
    "singular": correlated(Network(NET.beta, 3), rank=1),
}


def every_physics(direction, processing, **options):
    methods = ["ergodic", "uatf"]
    if Physics(direction=direction, processing=processing).has_surrogate:
        methods.append("surrogate")
    return [Physics(direction=direction, processing=processing, method=m, **options) for m in methods]
