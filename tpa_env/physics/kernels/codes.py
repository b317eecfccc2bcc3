"""Options as kernels take them: a name's index.

A kernel gives each code a branch of its own, so one that it does not know ends in an error or in NaN.
"""

from tpa_env.physics.settings import ESTIMATORS, OBJECTIVES, RRH_POWER_RULES

PROPORTIONAL, SQRT, EQUAL = map(RRH_POWER_RULES.index, ("proportional", "sqrt", "equal"))
HELD = len(RRH_POWER_RULES)
JOINT, PER_PILOT, LS = map(ESTIMATORS.index, ("joint", "per-pilot", "ls"))
CODED_LS = len(ESTIMATORS)
FAIR_RATE, SUM_RATE, MIN_RATE = map(OBJECTIVES.index, ("fair_rate", "sum_rate", "min_rate"))
