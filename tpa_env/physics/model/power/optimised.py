"""The power rules that optimise: `fair` and `max-min`.

In both directions each UE k has amplitudes a_kj, the roots of its shares of some budgets, and

    SINR_i = (a_i . mean_ii)^2 / (sum_{k != i} |a_k . mean_ki|^2 + sum_k a_k^2 . variance_ki + 1).

The amplitudes of one budget lie in the unit ball.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tpa_env.physics.model.arrays import abs2, ratio, root
from tpa_env.physics.model.moments import Coupling, ExactMoments, Slots
from tpa_env.physics.model.power.equalising import equalised
from tpa_env.physics.model.rate import FAIR_FLOOR, Reception, log_rates

RULES = ("fair", "max-min")
_TOLERANCE = 1e-7  # a step that gains less than this share is idle
_PATIENCE = 4  # stop after this many idle steps
_LEAST_AMPLITUDE = 1e-7  # steps multiply, so a link at 0 could never come back
_STRIDE = 10.0  # the most by which one undamped step multiplies or divides
_SHARPNESS = 3.0


class PowerControl(NamedTuple):
    signal: np.ndarray
    """K x J: mean_kk."""
    mean: np.ndarray
    """K x J x K, with 0 for a UE's own channel."""
    variance: np.ndarray
    """K x J x K."""
    budget: np.ndarray
    """K x J: whose power each amplitude spends."""

    def sinr(self, shares: np.ndarray) -> np.ndarray:
        """K, from the K x J squares of the amplitudes."""
        return _Received.of(self, np.sqrt(shares)).sinr

    def corrected(self, factors: np.ndarray) -> "PowerControl":
        """The problem in which each UE's SINR is larger by its entry of the K `factors`."""
        return self._replace(signal=self.signal * np.sqrt(factors)[:, None])


def downlink(moments: ExactMoments, slots: Slots, uatf: bool) -> PowerControl:
    """An amplitude for each link, and a budget for each RRH."""
    scale = ratio(slots.used.astype(float), slots.pack(moments.norms()))[..., None]
    others = 1 - np.eye(len(scale))[:, None, :]
    mean = moments.mean * root(scale)
    variance = moments.variance * scale
    signal = np.einsum("kjk->kj", mean).real
    if not uatf:
        variance = variance * others
    return PowerControl(signal, mean * others, variance, slots.rrh)


def uplink(coupling: Coupling, budget: float, uatf: bool) -> PowerControl:
    """An amplitude and a budget for each UE."""
    ues = len(coupling.norm)
    scale = ratio(budget, coupling.norm)
    unwanted = coupling.leak + np.diag(coupling.variance) if uatf else coupling.leak
    received = unwanted * scale[:, None]
    return PowerControl(
        signal=root(coupling.own * scale)[:, None],
        mean=np.zeros((ues, 1, ues)),
        variance=received.T[:, None, :].copy(),
        budget=np.arange(ues)[:, None],
    )


def fair(control: PowerControl, share: float) -> np.ndarray:
    """K x J shares that maximise the sum of log(rate + floor), where `share` of the frame carries data."""

    def utility(sinr: np.ndarray) -> tuple[float, np.ndarray]:
        rates = share * np.log2(1 + sinr)
        return log_rates(rates).mean(), 1 / ((1 + sinr) * (rates + FAIR_FLOOR))

    return _ascend(control, _start(control), utility, damping=1.0, steps=1000) ** 2


def max_min(control: PowerControl, start: np.ndarray | None = None) -> np.ndarray:
    """K x J shares that maximise the lowest SINR of the UEs that have any signal, from those of `start`."""
    served = control.signal.max(axis=1) > 0
    amplitude = _start(control) if start is None else np.sqrt(start)
    if not served.any():
        return amplitude
    budgets = control.budget[served]
    if len(np.unique(budgets)) == budgets.size == served.sum():  # each UE has one, to itself
        shares = equalised(
            lambda shares: control.sinr(shares[:, None]), amplitude[:, 0] ** 2, 1.0, 1e-9, steps=20_000
        )
        return shares[:, None]

    # The exponential method of multipliers: a soft minimum, whose weights move to the UEs that set the limit.
    weights = served / served.sum()

    def soft_minimum(sinr: np.ndarray) -> tuple[float, np.ndarray]:
        return _soft_minimum(sinr, weights, _SHARPNESS)

    least_weights = np.where(served, 1e-12, 0.0)
    best = amplitude
    best_sinr = 0.0
    for _ in range(300):
        amplitude = _ascend(control, amplitude, soft_minimum, damping=_SHARPNESS, steps=50)
        sinr = _Received.of(control, amplitude).sinr
        lowest = sinr[served].min()
        penalty = weights * ratio(lowest, sinr) ** _SHARPNESS
        weights = np.maximum(penalty / penalty.sum(), least_weights)
        if lowest > best_sinr:
            best = amplitude
            best_sinr = lowest
        if weights[served] @ np.log(sinr[served] / lowest) < 1e-4:  # no UE that matters is above the lowest
            break
    return best**2


