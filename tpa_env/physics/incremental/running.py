"""The closed-form downlink `mr` rates of a batch of B growing plans, from terms that are kept between steps.

A further link of a UE that already sends changes one RRH's terms. A new sender changes the pilot energy, and
so every estimate.
"""

import numpy as np

from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.incremental.routes import Batch, Constants
from tpa_env.physics.kernels.conjugate import closed_form
from tpa_env.physics.kernels.conjugate.beams import pilot_phase
from tpa_env.physics.settings import Physics


class RunningTerms:
    def __init__(self, physics: Physics, count: int, ues: int, rrhs: int) -> None:
        self._constants = Constants(physics, count)
        self._gains = np.empty((count, rrhs, ues))
        self.terms = (
            np.zeros((count, rrhs, ues), np.int16),
            np.zeros((count, ues, ues)),
            np.zeros((count, ues)),
        )
        """Each plan's `link_pilot`, RRH by UE, and the sums `mean` and `scatter` of `closed_form` for it."""

    def load(self, slot: int, net: Network, seed: int) -> None:
        self._constants.load(slot, net)
        self._gains[slot, :, : net.ues] = net.beta.T
        self._gains[slot, :, net.ues :] = 0

    def update(self, batch: Batch, wanted: np.ndarray) -> None:
        _update(self._constants.table, self._gains, self.terms, tuple(batch), wanted)


@kernel
def _update(
    constants: np.ndarray,
    all_gains: np.ndarray,
    terms: tuple[np.ndarray, ...],
    plans: tuple[np.ndarray, ...],  # a `Batch`, as a plain tuple, which Numba takes microseconds sooner
    wanted: np.ndarray,
) -> None:
    batch = Batch(*plans)
    all_by_rrh, all_means, all_scatters = terms
    _, ues, rrhs = batch.link_pilot.shape
    for b in range(len(wanted)):
        if not wanted[b]:
            continue
        own = constants[batch.slots[b]]
        gains = all_gains[batch.slots[b]]
        link_pilot = batch.link_pilot[b]
        by_rrh = all_by_rrh[b]
        mean = all_means[b]
        scatter = all_scatters[b]
        uatf = own.uatf > 0
        sent, number = _used_pilots(batch.pilots[b])
        # Padding adds UEs, but none of their pilot power to the pool.
        phase = pilot_phase(sent, own.pilot_snr * (own.ues / ues), own.tau_p, own.estimator)
        if batch.new_link[b] < 0:
            for m in range(rrhs):
                for k in range(ues):
                    by_rrh[m, k] = number[np.uint64(link_pilot[k, m] + 1)]
            closed_form.sum_rrhs(mean, scatter, gains, by_rrh, phase, own.power, uatf)
        else:  # RRH m's terms go out without the link, and come in with it
            k, m = divmod(batch.new_link[b], rrhs)
            closed_form.add_rrh(mean, scatter, gains[m], by_rrh[m], phase, own.power, uatf, -1.0)
            by_rrh[m, k] = number[link_pilot[k, m] + 1]
            closed_form.add_rrh(mean, scatter, gains[m], by_rrh[m], phase, own.power, uatf, 1.0)
        efficiency = closed_form.spectral_efficiency(mean, scatter, own.data_snr, own.antennas)
        share = closed_form.payload(len(sent), own.frame)
        for k in range(ues):
            batch.rates[b, k] = share * efficiency[k]


@kernel
def _used_pilots(pilots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns of `pilots` that are sent, as T x K; and -1, then each column's number among them."""
    sent = np.empty(pilots.shape[::-1])
    number = np.empty(pilots.shape[1] + 1, np.int16)
    number.fill(0)
    for k in range(len(pilots)):
        for t in range(len(sent)):
            number[np.uint64(t + 1)] |= pilots[k, t]
    number[0] = -1
    used = 0
    for t in range(len(sent)):
        is_sent = number[t + 1] != 0
        number[t + 1] = used
        if is_sent:
            for k in range(len(pilots)):
                sent[np.uint64(used), k] = pilots[k, t]
            used += 1
    return sent[:used], number
