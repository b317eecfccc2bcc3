"""Rates as a smooth function of the plan, for learning and designing by gradient."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.network.network import Network
from tpa_env.physics.model import estimate, rate
from tpa_env.physics.model.arrays import Array, like, namespace
from tpa_env.physics.model.chain import Chain
from tpa_env.physics.settings import Physics, check_pilots, takes_physics


@takes_physics
def soft_rates(
    nets: Network | Sequence[Network], physics: Physics, pilots: Array, links: Array, powers: Array = None
) -> Array:
    """The rates of `physics.quick()`, in bit/s/Hz, for plans that need not be whole.

    On whole plans they equal `Scorer`'s.

    The arrays are NumPy's or torch's, and the result is of their kind, with gradients. Leading axes are a
    batch. The work is in double precision, as estimation errors are differences of large numbers.

    Args:
        nets: One network for the whole batch, or one for each entry of its last axis, all of one size.
        physics: One with a closed form: `mr` in either direction, or uplink `p-mmse` or `mmse`.
        pilots: ... x K x T, real: what each UE sends, X. For chances of pilots, pass their roots.
        links: ... x K x M, from 0 to 1.
        powers: Watts, in place of the power rule: ... x K x M in the downlink, and ... x K in the uplink.
            Keeping them within the budgets is up to the caller.

    Returns:
        ... x K, in the precision of `pilots`.
    """
    physics = physics.quick()
    xp = namespace(pilots)
    net, channel = _stacked(nets)
    _check(net, physics, pilots, links, powers)
    sent = xp.astype(pilots, xp.float64)
    links = like(links, sent)
    in_use = like(xp.any(sent != 0, axis=-2), sent)
    used = xp.sum(in_use, axis=-1)
    check_pilots(physics, int(xp.max(used)))
    sent = estimate.sent_pilots(sent, net.radio, physics.tau_p or used)
    batch = np.broadcast_shapes(sent.shape[:-2], links.shape[:-2], channel.shape[:-4])
    sent = xp.broadcast_to(sent, (*batch, *sent.shape[-2:]))
    links = xp.broadcast_to(links, (*batch, *links.shape[-2:]))

    channel = xp.asarray(channel, device=sent.device)
    estimates = estimate.joint(channel, estimate.Groups.one(sent), net.antennas)
    given = None
    if powers is not None:
        active = xp.max(links, axis=-1) if physics.uplink else links
        given = active * like(powers, sent) / net.radio.data_power_w
    share = rate.payload(used, net.radio.frame)[..., None]
    rates = Chain(physics, net.radio, estimates, links, share, given).rates()
    return like(rates, pilots) if xp.isdtype(pilots.dtype, "real floating") else rates


def _stacked(nets: Network | Sequence[Network]) -> tuple[Network, np.ndarray]:
    """The first network, and the covariances of all."""
    if isinstance(nets, Network):
        return nets, estimate.covariances(nets)
    kinds = {(net.shape, net.antennas, net.radio, net.correlation is None) for net in nets}
    if len(kinds) != 1:
        raise TpaError("a batch needs networks of one size and radio, either all correlated or none")
    return nets[0], np.stack([estimate.covariances(net) for net in nets])


def _check(net: Network, physics: Physics, pilots: Any, links: Any, powers: Any) -> None:
    if not physics.closed_form:
        raise TpaError(f"{physics} has no closed form to take gradients of")
    if physics.estimator != "joint":
        raise TpaError(
            f"soft plans need the joint estimator, not {physics.estimator}: their links name no pilot"
        )
    if powers is None and (callable(physics.power) or physics.optimises_power):
        raise TpaError(f"under {physics}, pass the powers: for a whole plan, Scorer.powers gives them")
    if pilots.ndim < 2 or pilots.shape[-2] != net.ues or tuple(links.shape[-2:]) != net.shape:
        raise TpaError(
            f"pilots must end in {net.ues} x T and links in {net.ues} x {net.rrhs}, but their shapes are "
            f"{tuple(pilots.shape)} and {tuple(links.shape)}"
        )
    wanted = (net.ues,) if physics.uplink else net.shape
    if powers is not None and tuple(powers.shape[-len(wanted) :]) != wanted:
        raise TpaError(
            f"{physics.direction} powers must end in {wanted}, but their shape is {tuple(powers.shape)}"
        )
