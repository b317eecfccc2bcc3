"""The power rules that are a formula. b_k is the sum of UE k's gains over its links.

In the book, `sqrt` is (6.36), and the centralised `fractional` is (7.43) with the exponents -1/2 and 1/2.
"""

from collections.abc import Callable
from typing import NamedTuple

from tpa_env.network.radio import Radio
from tpa_env.physics.model.arrays import Array, namespace, ratio, root
from tpa_env.physics.model.filters.base import neighbours


class Linked(NamedTuple):
    """What a rule may use. All are K x M."""

    links: Array
    """In [0, 1]."""
    gains: Array
    norms: Array = None
    """In the downlink, E|v|^2 of the precoder. For the matched filter that is the estimate's variance."""

    @property
    def weakness(self) -> Array:
        """K: b_k^-1/2, and 0 for a UE that is not served."""
        return ratio(1.0, root(namespace(self.links).sum(self.links * self.gains, axis=-1)))


def _split(claim: Callable[[Linked], Array]) -> Callable[[Linked], Array]:
    """Each RRH with a link spends all its power, in proportion to its links' claims."""

    def shares(given: Linked) -> Array:
        claims = given.links * claim(given)
        return ratio(claims, namespace(claims).sum(claims, axis=-2, keepdims=True))

    return shares


def _one_scale(given: Linked) -> Array:
    """A whole precoder gets x_k = (b_k w_k)^-1/2, over the largest sum of x_i w_i at one of its RRHs.

    w_k is the largest part of E|v_k|^2 at any RRH, so no RRH can pass its budget.
    """
    xp = namespace(given.norms)
    parts = ratio(given.norms, xp.sum(given.norms, axis=-1, keepdims=True))
    largest = xp.max(parts, axis=-1, keepdims=True)
    wish = ratio(given.weakness[..., None], root(largest))
    load = xp.sum(given.links * wish * largest, axis=-2, keepdims=True)
    return parts * ratio(wish, xp.max(given.links * load, axis=-1, keepdims=True))


def _full(given: Linked) -> Array:
    return namespace(given.links).max(given.links, axis=-1)


def _relative_weakness(given: Linked) -> Array:
    """b_k^-1/2, over the largest b_i^-1/2 in S_k."""
    nearby = neighbours(given.links) * given.weakness[..., None, :]
    return ratio(given.weakness, namespace(nearby).max(nearby, axis=-1))


LOCAL = {
    "proportional": _split(lambda given: given.norms),
    "sqrt": _split(lambda given: root(given.gains)),
    "equal": _split(lambda given: 1.0),
    "fractional": _split(lambda given: given.norms * given.weakness[..., None]),
}
CENTRALISED = {"fractional": _one_scale}
UPLINK = {"full": _full, "fractional": _relative_weakness}
"""These give shares of a UE's budget."""


def uplink_powers(rule: str, given: Linked, radio: Radio) -> Array:
    """K powers, as shares of an RRH's budget like all others."""
    return radio.uplink_power_w / radio.data_power_w * UPLINK[rule](given)
