"""Ours: links by what each adds under the physics."""

from functools import cached_property
from typing import Any

import numpy as np

from tpa_env.association.base import served_only
from tpa_env.association.offers import Strongest, relative_links
from tpa_env.jit import kernel
from tpa_env.physics.incremental.draft import Draft
from tpa_env.physics.kernels.codes import FAIR_RATE
from tpa_env.physics.kernels.conjugate.one_pilot import draft_flip, draft_rates, draft_terms
from tpa_env.physics.kernels.conjugate.screening import may_gain, tangent
from tpa_env.physics.kernels.objectives import rate_objective
from tpa_env.physics.relaxed.slopes import Slopes
from tpa_env.plan.admission import Caps

_DRAFTS = 4  # of `_ranked`
_PASSES = 2  # of `_pruned`, over its candidates


class Worth(Strongest):
    def link_pilot(self, pilots: np.ndarray) -> np.ndarray:
        choose = self._pruned if self.physics.links_cost_power else self._ranked
        while pilots.any():
            link_pilot = choose(pilots)
            served = served_only(pilots, link_pilot)
            if np.array_equal(served, pilots):
                return link_pilot
            pilots = served  # a sender without a link is silent, which changes what the others' are worth
        return np.full(self.net.shape, -1)

    def _ranked(self, pilots: np.ndarray) -> np.ndarray:
        """Links that cost no power do no harm, so the question is which ones the rules have room for.

        Each draft admits them in the order of their worth, given the mean of the drafts before it.
        """
        slopes = Slopes(self.net, self.physics, pilots.astype(float))
        link_pilot = super().link_pilot(pilots)
        on = (link_pilot >= 0).astype(float)
        for _ in range(_DRAFTS):
            order = _by_priority(self.order, slopes.worth(on).ravel())
            link_pilot = self.admitted(order, pilots)
            on = (on + (link_pilot >= 0).astype(float)) / 2
        return link_pilot

    def _pruned(self, pilots: np.ndarray) -> np.ndarray:
        """Start from `relative`'s links, and flip each of `strongest`'s if that raises the fair rate."""
        pilot = pilots.argmax(axis=1)
        links = self.admitted(self._relative_order, pilots) >= 0
        strongest = super().link_pilot(pilots) >= 0
        candidates = self.order[strongest.ravel()[self.order]]
        _flip_greedily(self._model, self.topology, self.caps, pilot, links, candidates)
        return np.where(links, pilot[:, None], -1)

    @cached_property
    def _relative_order(self) -> np.ndarray:
        return self.order[relative_links(self.net.beta).ravel()[self.order]]

    @cached_property
    def _model(self) -> Any:
        """The nearest physics in which a flip is quick: a closed form, and no correlation."""
        net = self.net
        plain = net if net.correlation is None else net.replace(correlation=None)
        return Draft(plain, self.physics.nearest_conjugate()).model


def _by_priority(order: np.ndarray, priority: np.ndarray) -> np.ndarray:
    """The links of `order` by falling `priority`, and ties as they were. One sort of integers does both."""
    bits = priority[order].view(np.int32).astype(np.int64)  # floats that are not negative sort as their bits
    keys = -(bits << 32) + np.arange(len(order))
    return order[np.sort(keys) & 0xFFFFFFFF]


@kernel
def _flip_greedily(
    model: Any, topology: np.ndarray, caps: Caps, pilot: np.ndarray, links: np.ndarray, candidates: np.ndarray
) -> None:
    """Change the boolean K x M `links` in place. A UE that has links keeps one."""
    ues, rrhs = links.shape
    ue_load = np.zeros(ues, np.int64)
    rrh_load = np.zeros((pilot.max() + 1, rrhs), np.int64)
    heard = np.zeros((pilot.max() + 1, rrhs), np.int64)
    for k in range(ues):
        for m in range(rrhs):
            ue_load[k] += links[k, m]
            rrh_load[pilot[k], m] += links[k, m]
        if ue_load[k]:
            for m in range(rrhs):
                heard[pilot[k], m] += topology[k, m]

    terms = draft_terms(model, pilot, links)
    start = draft_rates(model, terms)
    score = rate_objective(FAIR_RATE, start)
    point = tangent(model, terms, start)
    sums = np.empty((3, ues))  # room for `may_gain`
    for turn in range(_PASSES * len(candidates)):
        k, m = divmod(candidates[turn % len(candidates)], rrhs)
        t = pilot[k]
        change = -1 if links[k, m] else 1
        full = ue_load[k] >= caps.kappa_u or rrh_load[t, m] >= caps.kappa
        jammed = caps.induced and heard[t, m] > caps.kappa
        silent = min(ue_load[k], ue_load[k] + change) == 0  # before the flip, or after it
        if silent or (change > 0 and (full or jammed)):
            continue
        if not may_gain(model, terms, pilot, links, (k, m), point, sums):
            continue
        draft_flip(model, terms, pilot, links, k, m)
        rates = draft_rates(model, terms)
        new = rate_objective(FAIR_RATE, rates)
        if new > score:
            score = new
            point = tangent(model, terms, rates)
            ue_load[k] += change
            rrh_load[t, m] += change
        else:
            draft_flip(model, terms, pilot, links, k, m)
