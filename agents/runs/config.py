"""All that defines a training run. A run's folder keeps it as config.json."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from agents.recipes import Recipe, find_recipe
from agents.runs.tracks import VALIDATION, Track
from tpa_env import Physics, TpaError, __version__
from tpa_env.extend import (
    LINK_RULES,
    TrainedOn,
    blaming,
    choice,
    flag,
    from_table,
    number,
    read_versioned,
    user_path,
    whole,
    write,
)

FORMAT, VERSION = "tpa-run", 3
SHIPPED = Path(__file__).parents[1] / "shipped"
RL = "agent-rl"
RL_RUNS = tuple(f"{RL}-{task}" for task in ("coverage", "weight", "downlink", "uplink"))
SHIPPED_NAMES = ("agent", "agent-fair", "agent-sum", "agent-ppo", *RL_RUNS)
FINE_TUNING_RATE = 2e-4
_REWARD_DRAWS = 200  # the environments' own default


@dataclass(frozen=True)
class Config:
    """`tpa train --help` explains the fields. `Config.tuned` fills in those that depend on the recipe."""

    algorithm: str
    steps: int
    learning_rate: float
    depth: int
    env: str
    method: str | None = None
    width: int = 32
    tracks: tuple[Track, ...] = (Track(),)
    varied: bool = False
    objective: str = "fair_rate"
    seed: int = 0
    init: str | None = None
    baseline: str = "scalable"
    evaluations: int = 20
    validation_networks: int = 32
    association: str | None = None
    network: str | None = None
    trained_on: TrainedOn | None = None
    """Training fills this in. It is no setting, and a run from before version 3 has none."""

    def __post_init__(self) -> None:
        recipe = self.recipe
        whole("steps", self.steps, 0, 10**12)
        number("learning_rate", self.learning_rate, 1e-9, 1)
        whole("depth", self.depth, 1, 16)
        whole("width", self.width, 1, 512)
        whole("seed", self.seed, 0, 2**32 - 1)
        whole("evaluations", self.evaluations, 1, 10_000)
        whole("validation_networks", self.validation_networks, 1, 10_000)
        whole("the number of tracks", len(self.tracks), 1, 100)
        choice(f"objective for {self.algorithm}:", self.objective, recipe.objectives)
        if recipe.method is not None and self.method is not None:
            choice(f"rate method for {self.algorithm}:", self.method, (recipe.method,))
        for track in self.tracks:
            self.rewarded(track.physics)  # refuses a method that this physics lacks
        if recipe.association is not None:
            choice("association", self.association, LINK_RULES)
        elif self.association is not None:
            raise TpaError(f"--association needs --env TPA-User-v2: {self.env} has no link rule")
        if flag("varied", self.varied) and not recipe.varied:
            raise TpaError(f"--varied needs --algorithm reinforce or probe: {self.env} has one size")

    @classmethod
    def tuned(cls, algorithm: str | None = None, env: str | None = None, **settings: Any) -> "Config":
        """A configuration with its recipe's defaults. `origin`, `rules` and `physics` make a lone track."""
        objective = settings.get("objective", cls.objective)
        recipe = find_recipe(algorithm, env, settings.get("network"), objective)
        settings["network"] = recipe.network_name
        if recipe.link_rule(objective) == "induced":
            settings.setdefault("baseline", f"smwim(objective={objective})")
        rate = FINE_TUNING_RATE if settings.get("init") else recipe.learning_rate
        settings = {"steps": recipe.steps, "learning_rate": rate, "depth": recipe.depth} | settings
        settings.setdefault("association", recipe.link_rule(objective))
        lone = {key: settings.pop(key) for key in ("origin", "rules", "physics") if key in settings}
        if lone and "tracks" in settings:
            raise TpaError(f"give tracks or {', '.join(lone)}, not both")
        settings["tracks"] = tuple(settings.get("tracks", [Track(**lone)]))
        return cls(recipe.algorithm, env=recipe.env, **settings)

    @property
    def recipe(self) -> Recipe:
        # A stored None is no wish for the default. Older runs name no network, as they had no choice.
        return find_recipe(str(self.algorithm), str(self.env), self.network, self.objective)

    def rewarded(self, physics: Physics) -> Physics:
        """The physics of the reward, on a track that is validated under `physics`."""
        if self.method is None:
            return physics.quick()
        return replace(physics, method=self.method, realizations=_REWARD_DRAWS)

    def save(self, folder: Path) -> None:
        table = vars(self) | {"tracks": [track.to_dict() for track in self.tracks]}
        table["trained_on"] = self.trained_on and asdict(self.trained_on)
        content = {"format": FORMAT, "version": VERSION, "tpa_env": __version__, "config": table}
        write(folder / "config.json", json.dumps(content, indent=2, default=lambda x: x.item()) + "\n")

    @classmethod
    def load(cls, folder: Path) -> "Config":
        path = folder / "config.json"
        if not path.exists():
            raise TpaError(f"{folder} is not a trained run: it has no config.json")
        with blaming(path, "a run's configuration"):
            content = read_versioned(path, FORMAT, VERSION)
            table = content["config"] if content["version"] > 1 else _from_version_1(content["config"])
            if table.get("trained_on") is not None:
                table["trained_on"] = from_table(TrainedOn, "trained_on", table["trained_on"])
            return from_table(cls, "config", table | {"tracks": tuple(map(Track.from_dict, table["tracks"]))})


def _from_version_1(table: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had one track, whose physics was the paper's with a power rule."""
    rest = dict(table)
    physics = VALIDATION.to_dict() | {"power": rest.pop("power", None)}
    track = {"origin": rest.pop("origin"), "rules": rest.pop("rules"), "physics": physics}
    return rest | {"tracks": [track]}


def run_folder(name: str) -> Path:
    """The folder of a shipped agent, or else `name` as a path."""
    return SHIPPED / name if name in SHIPPED_NAMES else user_path(name)


def rl_run(objective: str, uplink: bool) -> str:
    """Which of agent-rl's runs serves an objective. The rates have one for each direction."""
    name = f"{RL}-{objective}"
    return name if name in RL_RUNS else RL_RUNS[2 + uplink]
