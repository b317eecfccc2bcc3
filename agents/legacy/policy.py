"""The policies `agent-fair`, `agent-sum` and `agent-ppo`."""

from agents.core.policy import ShippedRun


class AgentFair(ShippedRun):
    """A shipped agent for `fair_rate` under downlink `mr` and a fixed power rule."""

    name = "agent-fair"


class AgentSum(ShippedRun):
    """A shipped agent for `sum_rate` under downlink `mr` and a fixed power rule. It leaves UEs unserved."""

    name = "agent-sum"


class AgentPpo(ShippedRun):
    """A small agent for `fair_rate`, which learned only by stepping `TPA-User-v1` with MaskablePPO."""

    name = "agent-ppo"
