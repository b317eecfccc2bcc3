"""Maximum ratio, or in the downlink conjugate beamforming: v is the estimate, as in the paper's (12)."""

from tpa_env.physics.model.filters.base import Filter

MR = Filter(
    combine=lambda estimates, known: estimates,
    centralised=False,
    local_powers=("proportional", "sqrt", "equal", "fractional", "fair", "max-min"),
    matched=True,
)
