"""The change in the ergodic score when one link is flipped, for many links, on one block of fading.

RRH m beams the output y_mt of pilot t back, and every UE i receives the unit beam u_mti = g_im . conj(y_mt).
UE j's stream reaches UE i as

    b_ji = sum over j's RRHs of w_mj u_m,t(j),i,    w_mj = tap_mj sqrt(c_mj / C_m),

where c is a link's claim on the RRH's power, C the sum of the RRH's claims, and the tap gives y unit power.
With P_i = sum over j of |b_ji|^2, UE i's rate is the mean of log2((1 + P_i) / (1 + P_i - |b_ii|^2)).

Flipping link (k, m) changes C_m to C'. That scales all of the RRH's weights by 1 + x = sqrt(C_m / C'), and
then moves UE k's own by a `step`: down to 0, or up from it. So each P_i is a quadratic in x and the step,
and a flip costs K R operations, where a new score would cost K R for every link of the plan.

An array of SIZE holds one number for each receiving UE and draw. A complex one is 2 x SIZE.
"""

from typing import NamedTuple

import numpy as np

from tpa_env.jit import kernel
from tpa_env.network.network import Network
from tpa_env.physics.fading import Fading
from tpa_env.physics.kernels.conjugate.beams import claim
from tpa_env.physics.kernels.lanes import WIDTH
from tpa_env.physics.kernels.links import correlate
from tpa_env.physics.kernels.objectives import rate_objective
from tpa_env.physics.model.estimate import pilot_energy
from tpa_env.physics.model.rate import payload
from tpa_env.physics.settings import RRH_POWER_RULES, Physics

_MOST_GROWTH = 1e4  # of 1 + x. Past this, rounding would swamp the difference
_LEAST_CLAIM = 1e-300  # so that an RRH whose links have no path still divides its power


class Plan(NamedTuple):
    """A plan on one block of fading. Every array starts with the RRH, but for `pilot`."""

    channels: np.ndarray  # M x K x N x 2 x R: g
    received: np.ndarray  # M x T x N x 2 x R: y
    pilot: np.ndarray  # K: t(j)
    links: np.ndarray  # M x K
    taps: np.ndarray  # M x K
    claims: np.ndarray  # M x K: c, whether or not the link is on
    payload: float


class Growth(NamedTuple):
    """P grows by x `linear` + x^2 `square`. Both are of SIZE."""

    linear: np.ndarray
    square: np.ndarray


@kernel
def _unit_beams(plan: Plan, m: int, unit: np.ndarray) -> None:
    """Fill `unit`, T x 2 x SIZE, with RRH m's u."""
    channels = plan.channels[m]
    received = plan.received[m]
    ues, antennas = channels.shape[:2]
    unit.fill(0)
    for t in range(len(unit)):
        for n in range(antennas):
            for i in range(ues):
                for r in range(WIDTH):
                    g_real, g_imag = channels[i, n, 0, r], channels[i, n, 1, r]
                    y_real, y_imag = received[t, n, 0, r], received[t, n, 1, r]
                    at = np.uint64(i * WIDTH + r)
                    unit[t, 0, at] += g_real * y_real + g_imag * y_imag
                    unit[t, 1, at] += g_imag * y_real - g_real * y_imag


