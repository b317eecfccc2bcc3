"""What differs between the versions of `TPA-Link`, `TPA-User` and `TPA-Pilot`.

Other code asks for a field of this table, and never compares a version's number.
"""

from typing import NamedTuple


class Version(NamedTuple):
    number: int
    fixed_keys: tuple[str, ...] | None
    """The observation's keys, apart from `rates`. With None, the option `observe` chooses them."""
    observes_rates: bool
    """The default of the option `observe_rates`."""
    dense: bool
    """The default of the option `dense`."""
    takes_physics: bool
    """Whether the observation shows the physics, so that an agent can be played under any."""
    takes_forecast: bool
    """Whether the options `forecast`, `one_pilot` and `observe_rates` may be switched on."""
    takes_keywords: bool
    """Whether keywords may change the rules and the scenario, and say how to read gains."""
    takes_repeats: bool
    """Whether a batch has the options `repeats`, `threads` and `copy`."""
    has_link_rules: bool
    """Whether a link rule gives the links in `TPA-User`. Otherwise a UE takes its own as it joins."""
    pads_networks: bool
    """Whether the networks may differ in their number of UEs."""
    draws_quickly: bool
    """Whether a scenario's networks come from a stream of their own, which is quicker to draw."""
    mask_in_info: bool
    """Whether `info` has the action mask. Without it, the `info` of a reset is empty."""


_FIRST_KEYS = ("beta", "remaining", "open_links", "link_pilot", "pilots", "status")

V0 = Version(
    number=0,
    fixed_keys=_FIRST_KEYS,
    observes_rates=False,
    dense=True,
    takes_physics=False,
    takes_forecast=False,
    takes_keywords=False,
    takes_repeats=False,
    has_link_rules=False,
    pads_networks=False,
    draws_quickly=False,
    mask_in_info=False,
)
V1 = V0._replace(
    number=1,
    fixed_keys=(*_FIRST_KEYS, "physics", "correlation"),
    observes_rates=True,
    takes_physics=True,
    takes_forecast=True,
)
V2 = V1._replace(
    number=2,
    fixed_keys=None,
    observes_rates=False,
    dense=False,
    takes_keywords=True,
    takes_repeats=True,
    has_link_rules=True,
    pads_networks=True,
    draws_quickly=True,
    mask_in_info=True,
)

VERSIONS = (V0, V1, V2)
"""By their numbers."""
