"""A plan's rates from the kernels of this folder."""

from typing import TYPE_CHECKING

import numpy as np

from tpa_env.network.network import Network
from tpa_env.physics.kernels.codes import CODED_LS
from tpa_env.physics.kernels.conjugate import closed_form, ergodic
from tpa_env.physics.kernels.conjugate.beams import pilot_phase
from tpa_env.physics.model.estimate import check_independent
from tpa_env.physics.model.rate import payload
from tpa_env.physics.settings import ESTIMATORS, RRH_POWER_RULES, Physics

if TYPE_CHECKING:
    from tpa_env.physics.fading import Fading


def conjugate_rates(
    net: Network, physics: Physics, fading: "Fading", pilots: np.ndarray, link_pilot: np.ndarray, coded: bool
) -> np.ndarray:
    """K rates, for K x T `pilots` that are all in use."""
    radio, estimator = net.radio, ESTIMATORS.index(physics.estimator)
    if coded and physics.least_squares:
        estimator = CODED_LS
        for linked in (link_pilot.T >= 0)[(link_pilot >= 0).any(axis=0)]:
            check_independent(pilots[linked])
    phase = pilot_phase(pilots.T.copy(), radio.pilot_snr, physics.tau_p or 0, estimator)
    by_rrh = (
        net.beta.T.copy(),
        np.ascontiguousarray(link_pilot.T, np.int16),
        phase,
        RRH_POWER_RULES.index(physics.power_rule),
    )
    if not physics.closed_form:
        efficiency = ergodic.mean_efficiency(fading, *by_rrh, net.antennas, radio.data_snr)
    else:
        mean, scatter = np.empty((net.ues, net.ues)), np.empty(net.ues)
        closed_form.sum_rrhs(mean, scatter, *by_rrh, physics.uatf)
        efficiency = closed_form.spectral_efficiency(mean, scatter, radio.data_snr, net.antennas)
    return payload(pilots.shape[1], radio.frame) * efficiency
