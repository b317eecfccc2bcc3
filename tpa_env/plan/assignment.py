"""A plan: what each UE sends, and which RRH listens."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tpa_env import limits
from tpa_env.errors import TpaError, flag, whole
from tpa_env.network.network import frozen, real_matrix
from tpa_env.values import arguments_of


class Assignment:
    """A pilot assignment and its links. `check` says whether it obeys a set of rules.

    Args:
        pilots: K x T, the paper's X: the weight that each UE puts on each orthogonal pilot.
        link_pilot: K x M, the pilot of each link, or -1 for no link.
        coded: Whether RRHs decode over several pilots, as after LRMC or MDS.
        info: The solver's remarks. `status` is "optimal" or "limit", and `gap` is how far off it may be.
    """

    def __init__(
        self,
        pilots: ArrayLike,
        link_pilot: ArrayLike,
        coded: bool = False,
        *,
        info: Mapping[str, Any] | None = None,
    ) -> None:
        sent = real_matrix("pilots", pilots, "UE by pilot")
        links = real_matrix("link_pilot", link_pilot, "UE by RRH")
        limits.check_size(*links.shape)
        count = whole("the number of pilots", sent.shape[1], 0, limits.PILOTS)
        if len(sent) != len(links):
            raise TpaError(f"pilots has {len(sent)} UEs but link_pilot has {len(links)}")
        if links.dtype.kind == "b":
            raise TpaError("link_pilot must hold each link's pilot number or -1, not true and false")
        wrong = ~((links >= -1) & (links < count) & (links == np.floor(links)))
        if wrong.any():
            k, m = np.argwhere(wrong)[0]
            raise TpaError(f"link_pilot[{k}, {m}] is {links[k, m]:g}: not -1 or one of the {count} pilots")
        self.pilots = frozen("pilots", sent)
        self.link_pilot = frozen("link_pilot", links, np.int64)
        self.coded = flag("coded", coded)
        self.info = dict(info or {})

    @classmethod
    def from_links(cls, link_pilot: np.ndarray, info: Mapping[str, Any] | None = None) -> "Assignment":
        """The uncoded plan in which each UE sends just the pilots of its links, renumbered without gaps."""
        link_pilot = real_matrix("link_pilot", link_pilot, "UE by RRH")
        ues, rrhs = np.nonzero(link_pilot >= 0)
        used, numbers = np.unique(link_pilot[ues, rrhs], return_inverse=True)
        pilots = np.zeros((len(link_pilot), len(used)))
        pilots[ues, numbers] = 1
        links = np.full(link_pilot.shape, -1)
        links[ues, rrhs] = numbers
        return cls(pilots, links, info=info)

    def replace(self, **changes: Any) -> "Assignment":
        """A checked copy in which the named fields differ, as in `plan.replace(coded=True)`."""
        return Assignment(**arguments_of(Assignment, self, changes))

    @property
    def links(self) -> np.ndarray:
        """The links, as a boolean K x M matrix. The paper calls them G_E."""
        return self.link_pilot >= 0

    @property
    def pilots_used(self) -> int:
        """T, the number of pilots that some UE sends."""
        return int(self.pilots.any(axis=0).sum())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Assignment)
            and self.coded == other.coded
            and np.array_equal(self.pilots, other.pilots)
            and np.array_equal(self.link_pilot, other.link_pilot)
        )

    def __repr__(self) -> str:
        return f"Assignment(pilots={self.pilots_used}, links={self.links.sum()}, coded={self.coded})"


def renumbered(link_pilot: np.ndarray, pilots: np.ndarray) -> np.ndarray:
    """`link_pilot` once the unused columns of the K x T `pilots` are dropped."""
    numbers = np.append(np.cumsum(pilots.any(axis=0)) - 1, -1)  # the last entry is for -1, no link
    return numbers[link_pilot]
