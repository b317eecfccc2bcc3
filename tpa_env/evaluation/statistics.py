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
        "p10_rate": float(np.percentile(values, 10)),
        "unserved": int((values == 0).sum()),
    }


def paired_ratio(scores: ArrayLike, reference: ArrayLike) -> Interval:
    """The ratio R of two means over the same n networks, with its 95% Student-t interval.

    For scores a and b, it is R +- t sd(a - R b) / (mean(b) sqrt(n)), with n - 1 degrees of freedom.
    """
    from scipy.special import stdtrit  # slow to import, and `tpa solve` needs no interval

    top, bottom = np.asarray(scores, float), np.asarray(reference, float)
    if not bottom.any():
        return Interval(np.nan, np.nan, np.nan)
    ratio, count = float(top.sum() / bottom.sum()), len(top)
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
