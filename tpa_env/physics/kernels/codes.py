"""Options as kernels take them: a name's index.

A kernel gives each code a branch of its own, so one that it does not know ends in an error or in NaN.
"""

from tpa_env.physics.settings import ESTIMATORS, OBJECTIVES, RRH_POWER_RULES

PROPORTIONAL = RRH_POWER_RULES.index("proportional")
SQRT = RRH_POWER_RULES.index("sqrt")
EQUAL = RRH_POWER_RULES.index("equal")
HELD = len(RRH_POWER_RULES)  # given powers, in place of a rule

JOINT = ESTIMATORS.index("joint")
PER_PILOT = ESTIMATORS.index("per-pilot")
LS = ESTIMATORS.index("ls")
CODED_LS = len(ESTIMATORS)  # zero forcing, which is what `ls` means in a coded plan

FAIR_RATE = OBJECTIVES.index("fair_rate")
SUM_RATE = OBJECTIVES.index("sum_rate")
MIN_RATE = OBJECTIVES.index("min_rate")
