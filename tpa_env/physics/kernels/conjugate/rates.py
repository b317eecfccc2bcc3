"""A plan's rates from the kernels of this folder."""

from typing import TYPE_CHECKING

import numpy as np

from tpa_env.network.network import Network
from tpa_env.physics.kernels.codes import CODED_LS
from tpa_env.physics.kernels.conjugate import closed_form, ergodic
from tpa_env.physics.kernels.conjugate.beams import pilot_phase
from tpa_env.physics.model.rate import payload
from tpa_env.physics.settings import ESTIMATORS, RRH_POWER_RULES, Physics

if TYPE_CHECKING:
    from tpa_env.physics.fading import Fading


def conjugate_rates(
    net: Network, physics: Physics, fading: "Fading", pilots: np.ndarray, link_pilot: np.ndarray, coded: bool
) -> np.ndarray:
    """K rates, for K x T `pilots` that are all in use. For `ls`, a coded plan's are well conditioned."""
    radio = net.radio
    estimator = ESTIMATORS.index(physics.estimator)
    if coded and physics.least_squares:
        estimator = CODED_LS
    phase = pilot_phase(pilots.T.copy(), radio.pilot_snr, physics.tau_p or 0, estimator)
    power = RRH_POWER_RULES.index(physics.power_rule)
    gains = net.beta.T.copy()
    pilot_by_rrh = np.ascontiguousarray(link_pilot.T, np.int16)
    if not physics.closed_form:
        efficiency = ergodic.mean_efficiency(
            fading, gains, pilot_by_rrh, phase, power, net.antennas, radio.data_snr
        )
    else:
        mean = np.empty((net.ues, net.ues))
        scatter = np.empty(net.ues)
        closed_form.sum_rrhs(mean, scatter, gains, pilot_by_rrh, phase, power, physics.uatf)
        efficiency = closed_form.spectral_efficiency(mean, scatter, radio.data_snr, net.antennas)
    return payload(pilots.shape[1], radio.frame) * efficiency
