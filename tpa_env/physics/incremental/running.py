"""The closed-form downlink `mr` rates of a batch of B growing plans, from terms that are kept between steps.

A further link of a UE that already sends changes one RRH's terms. A new sender changes the pilot energy, and
so every estimate.
"""

from typing import NamedTuple

import numpy as np

from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.kernels.conjugate import closed_form
from tpa_env.physics.kernels.conjugate.beams import pilot_phase
from tpa_env.physics.settings import ESTIMATORS, RRH_POWER_RULES, Physics

_CONSTANTS = np.dtype(
    (
        np.record,
        [(name, "f8") for name in ("pilot_snr", "data_snr")]
        + [(name, "i8") for name in ("frame", "antennas", "power", "estimator", "tau_p", "uatf")],
    )
)


class Terms(NamedTuple):
    constants: np.ndarray  # B records
    gains: np.ndarray  # B x M x K
    pilot_by_rrh: np.ndarray  # B x M x K: the plan that the sums belong to
    mean: np.ndarray  # B x K x K, and
    scatter: np.ndarray  # B x K: the sums of `closed_form`

    @classmethod
    def empty(cls, count: int, ues: int, rrhs: int) -> "Terms":
        by_rrh = np.empty((count, rrhs, ues)), np.empty((count, rrhs, ues), np.int16)
        return cls(np.zeros(count, _CONSTANTS), *by_rrh, np.empty((count, ues, ues)), np.empty((count, ues)))

    def start(self, b: int, net: Network, physics: Physics) -> None:
        radio = net.radio
        codes = RRH_POWER_RULES.index(physics.power_rule), ESTIMATORS.index(physics.estimator)
        sizes = radio.pilot_snr, radio.data_snr, radio.frame, net.antennas
        self.constants[b], self.gains[b] = (*sizes, *codes, physics.tau_p or 0, physics.uatf), net.beta.T


@kernel
def update(
    terms: Terms,
    pilots: np.ndarray,
    link_pilot: np.ndarray,
    wanted: np.ndarray,
    new_link: np.ndarray,
    rates: np.ndarray,
) -> None:
    """Write the B x K `rates` of the `wanted` plans. The other arrays are as for `BatchRates`."""
    _, ues, rrhs = link_pilot.shape
    for b in range(len(rates)):
        if not wanted[b]:
            continue
        own, gains, by_rrh = terms.constants[b], terms.gains[b], terms.pilot_by_rrh[b]
        mean, scatter, uatf = terms.mean[b], terms.scatter[b], own.uatf > 0
        phase = pilot_phase(_used_pilots(pilots[b]), own.pilot_snr, own.tau_p, own.estimator)
        if new_link[b] < 0:
            for m in range(rrhs):
                for k in range(ues):
                    by_rrh[m, k] = link_pilot[b, k, m]
            closed_form.sum_rrhs(mean, scatter, gains, by_rrh, phase, own.power, uatf)
        else:  # RRH m's terms go out without the link, and come in with it
            k, m = divmod(new_link[b], rrhs)
            closed_form.add_rrh(mean, scatter, gains[m], by_rrh[m], phase, own.power, uatf, -1.0)
            by_rrh[m, k] = link_pilot[b, k, m]
            closed_form.add_rrh(mean, scatter, gains[m], by_rrh[m], phase, own.power, uatf, 1.0)
        efficiency = closed_form.spectral_efficiency(mean, scatter, own.data_snr, own.antennas)
        share = closed_form.payload(len(phase.sent), own.frame)
        for k in range(ues):
            rates[b, k] = share * efficiency[k]


@kernel
def _used_pilots(pilots: np.ndarray) -> np.ndarray:
    """T x K: the first columns of `pilots`, up to one that nobody sends."""
    sent = np.empty(pilots.shape[::-1])
    for t in range(len(sent)):
        senders = 0
        for k in range(len(pilots)):
            sent[t, k] = pilots[k, t]
            senders += pilots[k, t]
        if not senders:
            return sent[:t]
    return sent
