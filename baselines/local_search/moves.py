"""The annealer's two kinds of move.

Where the physics has kernels, `search.model` holds them, `draft` is None, and all of this is compiled.
Elsewhere Python runs `move_pilots` as it stands, and `draft` gives the rates.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from baselines.local_search.overlap import promising_move
from tpa_env.extend import (
    OBJECTIVES,
    Caps,
    Draft,
    draft_flip,
    draft_rates,
    draft_terms,
    kernel,
    rate_objective,
    strongest_first,
)

WEIGHT = OBJECTIVES.index("weight")
COVERAGE = OBJECTIVES.index("coverage")
# A draw below the first silences a UE, and one below the second moves it. Any other swaps two UEs.
_SILENCE = 0.05
_MOVE = 0.4
_TRIES = 30  # random moves, of which the overlap picks one. With many more it picks the same few again
NO_LINKS = np.zeros((0, 0), dtype=bool)
NO_OVERLAP = np.zeros((0, 0))


class Search(NamedTuple):
    """What stays fixed in one search."""

    model: Any
    objective: int
    order: np.ndarray  # the links of G, as k M + m, in the order in which the rules admit them
    topology: np.ndarray
    caps: Caps
    budget: int
    offered: np.ndarray = NO_LINKS  # K x M: links that a served UE asks for anew at each pilot move
    overlap: np.ndarray = NO_OVERLAP  # K x K: without it, pilot moves are blind


@kernel
def _score(search: Search, terms: Any, links: np.ndarray) -> float:
    if search.objective == WEIGHT:
        return (search.model.beta * links).sum()
    if search.objective == COVERAGE:
        return float(links.sum())
    return rate_objective(search.objective, draft_rates(search.model, terms))


@register_jitable
def score_anew(search: Search, draft: Draft | None, pilot: np.ndarray, links: np.ndarray) -> float:
    """The objective of K pilot numbers and boolean K x M links."""
    if draft is not None:
        return rate_objective(search.objective, draft.rates(pilot, links))
    return _score(search, draft_terms(search.model, pilot, links), links)


@register_jitable
def _accepts(new: float, old: float, temperature: float, rng: np.random.Generator) -> bool:
    """Metropolis' rule, with `temperature` as a share of the score."""
    return new >= old or new - old > temperature * old * np.log(rng.random() + 1e-300)


@kernel
def legal(search: Search, pilot: np.ndarray, links: np.ndarray) -> np.ndarray:
    """What the rules leave of `links`, or of `search.offered` for the UEs that have a link."""
    offered = np.empty(links.shape, np.int64)
    for k in range(len(links)):
        asks = search.offered[k] if len(search.offered) and links[k].any() else links[k]
        for m in range(links.shape[1]):
            offered[k, m] = pilot[k] if asks[m] else -1
    return strongest_first(search.order, search.topology, offered, search.caps) >= 0


def move_pilots(
    search: Search,
    draft: Draft | None,
    pilot: np.ndarray,
    links: np.ndarray,
    moves: int,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    """Swap two UEs' pilots, move one, or silence or wake one. Links that no longer fit are dropped.

    It works in place: if a kernel returns arrays after Ctrl-C, Numba raises a SystemError instead.
    """
    score = score_anew(search, draft, pilot, links)
    for _ in range(moves):
        new_pilot = pilot.copy()
        new_links = links.copy()
        kind = rng.random()
        k = int(rng.random() * len(pilot))
        j = int(rng.random() * len(pilot))
        if not links[k].any():
            new_links[k] = search.topology[k]
            new_pilot[k] = int(rng.random() * search.budget)
        elif kind < _SILENCE:
            new_links[k] = False
        elif len(search.overlap):
            promising_move(search.overlap, new_pilot, search.budget, min(_TRIES, len(pilot) // 2), rng)
        elif kind < _MOVE or pilot[k] == pilot[j]:
            new_pilot[k] = int(rng.random() * search.budget)
        else:
            new_pilot[k], new_pilot[j] = pilot[j], pilot[k]
        new_links = legal(search, new_pilot, new_links)
        new = score_anew(search, draft, new_pilot, new_links)
        if _accepts(new, score, temperature, rng):
            pilot[:] = new_pilot
            links[:] = new_links
            score = new


compiled_move_pilots = kernel(move_pilots)


@kernel
def flip_links(
    search: Search,
    pilot: np.ndarray,
    links: np.ndarray,
    moves: int,
    temperature: float,
    rng: np.random.Generator,
) -> float:
    """Add and remove single links, in place, and return the score."""
    model = search.model
    caps = search.caps
    rrhs = links.shape[1]
    ue_load = links.sum(axis=1)
    rrh_load = np.zeros((search.budget, rrhs), np.int64)  # each RRH's links on each pilot
    heard = np.zeros((search.budget, rrhs), np.int64)  # the senders of each pilot that it hears
    for k in np.nonzero(ue_load)[0]:
        rrh_load[pilot[k]] += links[k]
        heard[pilot[k]] += search.topology[k]
    terms = draft_terms(model, pilot, links)
    score = _score(search, terms, links)
    for _ in range(moves):
        k, m = divmod(search.order[int(rng.random() ** 2 * len(search.order))], rrhs)  # mostly strong links
        t = pilot[k]
        change = -1 if links[k, m] else 1
        full = ue_load[k] >= caps.kappa_u or rrh_load[t, m] >= caps.kappa
        jammed = caps.induced and heard[t, m] > caps.kappa
        wakes_or_silences = min(ue_load[k], ue_load[k] + change) == 0  # which only a pilot move may do
        if wakes_or_silences or (change > 0 and (full or jammed)):
            continue
        draft_flip(model, terms, pilot, links, k, m)
        if search.objective == WEIGHT:
            new = score + change * model.beta[k, m]
        elif search.objective == COVERAGE:
            new = score + change
        else:
            new = _score(search, terms, links)
        if _accepts(new, score, temperature, rng):
            score = new
            ue_load[k] += change
            rrh_load[t, m] += change
        else:
            draft_flip(model, terms, pilot, links, k, m)
    return score
