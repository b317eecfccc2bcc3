"""The constants of the learners of planners."""

from dataclasses import dataclass

from agents.core.hyperparameters import AdamHyperparameters, setting


@dataclass(frozen=True)
class PlanningHyperparameters(AdamHyperparameters):
    # With --varied: the share of the networks that it replaces, and of those the shares with other gain
    # statistics and with other rules.
    varied_share: float = setting(0.4, 0, 1)
    built_up_share: float = setting(0.35, 0, 1)
    other_rules_share: float = setting(0.25, 0, 1)
    link_realizations: int = setting(16, 1, 10_000)  # `link_worth` has a kernel for 16
    # A link that is on with probability p is asked for its worth with this slope times p (1 - p), plus the
    # least. Where there is no kernel for that, a plan has only `slow_queries` on average.
    query_slope: float = setting(12.0, 0, 1e6)
    least_query_probability: float = setting(0.01, 1e-6, 1)
    slow_queries: int = setting(32, 1, 10**6)
    # These are in units of one UE's log rate, as a link's credit is.
    first_entropy: float = setting(8e-4, 1e-12, 1)
    fine_tuning_entropy: float = setting(1e-4, 1e-12, 1)  # in its place, as trained weights have explored
    last_entropy: float = setting(5e-5, 1e-12, 1)
    refusal_cost: float = setting(1e-3, 0, 1)  # teaches the agent to keep within the rules by itself
    draft_weight: float = setting(5e-4, 0, 1)  # for the earlier blocks to foresee the last one's output


@dataclass(frozen=True)
class ProbingHyperparameters(PlanningHyperparameters):
    link_fine_tuning_rate: float = setting(2e-4, 1e-9, 1)  # the highest, for link blocks that come trained
    mean_field_rounds: int = setting(60, 1, 10_000)  # probes need a plausible plan, not the best
    moved_ues: int = setting(8, 1, 10_000)  # that are tried on other pilots in one step
    places: int = setting(4, 2, 1000)  # the pilots that each is tried on
    huber_knee: float = setting(2.0, 0, 1e6)  # errors past this many spreads count only linearly
    per_ue_weight: float = setting(0.3, 0, 100)  # each UE's own gain only helps to learn the total
    perturbations: int = setting(2, 1, 1000)  # pairs of opposite changes to the links' priorities
    perturbation_deviation: float = setting(0.3, 0, 100)
    length_stretch: float = setting(1.3, 1, 10)  # how far the number of pilots is probed either way
    length_probability: float = setting(0.3, 0, 1)  # and how often
