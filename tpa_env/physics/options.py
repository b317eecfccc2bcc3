"""The names that select the physics. Kernels take a name's index."""

METHODS = ("ergodic", "uatf", "surrogate")
POWERS = ("proportional", "sqrt", "equal")
ESTIMATORS = ("joint", "per-pilot", "ls")
OBJECTIVES = ("fair_rate", "sum_rate", "min_rate", "weight")

PROPORTIONAL, SQRT, EQUAL = range(3)
JOINT, PER_PILOT, LS, CODED_LS = range(4)
FAIR_RATE, SUM_RATE, MIN_RATE, WEIGHT = range(4)

FAIR_FLOOR = 0.01
"""Added to each rate in `fair_rate`, so that an unserved UE costs much, but not everything."""
