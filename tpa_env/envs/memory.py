"""About how much memory a batch will take, so that one which is too large is refused before it takes any.

The constants are rounded up from the arrays that the code keeps, and a test holds them to what it allocates.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.envs.keys import Layout
from tpa_env.errors import TpaError
from tpa_env.physics.settings import Physics

_OBJECT_BYTES = 8_000  # an episode's Python objects
_UE_BYTES = 200  # its arrays with an entry or two for each UE
_OBSERVATION_COPIES = 7  # the space's two bounds, our tables, the last observation and the new one
_COMPLEX = np.dtype(complex).itemsize
_DRAWN = np.dtype(np.complex64).itemsize
_DRAWS_IN_A_BLOCK = 16
_POWER_DRAWS = 128
_MOST_KEPT_DRAWS = 2**30  # in bytes. More are not kept, but drawn again each time


class Sizes(NamedTuple):
    ues: int
    rrhs: int
    budget: int
    antennas: int
    correlated: bool

    @property
    def links(self) -> int:
        return self.ues * self.rrhs

    @property
    def correlation_bytes(self) -> int:
        return _COMPLEX * self.links * self.antennas**2 if self.correlated else 0


def episode_bytes(sizes: Sizes, observed: Iterable[Layout]) -> int:
    """What an episode takes in any environment, most of which is its observation."""
    total = _OBJECT_BYTES + _UE_BYTES * sizes.ues
    for layout in observed:
        bytes_each = _OBSERVATION_COPIES * np.dtype(layout.dtype).itemsize + 2  # and the space's two flags
        total += bytes_each * math.prod(layout.shape)
    return total


def rates_bytes(sizes: Sizes, physics: Physics) -> int:
    """What is kept of one network to work out its rates: the covariances, or the draws of its fading."""
    if physics.closed_form:
        return sizes.correlation_bytes // 2  # of each Hermitian matrix, a triangle
    draws = physics.realizations + _DRAWS_IN_A_BLOCK
    if physics.optimises_power:  # on draws of its own
        draws += _POWER_DRAWS
    each_draw = _DRAWN * (sizes.ues + sizes.budget) * sizes.rrhs * sizes.antennas
    is_kept = physics.realizations * each_draw <= _MOST_KEPT_DRAWS
    kept_bytes = draws * each_draw if is_kept else 0
    return kept_bytes + 2 * sizes.correlation_bytes  # the network's matrices, and their roots


def check_batch(count: int, repeats: int, for_episode: int, for_network: int) -> None:
    """Refuse `count` episodes that would not fit, given the bytes for each of them and for each network."""
    networks_each = min(1, 2 / repeats)  # a group of repeats is on about two networks at a time
    each = for_episode + networks_each * for_network
    most = max(1, int(limits.BATCH_BYTES / each))
    if count > most:
        raise TpaError(
            f"num_envs is {count:,}, past the limit of {most:,}: each episode takes about "
            f"{each / 1e6:,.2f} MB, and a batch may take {limits.BATCH_BYTES / 1e9:g} GB"
        )