@kernel
def _streams(plan: Plan, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The plan's w, M x K, and b, K x 2 x SIZE. `unit` is room to work in."""
    rrhs, ues = plan.links.shape
    weights = np.zeros((rrhs, ues))
    streams = np.zeros((ues, 2, unit.shape[2]))
    for m in range(rrhs):
        _unit_beams(plan, m, unit)
        claimed = _claimed(plan, m, -1)
        for j in range(ues):
            if plan.links[m, j]:
                weight = weights[m, j] = plan.taps[m, j] * np.sqrt(plan.claims[m, j] / claimed)
                stream = streams[j].reshape(-1)
                beam = unit[plan.pilot[j]].reshape(-1)
                for i in range(len(stream)):
                    stream[i] += weight * beam[i]
    return weights, streams


@kernel
def _claimed(plan: Plan, m: int, flipped: int) -> float:
    """C_m, with the link of the UE `flipped` changed. It is summed anew, as claims span many decades."""
    total = 0.0
    for j in range(plan.links.shape[1]):
        total += plan.claims[m, j] * (plan.links[m, j] != (j == flipped))
    return total


@kernel
def _growth(plan: Plan, weights: np.ndarray, streams: np.ndarray, unit: np.ndarray) -> Growth:
    """How P grows when one RRH's K `weights` grow by 1 + x.

    It comes from |b + x w u|^2 = |b|^2 + x 2 Re(conj(b) w u) + x^2 |w u|^2, summed over its streams.
    """
    linear = np.zeros(unit.shape[2])
    square = np.zeros(unit.shape[2])
    for j in np.nonzero(weights)[0]:
        weight = weights[j]
        stream = streams[j]
        beam = unit[plan.pilot[j]]
        for i in range(len(linear)):
            real, imag = weight * beam[0, i], weight * beam[1, i]
            linear[i] += 2 * (real * stream[0, i] + imag * stream[1, i])
            square[i] += real * real + imag * imag
    return Growth(linear, square)


@kernel
def _power_after(
    power: np.ndarray,
    growth: Growth,
    x: float,
    stream: np.ndarray,
    beam: np.ndarray,
    drift: float,
    step: float,
) -> np.ndarray:
    """P after a flip. The flipped UE's `stream` has grown by `drift` times its `beam`, and then takes a step:

    |b + (drift + step) u|^2 - |b + drift u|^2 = 2 step Re(conj(b) u) + step (step + 2 drift) |u|^2.
    """
    linear, square = growth
    after = np.empty(len(power))
    for i in range(len(power)):
        real, imag = np.float64(beam[0, i]), np.float64(beam[1, i])
        stepped = 2 * step * (real * stream[0, i] + imag * stream[1, i])
        stepped += step * (step + 2 * drift) * (real * real + imag * imag)
        after[i] = max(power[i] + x * (linear[i] + x * square[i]) + stepped, 0.0)
    return after


@kernel
def _rates(
    plan: Plan, power: np.ndarray, streams: np.ndarray, unit: np.ndarray, moves: np.ndarray
) -> np.ndarray:
    """The K rates at the received `power`, once each UE's stream has gained `moves` times its unit beam."""
    rates = np.empty(len(streams))
    for j in range(len(streams)):
        t = plan.pilot[j]
        total = 1.0
        unwanted = 1.0
        for r in range(WIDTH):  # products, so that one logarithm serves all draws
            i = np.uint64(j * WIDTH + r)
            real = streams[j, 0, i] + moves[j] * unit[t, 0, i]
            imag = streams[j, 1, i] + moves[j] * unit[t, 1, i]
            total *= 1 + power[i]
            unwanted *= 1 + max(power[i] - real * real - imag * imag, 0.0)
        rates[j] = plan.payload * np.log2(total / unwanted) / WIDTH
    return rates


@kernel
def _differences(plan: Plan, asked: np.ndarray, objective: int) -> np.ndarray:
    """M x K: the score with each `asked` link, less the score without it."""
    rrhs, ues = plan.links.shape
    unit = np.empty((plan.received.shape[1], 2, ues * WIDTH), np.float32)
    weights, streams = _streams(plan, unit)
    power = (streams**2).sum(axis=0).sum(axis=0)
    before = rate_objective(objective, _rates(plan, power, streams, unit, np.zeros(ues)))

    result = np.zeros((rrhs, ues))
    for m in range(rrhs):
        _unit_beams(plan, m, unit)
        claimed = _claimed(plan, m, -1)
        growth = _growth(plan, weights[m], streams, unit)
        for k in np.nonzero(asked[m])[0]:
            was_on = plan.links[m, k]
            claimed_after = _claimed(plan, m, int(k))
            x = 0.0
            if claimed_after:
                x = min(np.sqrt(claimed / claimed_after), _MOST_GROWTH) - 1
            moves = x * weights[m]
            weight_after = 0.0 if was_on else plan.taps[m, k] * np.sqrt(plan.claims[m, k] / claimed_after)
            step = weight_after - weights[m, k] - moves[k]
            after = _power_after(power, growth, x, streams[k], unit[plan.pilot[k]], moves[k], step)
            moves[k] += step
            change = rate_objective(objective, _rates(plan, after, streams, unit, moves)) - before
            result[m, k] = -change if was_on else change
    return result


@kernel
def _claims(power: int, gains: np.ndarray, variances: np.ndarray) -> np.ndarray:
    claims = np.empty(gains.shape)
    for index in np.ndindex(gains.shape):
        claims[index] = claim(power, gains[index], variances[index]) + _LEAST_CLAIM  # type: ignore[arg-type]
    return claims


def differences(
    net: Network,
    physics: Physics,
    seed: int,
    sends: np.ndarray,
    links: np.ndarray,
    asked: np.ndarray,
    objective: int,
) -> np.ndarray:
    """`link_worth`, for K x T one-hot pilots `sends` that are all in use."""
    radio = net.radio
    pilots = sends.shape[1]
    pilot = sends.argmax(axis=1)
    gain = net.beta.T * radio.data_snr
    power = radio.pilot_power_w / radio.data_power_w
    energy = pilot_energy(physics.tau_p or pilots, net.ues, power, sends.sum())
    output = 1 + energy * (gain @ sends)[:, pilot]  # M x K: E|y|^2 at one antenna, on each UE's pilot
    channels, noise, _ = next(Fading(net, WIDTH, seed).blocks(pilots))
    received = correlate(channels, noise, np.ascontiguousarray(sends.T * np.sqrt(energy), np.float32))

    def by_rrh(block: np.ndarray) -> np.ndarray:
        return block.reshape(len(block), net.rrhs, net.antennas, 2, WIDTH).swapaxes(0, 1).copy()

    plan = Plan(
        channels=by_rrh(channels),
        received=by_rrh(received),
        pilot=pilot,
        links=links.T.copy(),
        taps=np.ascontiguousarray((net.antennas * output) ** -0.5),
        claims=_claims(RRH_POWER_RULES.index(physics.power_rule), gain, energy * gain**2 / output),
        payload=float(payload(pilots, radio.frame)),
    )
    return _differences(plan, asked.T.copy(), objective).T
