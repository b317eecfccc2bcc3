"""Summaries of rates, and paired bootstrap intervals over networks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tpa_env.physics.model.rate import fair_rate


class Interval(NamedTuple):
    value: float
    low: float
    high: float


def summary(rates: ArrayLike) -> dict[str, float]:
    """One network's figures. An unserved UE counts in each."""
    values = np.asarray(rates)
    return {
        "fair_rate": float(fair_rate(values)),
        "sum_rate": float(values.sum()),
        "min_rate": float(values.min()),
        "p10_rate": float(np.percentile(values, 10)),
        "unserved": int((values == 0).sum()),
    }


def bootstrap(statistic: Callable[[np.ndarray], float], count: int, resamples: int = 2000) -> Interval:
    """A statistic of `count` networks, given by their indices, with its 95% percentile interval.

    All that the statistic compares is resampled together, which is what makes the interval paired.
    """
    value, rng = statistic(np.arange(count)), np.random.default_rng(0)
    if count < 2:
        return Interval(value, np.nan, np.nan)
    low, high = np.percentile(
        [statistic(rng.integers(count, size=count)) for _ in range(resamples)], [2.5, 97.5]
    )
    return Interval(value, float(low), float(high))


def paired_ratio(scores: ArrayLike, reference: ArrayLike) -> Interval:
    """The ratio of two means over the same networks."""
    top, bottom = np.asarray(scores), np.asarray(reference)
    if not bottom.any():
        return Interval(np.nan, np.nan, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return bootstrap(lambda picked: top[picked].sum() / bottom[picked].sum(), len(top))


def win_rate(scores: ArrayLike, reference: ArrayLike) -> float:
    """The share of networks won. A tie is half a win."""
    return float((np.sign(np.subtract(scores, reference)).mean() + 1) / 2)
