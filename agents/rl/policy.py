"""The policy `agent-rl`."""

from agents.core.policy import TrainedRun
from agents.core.shipped import SHIPPED, rl_run
from tpa_env import Physics
from tpa_env.extend import choice


class AgentRl(TrainedRun):
    """The agent that learned by playing `TPA-User-v2`, from random weights. A solve is one greedy pass.

    Args:
        objective: `fair_rate`, `coverage` or `weight`. The last two have weights of their own, and
            `fair_rate` has one set for each direction of `physics`.
        physics: What its plans will be scored under.
        association: The link rule. By default `strongest` for `fair_rate`, and else `induced`.
        samples: Above 1, it also samples plans, and keeps the best of them all under `physics.quick()`.
        method: `uatf` or `surrogate`, the rate by which the best sample is chosen.
    """

    objectives: tuple[str, ...] = ("fair_rate", "coverage", "weight")

    def __init__(
        self,
        objective: str = "fair_rate",
        *,
        physics: Physics | None = None,
        association: str | None = None,
        samples: int = 1,
        method: str | None = None,
    ) -> None:
        choice("objective of agent-rl", objective, self.objectives)
        uplink = isinstance(physics, Physics) and physics.uplink
        folder = SHIPPED / rl_run(objective, uplink)
        # From here on it is a run like any other: a solve calls `Player.plan` of the run's network.
        super().__init__(folder, samples=samples, physics=physics, association=association, method=method)
