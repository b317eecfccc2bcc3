"""What `tpa train` can train. A new network or a new learner is one module, and one line in `RECIPES`."""

from pkgutil import resolve_name
from typing import Any, NamedTuple

from tpa_env.extend import OBJECTIVES, choice


class Recipe(NamedTuple):
    """A network, a learner and an environment, with defaults. A stored run names it by all three of those."""

    algorithm: str
    env: str
    network: str  # `module:Class` in agents.networks. Only a run that needs it pays for the import
    learner: str  # likewise, in agents.learners
    learning_rate: float
    steps: int = 100_000
    depth: int = 2
    objectives: tuple[str, ...] = OBJECTIVES
    method: str | None = None  # the only rate method that it learns from, if it has just one
    varied: float = 0  # the share of its networks that --varied changes. At 0 it needs one size
    grows_from: str | None = None  # another algorithm, whose weights can start a part of this network
    association: str | None = None  # the default link rule for rates, if the environment takes one
    suits: tuple[str, ...] = OBJECTIVES  # the objectives for which it is the default network

    def link_rule(self, objective: str) -> str | None:
        """The default. It belongs to the task, so that two networks or learners play the same game."""
        return "induced" if self.network in _PLAYERS and objective in OBJECTIVES[3:] else self.association

    @property
    def network_name(self) -> str:
        return self.network.partition(":")[0].rpartition(".")[2]

    def network_class(self) -> Any:
        return resolve_name(f"agents.networks.{self.network}")

    def learner_class(self) -> Any:
        return resolve_name(f"agents.learners.{self.learner}")


_PLANNER: dict[str, Any] = {"steps": 2_000, "depth": 4}
_REINFORCE: dict[str, Any] = _PLANNER | {"objectives": OBJECTIVES[:3], "method": "ergodic", "varied": 0.7}
# A probe credits each UE with its part of a sum, and the least rate has no such parts.
_PROBE: dict[str, Any] = _PLANNER | {"objectives": OBJECTIVES[:2], "varied": 0.4, "grows_from": "reinforce"}
_BIPARTITE = "players.bipartite:BipartitePlayer"
_PLAYERS: dict[str, dict[str, Any]] = {
    "players.pairs:PairPlayer": {"association": "strongest", "suits": OBJECTIVES[:3]},
    _BIPARTITE: {"association": "strongest", "suits": OBJECTIVES[3:]},
}
_CRITIC: dict[str, Any] = _PLAYERS[_BIPARTITE] | {"objectives": OBJECTIVES[3:]}
RECIPES = [
    Recipe("ppo", "TPA-User-v1", "ranker:Ranker", "ppo:ForecastPpo", 2e-3),
    Recipe("actor-critic", "TPA-User-v2", _BIPARTITE, "critic:ActorCritic", 3e-3, 10_000, **_CRITIC),
    *(
        Recipe(algorithm, "TPA-User-v2", network, learner, 3e-3, steps=10_000, **defaults)
        for algorithm, learner in (("pomo", "playing:Pomo"), ("self-labelling", "playing:SelfLabelling"))
        for network, defaults in _PLAYERS.items()
    ),
    Recipe("ppo", "TPA-User-v2", "ranker:Ranker", "ppo:ForecastPpo", 2e-3, association="strongest"),
    Recipe("ppo", "TPA-User-v0", "graph:GraphNet", "ppo:PlainPpo", 1e-3),
    Recipe("ppo", "TPA-Link-v0", "graph:GraphNet", "ppo:PlainPpo", 1e-3),
    Recipe("probe", "TPA-Pilot-v0", "mean_field:MeanFieldPlanner", "probing:Probing", 3e-3, **_PROBE),
    Recipe("reinforce", "TPA-Pilot-v0", "turns:TurnPlanner", "reinforce:Reinforce", 1.5e-3, **_REINFORCE),
]


def find_recipe(algorithm: str | None, env: str | None, network: str | None, objective: str) -> Recipe:
    """The first recipe with this algorithm, environment and network. None stands for any."""
    found, of = RECIPES, "" if algorithm is None else f" for {algorithm}:"
    wanted = ("algorithm", "algorithm", algorithm), ("env", f"environment{of}", env)
    for field, what, name in (*wanted, ("network_name", f"network{of}", network)):
        if name is not None:
            choice(what, name, dict.fromkeys(getattr(recipe, field) for recipe in found))
            found = [recipe for recipe in found if getattr(recipe, field) == name]
    return max(found, key=lambda recipe: (objective in recipe.objectives, objective in recipe.suits))
