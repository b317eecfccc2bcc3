"""The physics in plain NumPy, from the equations, for the kernels to be tested against."""

import numpy as np


def estimators(net, plan, estimator, tau_p=None):
    """K x M x T taps c, such that the estimate is c'r; each RRH's covariance of r; and the pilot energy."""
    x = plan.pilots
    count = x.shape[1]
    energy = (tau_p or count) * net.ues * net.radio.pilot_snr / (x**2).sum()
    covariance = np.eye(count) + energy * np.einsum("km,kt,ks->mts", net.beta, x, x)
    taps = np.zeros((*net.shape, count))
    for k, m in np.argwhere(plan.links):
        t = plan.link_pilot[k, m]
        linked = np.flatnonzero(plan.links[:, m])
        if estimator == "joint":
            taps[k, m] = np.sqrt(energy) * net.beta[k, m] * np.linalg.solve(covariance[m], x[k])
        elif estimator == "per-pilot":
            taps[k, m, t] = np.sqrt(energy) * net.beta[k, m] * x[k, t] / covariance[m, t, t]
        elif plan.coded:
            taps[k, m] = np.linalg.pinv(x[linked].T)[list(linked).index(k)] / np.sqrt(energy)
        else:
            taps[k, m, t] = 1 / np.sqrt(energy)
    return taps, covariance, energy


def simulate(net, plan, estimator, power, channels, noise, tau_p=None):
    """Effective channels f[r, k, j], and estimates, from channels R x K x M x N and noise R x T x M x N."""
    taps, covariance, energy = estimators(net, plan, estimator, tau_p)
    received = np.sqrt(energy) * np.einsum("kt,rkmn->rtmn", plan.pilots, channels) + noise
    estimates = np.einsum("kmt,rtmn->rkmn", taps, received)
    variance = np.einsum("kmt,mts,kms->km", taps, covariance, taps)
    claim = {"proportional": variance, "sqrt": np.sqrt(net.beta), "equal": 1.0}[power] * plan.links
    share = claim / np.maximum(claim.sum(axis=0), 1e-300)
    scale = np.sqrt(net.radio.data_snr * share / np.maximum(net.antennas * variance, 1e-300))
    return np.einsum("rkmn,rjmn->rkj", channels, estimates.conj() * scale[..., None]), estimates


def rates(net, plan, effective, method):
    own = np.einsum("rkk->rk", effective)
    power = np.abs(effective) ** 2
    others = power.sum(axis=2) - np.abs(own) ** 2
    if method == "ergodic":
        efficiency = np.log2(1 + np.abs(own) ** 2 / (1 + others)).mean(axis=0)
    else:
        noise = 1 + others.mean(axis=0)
        if method == "uatf":
            noise += own.var(axis=0)
        efficiency = np.log2(1 + np.abs(own.mean(axis=0)) ** 2 / noise)
    return (1 - plan.pilots_used / net.radio.frame) * efficiency
