"""Legal plans that owe their score to a gap in the rules. Tables mark them, and they set no record."""

import numpy as np

from tpa_env.physics.objectives import LINK_VALUES
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules

_EVEN = 1.01  # a UE's pilot energy over the mean, which rounding cannot exceed


def escapes_kappa(coded: bool, objective: str, kappa: int | None) -> bool:
    """Kappa is what keeps a plan from having every link, and coded plans need not obey it."""
    return coded and objective in LINK_VALUES and kappa is not None


def overdraws(rules: Rules, plan: Assignment) -> bool:
    """Whether a coded plan's weights give some UE more than one UE's share, of links or of pilot energy.

    A UE gets kappa_u links for each pilot that it sends, however small the weight. And pilot energy is
    pooled, so a heavy row takes it from the others. Pilots of 0 and 1, which are the paper's, pay in full.
    """
    if not plan.coded or not plan.pilots.any():
        return False
    weights = plan.pilots / np.abs(plan.pilots).max()  # K x T
    if np.isin(weights, (0, 1)).all():
        return False
    energy = (weights**2).sum(axis=1)[plan.pilots.any(axis=1)]
    too_many_links = rules.kappa_u is not None and plan.links.sum(axis=1).max() > rules.kappa_u
    return bool(too_many_links or energy.max() > _EVEN * energy.mean())
