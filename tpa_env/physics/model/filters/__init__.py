"""The second stage: from estimates to the vector v with which each link receives, or beams.

A new filter is a module with a `Filter`, and a line in this table.
"""

from tpa_env.physics.model.filters import mmse, mr

FILTERS = {
    "mr": mr.MR,
    "lp-mmse": mmse.LOCAL_PARTIAL,
    "p-mmse": mmse.PARTIAL,
    "mmse": mmse.FULL,
}