def with_margins(control: PowerControl, shares: np.ndarray, noise: float) -> np.ndarray:
    """From the K x J `shares` of `max_min`, those for SINRs whose logarithms have the deviation `noise`.

    The lowest of many equal SINRs is that of the unluckiest UE. A soft minimum, which is about the expected
    lowest, gives a margin to the UEs that can have one at little cost to the others.
    """
    served = control.sinr(shares) > 0
    if not served.any():
        return shares
    sharpness = 2 / noise  # the lowest of some tens of normal numbers has about half their deviation

    def soft_minimum(sinr: np.ndarray) -> tuple[float, np.ndarray]:
        return _soft_minimum(sinr, served / served.sum(), sharpness)

    return _ascend(control, np.sqrt(shares), soft_minimum, damping=sharpness, steps=300) ** 2


def _soft_minimum(sinr: np.ndarray, weights: np.ndarray, sharpness: float) -> tuple[float, np.ndarray]:
    """-log(sum of weights SINR^-sharpness) / sharpness, and its gradient."""
    lowest = sinr[weights > 0].min()
    penalty = weights * np.minimum(ratio(lowest, sinr), 1) ** sharpness
    return np.log(lowest) - np.log(penalty.sum()) / sharpness, ratio(penalty / penalty.sum(), sinr)


class _Received(NamedTuple):
    signal: np.ndarray
    """K: the amplitude of each UE's own."""
    coherent: np.ndarray
    """K x K: a_k . mean_ki."""
    noise: np.ndarray
    """K: the SINR's denominator."""
    sinr: np.ndarray

    @classmethod
    def of(cls, control: PowerControl, amplitude: np.ndarray) -> "_Received":
        signal = (amplitude * control.signal).sum(axis=1)
        coherent = (amplitude[:, None] @ control.mean)[:, 0]
        scattered = (amplitude**2).ravel() @ control.variance.reshape(amplitude.size, -1)
        powers = Reception(signal**2, abs2(coherent).sum(axis=0) + scattered)
        return cls(signal, coherent, powers.unwanted, powers.sinr)


def _spent(control: PowerControl, squares: np.ndarray) -> np.ndarray:
    """K x J: the sum over each amplitude's budget."""
    return np.bincount(control.budget.ravel(), squares.ravel())[control.budget]


def _start(control: PowerControl) -> np.ndarray:
    """Full power, in proportion to the signals."""
    return ratio(control.signal, root(_spent(control, control.signal**2)))


def _ascend(
    control: PowerControl,
    amplitude: np.ndarray,
    utility: Callable[[np.ndarray], tuple[float, np.ndarray]],
    damping: float,
    steps: int,
) -> np.ndarray:
    """Climb a `utility`, which gives its value and a multiple of its gradient from the K SINRs.

    At an optimum, each amplitude is what its signal earns over what its interference and its budget cost.
    Iterating that takes tens of steps where L-BFGS takes hundreds, as it is blind to the gains' scale.
    """
    best = last = amplitude
    best_value = -np.inf
    streak = 0  # of steps that gained
    idle = 0
    floor = np.where(control.signal > 0, _LEAST_AMPLITUDE, 0.0)
    for _ in range(steps):
        received = _Received.of(control, amplitude)
        value, slope = utility(received.sinr)
        idle = idle + 1 if abs(value - best_value) < _TOLERANCE else 0
        if value > best_value:
            best = amplitude
            best_value = value
            streak = streak + 1
            earning, cost = _margins(control, amplitude, received, slope)
        else:  # step from the best again: without momentum, and if that was not to blame, shorter
            damping *= 1.1 if streak else 2
            streak = 0
        if idle == _PATIENCE:
            break
        # A budget's price is what its amplitudes earn above their cost. That is exact at the optimum.
        spent = _spent(control, best**2)
        price = np.maximum(ratio(_spent(control, best * (earning - cost)), spent), 0)
        binds = (price > 0) & (spent > 1 - 1e-9)
        growth = ratio(earning, cost + np.where(binds, price, 0.0) * best)
        growth = growth.clip(1 / _STRIDE, _STRIDE) ** (1 / (1 + damping))
        stepped = np.maximum(best * growth, floor)
        stepped = _within_budgets(control, stepped, binds)
        momentum = ratio(stepped, last).clip(1 / 3, 3) ** (streak / (streak + 3))  # Nesterov's, on logarithms
        amplitude = _within_budgets(control, stepped * momentum, binds)
        last = stepped
    return best


def _within_budgets(control: PowerControl, amplitude: np.ndarray, binds: np.ndarray) -> np.ndarray:
    """Scaled down to fit, and up to all of a budget that `binds`."""
    spent = _spent(control, amplitude**2)
    return amplitude / np.sqrt(np.where(binds, spent, np.maximum(spent, 1)))


def _margins(
    control: PowerControl, amplitude: np.ndarray, received: _Received, slope: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two K x J arrays, neither negative, such that the gradient is a multiple of earning - cost."""
    price = slope * received.sinr / received.noise  # of a unit of interference at each UE
    earning = (slope * received.signal / received.noise)[:, None] * control.signal
    coherent = (control.mean @ (received.coherent.conj() * price)[..., None])[..., 0].real
    scattered = (control.variance.reshape(amplitude.size, -1) @ price).reshape(amplitude.shape)
    return earning + np.maximum(-coherent, 0), scattered * amplitude + np.maximum(coherent, 0)
