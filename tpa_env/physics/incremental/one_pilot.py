"""The closed-form rates of a batch of plans in which each UE sends one pilot, all in one kernel call."""

import numpy as np

from tpa_env import limits
from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.incremental.routes import Batch, Constants
from tpa_env.physics.kernels import surrogate
from tpa_env.physics.kernels.conjugate import one_pilot
from tpa_env.physics.kernels.conjugate.beams import pilot_energy
from tpa_env.physics.kernels.conjugate.closed_form import payload
from tpa_env.physics.kernels.covariances import Form, pack
from tpa_env.physics.model.filters import FILTERS
from tpa_env.physics.model.filters.mmse import PARTIAL
from tpa_env.physics.settings import Physics

_WORD_BITS = 63  # of an int64, without its sign


class ConjugateBeams:
    """Downlink `mr`."""

    def __init__(self, physics: Physics, count: int, ues: int, rrhs: int) -> None:
        self._constants = Constants(physics, count)
        self._beta = np.empty((count, ues, rrhs))

    def load(self, slot: int, net: Network, seed: int) -> None:
        self._constants.load(slot, net)
        self._beta[slot, : net.ues] = net.beta

    def update(self, batch: Batch, wanted: np.ndarray) -> None:
        _downlink(self._constants.table, self._beta, batch, wanted)


