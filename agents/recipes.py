"""The table of names: all that can be trained. A new network or learner is one module, and an entry here.

Parts are given as `module:Class`, so a run imports only its own. Stored runs hold the names of their
algorithm, environment and network, so those never change. The classes are free to move.
"""

from pkgutil import resolve_name
from typing import Any, NamedTuple

from tpa_env.extend import OBJECTIVES, choice

RATE_OBJECTIVES = ("fair_rate", "sum_rate", "min_rate")
LINK_OBJECTIVES = ("weight", "coverage")
PLAYED_ENV = "TPA-User-v2"
LIVE_ENV = "TPA-Live-v0"

NETWORKS = {
    "pairs": "agents.rl.pairs:PairPlayer",
    "bipartite": "agents.rl.bipartite:BipartitePlayer",
    "live_pairs": "agents.live.network:LivePairs",
    "mean_field": "agents.designed.planner:MeanFieldPlanner",
    "turns": "agents.legacy.turns:TurnPlanner",
    "ranker": "agents.legacy.ranker:Ranker",
    "graph": "agents.legacy.graph:GraphNet",
}


class Recipe(NamedTuple):
    """A network, a learner and an environment, with the defaults of a run."""

    algorithm: str
    env: str
    network: str  # a key of NETWORKS
    learner: str
    hyperparameters: str  # the class of the learner's
    learning_rate: float
    steps: int
    depth: int = 2
    curriculum: str = "agents.core.curriculum:TrackCurriculum"
    baseline: str = "scalable"
    step_unit: str = "Networks trained on"
    objectives: tuple[str, ...] = OBJECTIVES
    suits: tuple[str, ...] = OBJECTIVES  # the objectives for which it is the default
    method: str | None = None  # the only rate method that it learns from, if it has just one
    association: str | None = None  # the default link rule, if the environment takes one
    induced_for: tuple[str, ...] = ()  # the objectives for which the default link rule is `induced` instead
    takes_varied: bool = False  # whether it can learn from networks of mixed sizes
    grows_from: str | None = None  # another algorithm, whose weights can start a part of this network

    def link_rule(self, objective: str) -> str | None:
        """The default. It belongs to the task, so that two networks or learners play the same game."""
        return "induced" if objective in self.induced_for else self.association

    def network_class(self) -> Any:
        return resolve_name(NETWORKS[self.network])

    def learner_class(self) -> Any:
        return resolve_name(self.learner)

    def hyperparameters_class(self) -> Any:
        return resolve_name(self.hyperparameters)

    def curriculum_class(self) -> Any:
        return resolve_name(self.curriculum)


_POMO = Recipe(
    algorithm="pomo",
    env=PLAYED_ENV,
    network="pairs",
    learner="agents.rl.learners:Pomo",
    hyperparameters="agents.rl.hyperparameters:PomoHyperparameters",
    learning_rate=3e-3,
    steps=10_000,
    suits=RATE_OBJECTIVES,
    association="strongest",
    induced_for=LINK_OBJECTIVES,
)
_ACTOR_CRITIC = _POMO._replace(
    algorithm="actor-critic",
    network="bipartite",
    learner="agents.rl.critic:ActorCritic",
    hyperparameters="agents.rl.hyperparameters:CriticHyperparameters",
    objectives=LINK_OBJECTIVES,
    suits=LINK_OBJECTIVES,
)
_SELF_LABELLING = _POMO._replace(
    algorithm="self-labelling",
    learner="agents.rl.learners:SelfLabelling",
    hyperparameters="agents.rl.hyperparameters:PlayingHyperparameters",
)
_PAIR_Q = Recipe(
    algorithm="pair-q",
    env=LIVE_ENV,
    network="live_pairs",
    learner="agents.live.pair_q:PairQ",
    hyperparameters="agents.live.hyperparameters:PairQHyperparameters",
    learning_rate=3e-3,
    steps=30_000,
    depth=1,
    curriculum="agents.live.curriculum:LiveCurriculum",
    baseline="keep",
    step_unit="Steps of traces",
    objectives=("fair_rate",),
)
_PROBE = Recipe(
    algorithm="probe",
    env="TPA-Pilot-v0",
    network="mean_field",
    learner="agents.designed.probing:Probing",
    hyperparameters="agents.designed.hyperparameters:ProbingHyperparameters",
    learning_rate=3e-3,
    steps=2_000,
    depth=4,
    curriculum="agents.designed.curriculum:VariedCurriculum",
    objectives=("fair_rate", "sum_rate"),  # a probe credits each UE with its part of a sum
    takes_varied=True,
    grows_from="reinforce",
)
_REINFORCE = _PROBE._replace(
    algorithm="reinforce",
    network="turns",
    learner="agents.legacy.reinforce:Reinforce",
    hyperparameters="agents.legacy.hyperparameters:ReinforceHyperparameters",
    learning_rate=1.5e-3,
    objectives=RATE_OBJECTIVES,
    method="ergodic",
    grows_from=None,
)
_FORECAST_PPO = Recipe(
    algorithm="ppo",
    env="TPA-User-v1",
    network="ranker",
    learner="agents.legacy.ppo:ForecastPpo",
    hyperparameters="agents.legacy.hyperparameters:ForecastPpoHyperparameters",
    learning_rate=2e-3,
    steps=100_000,
    step_unit="Actions",
)
_PLAIN_PPO = _FORECAST_PPO._replace(
    env="TPA-User-v0",
    network="graph",
    learner="agents.legacy.ppo:PlainPpo",
    hyperparameters="agents.legacy.hyperparameters:PpoHyperparameters",
    learning_rate=1e-3,
)

RECIPES = [
    # rl
    _ACTOR_CRITIC,
    _POMO,
    _POMO._replace(network="bipartite", suits=LINK_OBJECTIVES),
    _SELF_LABELLING,
    _SELF_LABELLING._replace(network="bipartite", suits=LINK_OBJECTIVES),
    # live
    _PAIR_Q,
    # designed
    _PROBE,
    # legacy
    _REINFORCE,
    _FORECAST_PPO,
    _FORECAST_PPO._replace(env=PLAYED_ENV, association="strongest"),
    _PLAIN_PPO,
    _PLAIN_PPO._replace(env="TPA-Link-v0"),
]


def find_recipe(algorithm: str | None, env: str | None, network: str | None, objective: str) -> Recipe:
    """Of the recipes with these names, the first that suits the objective. None stands for any name."""
    if algorithm is None and env is None and network is None:
        algorithm = "ppo"  # what a bare `tpa train` has always run
    context = "" if algorithm is None else f" for {algorithm}:"
    found = _narrowed(RECIPES, "algorithm", algorithm, "algorithm")
    found = _narrowed(found, "env", env, f"environment{context}")
    found = _narrowed(found, "network", network, f"network{context}")
    able = [recipe for recipe in found if objective in recipe.objectives]
    suited = [recipe for recipe in able if objective in recipe.suits]
    return (suited or able or found)[0]


def _narrowed(recipes: list[Recipe], field: str, name: str | None, what: str) -> list[Recipe]:
    if name is None:
        return recipes
    choice(what, name, dict.fromkeys(getattr(recipe, field) for recipe in recipes))
    return [recipe for recipe in recipes if getattr(recipe, field) == name]
