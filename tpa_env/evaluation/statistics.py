"""Summaries of rates, and paired intervals over networks."""

from typing import Any, NamedTuple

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
        **percentiles(values),
        "unserved": int((values == 0).sum()),
    }


def percentiles(rates: ArrayLike) -> dict[str, float]:
    """The 10th percentile of some rates, and the 5th, which the field calls the 95%-likely rate."""
    if not np.size(rates):
        return dict.fromkeys(("p10_rate", "p5_rate"), np.nan)
    tenth, fifth = np.percentile(np.asarray(rates), [10, 5])
    return {"p10_rate": float(tenth), "p5_rate": float(fifth)}


def mean_interval(scores: ArrayLike) -> Interval:
    """The mean over networks, with its 95% Student-t interval."""
    return paired_ratio(scores, np.ones(np.size(scores)))


def paired_ratio(scores: ArrayLike, reference: ArrayLike) -> Interval:
    """The ratio R of two means over the same n networks, with its 95% Student-t interval.

    For scores a and b, it is R +- t sd(a - R b) / (mean(b) sqrt(n)), with n - 1 degrees of freedom.
    """
    from scipy.special import stdtrit  # slow to import, and `tpa solve` needs no interval

    top = np.asarray(scores, float)
    bottom = np.asarray(reference, float)
    if bottom.sum() <= 0:  # over a negative score, a higher one would have the lower ratio
        return Interval(np.nan, np.nan, np.nan)
    ratio = float(top.sum() / bottom.sum())
    count = len(top)
    if count < 2:
        return Interval(ratio, np.nan, np.nan)
    error = np.std(top - ratio * bottom, ddof=1) / (bottom.mean() * np.sqrt(count))
    arm = float(stdtrit(count - 1, 0.975) * error)
    return Interval(ratio, ratio - arm, ratio + arm)


def win_rate(scores: ArrayLike, reference: ArrayLike) -> float:
    """The share of networks won. A tie is half a win."""
    return float((np.sign(np.subtract(scores, reference)).mean() + 1) / 2)


def compare(scores: Any, policy: str, reference: str) -> dict[str, Any]:
    """Two columns of a table of scores, on the rows that both have."""
    mine, theirs = scores.reindex(columns=[policy, reference]).dropna().to_numpy(float).T
    ratio = dict(zip(("ratio", "low", "high"), paired_ratio(mine, theirs), strict=True))
    wins = win_rate(mine, theirs) if len(mine) else np.nan
    return {"reference": reference, **ratio, "wins": wins, "compared": len(mine)}
