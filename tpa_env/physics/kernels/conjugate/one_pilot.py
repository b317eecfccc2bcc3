"""The closed-form downlink `mr` rates when each UE sends one pilot: the fast case that the searches live in.

With pilot energy e and data power rho, both over the noise, N antennas, and P_k the senders of k's pilot:

    gamma_km = e beta_km^2 / (1 + e sum over j in P_k of beta_jm)      the estimate's variance
    eta_km   = link (k, m)'s claim, over the sum of RRH m's claims     its share of the RRH's power
    mean_jk  = sum over m of sqrt(eta_jm gamma_km)                     j's beam at k, for j in P_k
    scatter_k = sum over m of beta_km (sum over j of eta_jm)           the surrogate leaves out j = k

    SINR_k = N mean_kk^2 / (N sum over j in P_k, j != k, of mean_jk^2 + scatter_k + 1 / rho)

A link's change leaves gamma alone, and alters eta at one RRH. So `draft_flip` costs K steps, not K x M.
"""

from typing import NamedTuple

import numpy as np

from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.kernels.codes import HELD
from tpa_env.physics.kernels.conjugate.beams import claim, pilot_energy
from tpa_env.physics.kernels.conjugate.closed_form import efficiency, payload
from tpa_env.physics.settings import RRH_POWER_RULES, Physics


class Model(NamedTuple):
    """What stays fixed while plans change."""

    beta: np.ndarray  # K x M
    pilot_snr: float
    data_snr: float  # rho
    antennas: int
    frame: int  # in samples
    power: int  # the rule's code, or HELD
    uatf: bool
    tau_p: int  # 0 for T
    held: np.ndarray  # K x M shares of the RRHs' power, in place of a rule; flips do not apply to these

    @classmethod
    def of(cls, net: Network, physics: Physics, held: np.ndarray | None = None) -> "Model":
        return cls(
            beta=net.beta,
            pilot_snr=net.radio.pilot_snr,
            data_snr=net.radio.data_snr,
            antennas=net.antennas,
            frame=net.radio.frame,
            power=RRH_POWER_RULES.index(physics.power_rule) if held is None else HELD,
            uatf=physics.uatf,
            tau_p=physics.tau_p or 0,
            held=np.empty((0, 0)) if held is None else held,
        )


class Terms(NamedTuple):
    """One plan's sums."""

    members: np.ndarray  # row t starts with the senders of pilot t
    sizes: np.ndarray  # T: how many they are
    root: np.ndarray  # K x M: the root of gamma
    claims: np.ndarray  # K x M: what each pair claims of its RRH's power, or would if it were a link
    amplitude: np.ndarray  # K x M: the root of eta
    mean: np.ndarray  # K x K, but set only for the pairs that share a pilot
    scatter: np.ndarray  # K
    payload: float  # the share of the frame that the pilots leave


@kernel
def draft_terms(model: Model, pilot: np.ndarray, links: np.ndarray) -> Terms:
    """The sums for K pilot numbers and boolean K x M links. A UE without a link is silent."""
    beta = model.beta
    ues, rrhs = links.shape
    count = pilot.max() + 1

    # Who sends each pilot, and the gain that each RRH hears on it.
    members = np.empty((count, ues), np.int64)
    sizes = np.zeros(count, np.int64)
    heard = np.zeros((count, rrhs))
    for k in range(ues):
        if links[k].any():
            t = pilot[k]
            members[t, sizes[t]] = k
            sizes[t] += 1
            for m in range(rrhs):
                heard[t, m] += beta[k, m]
    used = int(np.count_nonzero(sizes))
    energy = pilot_energy(model.tau_p or used, ues, model.pilot_snr, sizes.sum())

    # The estimates, and the claims on each RRH's power.
    root = np.zeros((ues, rrhs))
    claims = np.zeros((ues, rrhs))
    claimed = np.zeros(rrhs)
    for t in range(count):
        tap = np.sqrt(energy / (1 + energy * heard[t]))
        for k in members[t, : sizes[t]]:
            for m in range(rrhs):
                root[k, m] = beta[k, m] * tap[m]
                if model.power == HELD:
                    claims[k, m] = model.held[k, m]
                else:
                    claims[k, m] = claim(model.power, beta[k, m], root[k, m] ** 2)
                claimed[m] += claims[k, m] * links[k, m]

    # The shares of power, and what they scatter.
    per_claim = np.ones(rrhs)
    spent = claimed
    if model.power != HELD:  # a rule spends all the power of an RRH with a link
        for m in range(rrhs):
            per_claim[m] = 1 / max(claimed[m], 1e-300)
            spent[m] = 1.0 if claimed[m] > 0 else 0.0
    own_left_out = 0.0 if model.uatf else 1.0
    amplitude = np.empty((ues, rrhs))
    scatter = np.zeros(ues)
    for k in range(ues):
        total = 0.0
        for m in range(rrhs):
            share = claims[k, m] * links[k, m] * per_claim[m]
            amplitude[k, m] = np.sqrt(share)
            total += beta[k, m] * (spent[m] - own_left_out * share)
        scatter[k] = total

    # The coherent part of each beam, at the senders of its pilot.
    mean = np.empty((ues, ues))
    for t in range(count):
        for j in members[t, : sizes[t]]:
            for k in members[t, : sizes[t]]:
                total = 0.0
                for m in range(rrhs):
                    total += amplitude[j, m] * root[k, m]
                mean[j, k] = total
    return Terms(members, sizes, root, claims, amplitude, mean, scatter, payload(used, model.frame))


@kernel
def draft_flip(model: Model, terms: Terms, pilot: np.ndarray, links: np.ndarray, k: int, m: int) -> None:
    """Add or remove one link, in `links` and in `terms`. UE k must send both before and after."""
    links[k, m] = not links[k, m]
    claimed = 0.0  # RRH m's claims now
    others = 0  # its links to other UEs
    for j in range(len(links)):
        claimed += terms.claims[j, m] * links[j, m]
        others += links[j, m] & (j != k)
    for j in range(len(links)):
        if others == 0:  # the RRH is switched on or off
            terms.scatter[j] += model.beta[j, m] if links[k, m] else -model.beta[j, m]
        if links[j, m] or j == k:  # every link of the RRH has a new share
            before = terms.amplitude[j, m]
            after = np.sqrt(terms.claims[j, m] * links[j, m] / max(claimed, 1e-300))
            terms.amplitude[j, m] = after
            if not model.uatf:
                terms.scatter[j] -= (after**2 - before**2) * model.beta[j, m]
            for place in range(terms.sizes[pilot[j]]):
                i = terms.members[pilot[j], place]
                terms.mean[j, i] += (after - before) * terms.root[i, m]


@kernel
def draft_rates(model: Model, terms: Terms) -> np.ndarray:
    """K rates in bit/s/Hz, from the sums of `draft_terms`. A silent UE has 0."""
    rates = np.zeros(len(terms.scatter))
    for t, size in enumerate(terms.sizes):
        for a in range(size):
            k = terms.members[t, a]
            coherent = 0.0
            for b in range(size):
                coherent += terms.mean[terms.members[t, b], k] ** 2 * (a != b)
            own = terms.mean[k, k]
            scatter = terms.scatter[k]
            rates[k] = terms.payload * efficiency(own, coherent, scatter, model.data_snr, model.antennas)
    return rates


@kernel
def rates(model: Model, pilot: np.ndarray, links: np.ndarray) -> np.ndarray:
    """K rates in bit/s/Hz, from K pilot numbers and boolean K x M links."""
    return draft_rates(model, draft_terms(model, pilot, links))
