"""What a plan may do."""

from dataclasses import dataclass

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, flag, number, whole
from tpa_env.network.network import Network

_DEFAULT_DENSITY = 0.75


@dataclass(frozen=True)
class Rules:
    """The limits that every plan must obey.

    Args:
        max_pilots: The budget of pilots. A plan may use fewer.
        density: The share of the K x M links, strongest first, that a plan may use. Those are the topology G.
        kappa: The most links per RRH per pilot; None for no limit.
        kappa_u: The most links per UE per pilot; None for no limit.
        induced: If true, an RRH may use a pilot only if at most `kappa` of its neighbours in G send it.
        threshold_db: In place of `density`: G is the links with at least this gain.
    """

    max_pilots: int = 20
    density: float | None = _DEFAULT_DENSITY
    kappa: int | None = 2
    kappa_u: int | None = 20
    induced: bool = False
    threshold_db: float | None = None

    def __post_init__(self) -> None:
        # Plain Python values, so that equal rules print, hash and save alike.
        values = self.__dict__
        values["max_pilots"] = whole("max_pilots", self.max_pilots, 1, limits.PILOTS)
        values["induced"] = flag("induced", self.induced)
        for name in ("kappa", "kappa_u"):
            if values[name] is not None:
                values[name] = whole(name, values[name])
        if self.threshold_db is None:
            values["density"] = number("density", self.density, 0, 1)
            if self.density == 0:
                raise TpaError("density must be above 0, or there is no link to assign")
        elif self.density in (None, _DEFAULT_DENSITY):
            values["threshold_db"] = number("threshold_db", self.threshold_db, -400, 120)
            values["density"] = None
        else:
            raise TpaError("give density or threshold_db, not both")

    def topology(self, net: Network) -> np.ndarray:
        """G, as a boolean K x M matrix. A zero gain is never in it."""
        if self.threshold_db is not None:
            return net.beta >= 10 ** (self.threshold_db / 10) * (1 - 1e-12)
        assert self.density is not None
        order = net.link_order
        count = max(1, round(self.density * net.beta.size))
        weakest = net.beta.item(order[count - 1])
        chosen = net.beta >= weakest if weakest else net.beta > 0
        if count < len(order) and net.beta.item(order[count]) == weakest:  # of tied links, the first count
            chosen.flat[order[count:]] = False
        return chosen
