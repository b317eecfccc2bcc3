"""The policy `agent`."""

from agents.core.policy import ShippedRun


class Agent(ShippedRun):
    """The shipped agent for `fair_rate` under any physics."""

    name = "agent"