class CentralisedUplink(ConjugateBeams):
    """The surrogate of uplink `p-mmse` and `mmse`, for covariances of one `form`."""

    def __init__(self, physics: Physics, form: Form, count: int, ues: int, rrhs: int) -> None:
        super().__init__(physics, count, ues, rrhs)
        self._form = form
        self._channel = form.empty(count, ues=ues, rrhs=rrhs)
        partial = FILTERS[physics.processing] is PARTIAL
        self._options = partial, physics.fractional_power, form.unrolled()  # as the kernels take them

    def load(self, slot: int, net: Network, seed: int) -> None:
        super().load(slot, net, seed)
        pack(net, self._form, self._channel[slot])

    def update(self, batch: Batch, wanted: np.ndarray) -> None:
        _, ues, rrhs = self._beta.shape
        if ues * ues * rrhs > limits.MATRIX_VALUES:  # only then can a pilot be too crowded
            senders = batch.pilots[wanted].sum(axis=1)  # of each plan's pilots
            limits.check_pairs(int((senders**2).sum(axis=1).max()) // 2, rrhs)
        _uplink(self._constants.table, self._beta, self._channel, *self._options, batch, wanted)

    def rates(self, slot: int, pilot: np.ndarray, links: np.ndarray) -> np.ndarray:
        """One plan's K rates, from K pilot numbers, with -1 for a silent UE, and boolean K x M links."""
        return _uplink_rates(
            self._constants.table, self._beta, self._channel, *self._options, slot, pilot, links
        )


@kernel
def _pilots_and_links(link_pilot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """K pilot numbers, with -1 for a silent UE, and boolean K x M links."""
    pilot = np.empty(len(link_pilot), np.int64)
    links = np.empty(link_pilot.shape, np.bool_)
    for k in range(len(pilot)):
        highest = link_pilot[k, 0]
        for m in range(link_pilot.shape[1]):
            highest = max(highest, link_pilot[k, m])
            links[k, m] = link_pilot[k, m] >= 0
        pilot[k] = highest
    return pilot, links


@kernel
def _downlink(constants: np.ndarray, beta: np.ndarray, batch: Batch, wanted: np.ndarray) -> None:
    for b in range(len(wanted)):
        if not wanted[b]:
            continue
        own = constants[batch.slots[b]]
        gains = beta[batch.slots[b], : own.ues]
        model = one_pilot.Model(
            beta=gains,
            pilot_snr=own.pilot_snr,
            data_snr=own.data_snr,
            antennas=own.antennas,
            frame=own.frame,
            power=own.power,
            uatf=own.uatf > 0,
            tau_p=own.tau_p,
            held=gains,  # never read under a rule
        )
        pilot, links = _pilots_and_links(batch.link_pilot[b, : own.ues])
        for k, rate in enumerate(one_pilot.rates(model, pilot, links)):
            batch.rates[b, k] = rate


@kernel
def _uplink(
    constants: np.ndarray,
    beta: np.ndarray,
    channel: np.ndarray,
    partial: bool,
    fractional: bool,
    fixed: tuple[int, ...],
    batch: Batch,
    wanted: np.ndarray,
) -> None:
    for b in range(len(wanted)):
        if not wanted[b]:
            continue
        slot = batch.slots[b]
        pilot, links = _pilots_and_links(batch.link_pilot[b, : constants[slot].ues])
        rates = _uplink_rates(constants, beta, channel, partial, fractional, fixed, slot, pilot, links)
        for k, rate in enumerate(rates):
            batch.rates[b, k] = rate


@kernel
def _uplink_rates(
    constants: np.ndarray,
    beta: np.ndarray,
    channel: np.ndarray,
    partial: bool,
    fractional: bool,
    fixed: tuple[int, ...],
    slot: int,
    pilot: np.ndarray,
    links: np.ndarray,
) -> np.ndarray:
    """K rates on the network in `slot`, from K pilot numbers, with -1 for a silent UE, and K x M links."""
    own = constants[slot]
    senders = 0
    used = 0  # pilots
    for k, t in enumerate(pilot):
        is_first = t >= 0
        for earlier in pilot[:k]:
            is_first &= earlier != t
        senders += t >= 0
        used += is_first
    energy = pilot_energy(own.tau_p or used, own.ues, own.pilot_snr / own.data_snr, senders)
    sent = np.zeros((own.ues, 1))
    for k in range(own.ues):
        sent[k, 0] = np.sqrt(energy) if pilot[k] >= 0 else 0.0

    near = _neighbours(links)
    powers = _powers(beta[slot], links, near, fractional) * own.uplink_share
    if not partial:
        near.fill(1)
    rates = surrogate.efficiency(channel[slot], pilot, sent, links, near, powers, own.antennas, fixed)
    for k in range(own.ues):
        rates[k] *= payload(used, own.frame)
    return rates


@kernel
def _neighbours(links: np.ndarray) -> np.ndarray:
    """The twin of `filters.base.neighbours`. Each UE's links are the bits of a few words."""
    ues, rrhs = links.shape
    words = np.zeros((rrhs // _WORD_BITS + 1, ues), np.int64)
    near = np.zeros((ues, ues))
    for w in range(len(words)):
        for k in range(ues):
            word = np.int64(0)
            for bit in range(min(_WORD_BITS, rrhs - _WORD_BITS * w)):
                word |= np.int64(links[k, np.uint64(_WORD_BITS * w + bit)]) << bit
            words[w, k] = word
        for k in range(ues):
            for j in range(ues):
                near[k, j] = 1.0 if (words[w, k] & words[w, j] != 0) | (j == k) else near[k, j]
    return near


@kernel
def _powers(beta: np.ndarray, links: np.ndarray, near: np.ndarray, fractional: bool) -> np.ndarray:
    """The twin of `power.fixed.UPLINK`: K shares of a UE's budget."""
    ues, rrhs = links.shape
    weakness = np.zeros(ues)
    shares = np.zeros(ues)
    for k in range(ues):
        total = 0.0
        for m in range(rrhs):
            total += links[k, m] * (beta[k, m] if fractional else 1.0)
        weakness[k] = 1 / np.sqrt(total) if total else 0.0
    for k in range(ues):
        weakest = weakness[k]
        if fractional:
            for j in range(ues):
                weakest = max(weakest, near[k, j] * weakness[j])
        shares[k] = weakness[k] / weakest if weakness[k] else 0.0
    return shares
