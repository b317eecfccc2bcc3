"""The verdict on each of the paper's claims, under each reading that bears on it."""

from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.special import ndtr, stdtrit

from scripts.paper.claims import (
    BEST_BUDGET_CLAIMS,
    CLAIMS,
    KAPPA_CLAIMS,
    SMWIM,
    Case,
    Margin,
    Measured,
    Reading,
    Solves,
)
from tpa_env.evaluation.statistics import Interval
from tpa_env.report.sheet import Sheet, to_markdown
from tpa_env.report.words import interval

WORDS = ("holds", "unclear", "fails")
_READING_NAMES = ("as printed", "60 pilots", "by fair rate")
_TIE = 1e-9  # in percent. An interval that ends this near to 0 ends at it


def readings(claim: str) -> list[Reading]:
    """The first reading, then each combination of the second ones that bear on the claim, ending with all."""
    # A dry run shows which cases the claim asks for.
    rates: dict[Case, np.ndarray] = defaultdict(lambda: np.ones((1, 1)))
    solves: dict[Case, Solves] = defaultdict(lambda: Solves(np.ones(1), np.ones(1), np.ones(1)))
    CLAIMS[claim](Measured(rates, solves))
    bearing = Reading(
        printed=any(case.policy == "smwim" for case in [*rates, *solves]),
        uncapped=claim in KAPPA_CLAIMS,
        fair=claim in BEST_BUDGET_CLAIMS,
    )
    choices = [(False, True) if bears else (False,) for bears in bearing]
    return [Reading(*taken) for taken in product(*choices)]


def bootstrap(statistic: Callable[[np.ndarray], float], count: int, resamples: int) -> Interval:
    """A statistic of `count` networks, given by their indices, with its 95% interval from resampling them.

    Margins of percentiles have no formula for their error. The plain 2.5% and 97.5% points are too close
    together, so the tails are Phi(-t sqrt(n / (n - 1))), which for a mean gives the Student-t interval.
    """
    rng = np.random.default_rng(0)
    tail = ndtr(stdtrit(count - 1, 0.025) * np.sqrt(count / (count - 1)))
    resampled = [statistic(picked) for picked in rng.integers(count, size=(resamples, count))]
    return Interval(statistic(np.arange(count)), *np.quantile(resampled, [tail, 1 - tail]))


def verdict(margin: Margin, measured: Measured, resamples: int) -> str:
    networks = len(measured.rates[SMWIM])
    found = bootstrap(lambda picked: margin(measured._replace(picked=picked)), networks, resamples)
    if found.low > _TIE:
        word = "holds"
    elif found.high < -_TIE:
        word = "fails"
    else:
        word = "unclear"
    return f"{word}: {interval(*found, digits=1)}"


def claims_tables(columns: dict[str, Measured], resamples: int) -> str:
    """In Markdown: how many claims hold, and then every verdict."""
    rows = []
    tallies: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for claim, margin in CLAIMS.items():
        words: dict[str, list[str]] = defaultdict(list)
        for reading in readings(claim):
            cells = [
                verdict(margin, under._replace(reading=reading), resamples) for under in columns.values()
            ]
            taken = ", ".join(name for name, on in zip(_READING_NAMES, reading, strict=True) if on)
            rows.append([f"... {taken}" if taken else claim, *cells])
            for column, cell in zip(columns, cells, strict=True):
                words[column].append(cell.partition(":")[0])
        for column, found in words.items():
            tallies["The first readings"][column][found[0]] += 1
            tallies["The second readings"][column][found[-1]] += 1
            tallies["Each claim's kindest reading"][column][min(found, key=WORDS.index)] += 1
    counts = []
    for name, by_column in tallies.items():
        cells = [" / ".join(str(tally[word]) for word in WORDS) for tally in by_column.values()]
        counts.append([name, *cells])
    summary = Sheet("", [f"Of {len(CLAIMS)} claims: {' / '.join(WORDS)}", *columns], counts, [])
    return to_markdown(summary) + "\n" + to_markdown(Sheet("", ["Claim", *columns], rows, []))
