"""Powers that a user's function gives, checked against the budgets."""

from typing import Any

import numpy as np

from tpa_env.errors import TpaError, first
from tpa_env.network.radio import Radio

_ROUNDING = 1 + 1e-6


def given_shares(watts: Any, links: np.ndarray, radio: Radio, uplink: bool) -> np.ndarray:
    """From watts to shares of an RRH's budget. Watts for no link, or for an unserved UE, are not sent."""
    active = links.any(axis=1) if uplink else links
    what = "one for each UE" if uplink else "UE by RRH"
    try:
        powers = np.asarray(watts)
    except ValueError:
        powers = np.empty(0, object)
    if powers.dtype.kind not in "iuf" or powers.shape != active.shape:
        raise TpaError(
            f"a power rule must give real watts of shape {active.shape}, {what}, "
            f"not {powers.dtype.name} of shape {powers.shape}"
        )
    powers = np.where(active, powers, 0.0)
    if at := first(~(powers >= 0)):
        raise TpaError(f"the power rule gave {powers[at]:g} W at {list(at)}; a power must be 0 or more")
    who = "UE" if uplink else "RRH"
    spent = powers if uplink else powers.sum(axis=0)
    budget = radio.uplink_power_w if uplink else radio.data_power_w
    if at := first(spent > budget * _ROUNDING):
        raise TpaError(f"the power rule gave {who} {at[0]} {spent[at]:g} W, over its budget of {budget:g} W")
    return powers / radio.data_power_w
