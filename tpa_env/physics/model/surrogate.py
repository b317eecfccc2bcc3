"""A deterministic stand-in for the ergodic uplink rate of the centralised MMSE filters.

It is a fixed point from random matrix theory, kept to each UE's own RRHs. First whiten each RRH by all that
it has no estimate of, Z = I + sum of p_i C_i. Then V_im = sqrt(p_i) Z^-1/2 F_im, and

    chi_m[i, j] = tr(V_im^H V_jm),    tau_im = chi_m[i, i].

UE k's filter suppresses UE i by 1 + g_ki. What is left of all UEs makes RRH m worth c_km of a quiet one,
its multiuser efficiency:

    g_ki = sum over m in M_k of c_km tau_im, or 0 if k's filter ignores i,
    1 / c_km = 1 + sum over i of tau_im / (1 + g_ki) / N.

UE k's own term counts half: its rate is what it adds as its power rises from 0, so take the midpoint.

UEs that share a pilot have dependent estimates, so they are told apart last:

    Q = (I + sum over m in M_k of c_km chi_m)^-1,    rate_k = -log2 Q[k, k].
"""

from tpa_env.physics.model.arrays import Array, flat, identity, like, namespace, product, real, root, whitener
from tpa_env.physics.model.estimate import Estimates

OWN_PART = 0.5
ROUNDS = 10
"""Of the fixed point, from c = 1. A set count keeps it smooth, and more barely change the ranks."""


def centralised_uplink(estimates: Estimates, links: Array, suppresses: Array, powers: Array) -> Array:
    """K values of log2(1 + SINR), for K x M `links` and K x K `suppresses` in [0, 1], and K `powers`."""
    xp = namespace(links)
    ues, _, size, _ = estimates.channel.shape[-4:]
    white = product(whitener(estimates.noise(powers))[..., None, :, :, :], estimates.factor)
    rows = xp.moveaxis(flat(white, 2) * root(powers)[..., None, None], -3, -2)  # M x K x (n W n)
    chi = estimates.copies * like(estimates.groups.together, rows) * (xp.conj(rows) @ rows.mT)
    tau = real(xp.linalg.diagonal(chi))  # M x K

    counted = 1 - (1 - OWN_PART) * identity(ues, links)
    efficiency = links  # c
    for _ in range(ROUNDS):
        left = counted / (1 + suppresses * (efficiency @ tau))
        efficiency = links / (1 + left @ tau.mT / (size * estimates.copies))

    heard = xp.reshape(like(efficiency, chi) @ flat(chi, 2), (*efficiency.shape[:-1], ues, ues))
    eye = identity(ues, chi)
    columns = xp.linalg.solve(eye + heard, xp.broadcast_to(eye[..., None], (*heard.shape[:-1], 1)))
    return -xp.log2(real(xp.linalg.diagonal(columns[..., 0])))
