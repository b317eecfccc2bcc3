"""All that defines a training run, static or live. A run's folder keeps it as config.json."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from agents.core.migrations import FORMAT, VERSION, read_config
from agents.core.tracks import Track
from agents.recipes import LIVE_ENV, Recipe, find_recipe
from tpa_env import Physics, TpaError, __version__
from tpa_env.extend import LINK_RULES, TrainedOn, blaming, choice, flag, from_table, number, whole, write

CONFIG = "config.json"
FINE_TUNING_RATE = 2e-4


@dataclass(frozen=True)
class Config:
    """`tpa train --help` explains most fields. `Config.tuned` fills in those that depend on the recipe.

    Args:
        tracks: What a static run trains on. A live run has none.
        environment: What a live run trains on: the options of `TPA-Live-v0`, but for price and split.
        validation_networks: For each track, or in a live run the traces at each price.
        reward_realizations: The fading draws of a reward, if `method` is given.
        hyperparameters: The learner's. Give a table of those that differ from its defaults.
        trained_on: Training fills this in. It is no setting, and a run from before version 3 has none.
    """

    algorithm: str
    steps: int
    learning_rate: float
    depth: int
    env: str
    method: str | None = None
    width: int = 32
    tracks: tuple[Track, ...] = ()
    environment: dict[str, Any] | None = None
    varied: bool = False
    objective: str = "fair_rate"
    seed: int = 0
    init: str | None = None
    baseline: str = "scalable"
    evaluations: int = 20
    validation_networks: int = 32
    reward_realizations: int = 200
    association: str | None = None
    network: str | None = None
    hyperparameters: Any = field(default_factory=dict)
    trained_on: TrainedOn | None = None

    def __post_init__(self) -> None:
        recipe = self.recipe
        whole("steps", self.steps, 0, 10**12)
        number("learning_rate", self.learning_rate, 1e-9, 1)
        whole("depth", self.depth, 1, 16)
        whole("width", self.width, 2 if self.live else 1, 512)
        whole("seed", self.seed, 0, 2**32 - 1)
        whole("evaluations", self.evaluations, 1, 10_000)
        whole("validation_networks", self.validation_networks, 1, 10_000)
        whole("reward_realizations", self.reward_realizations, 1, 10**6)
        choice(f"objective for {self.algorithm}:", self.objective, recipe.objectives)
        if self.live:
            self._check_environment()
        else:
            self._check_tracks()
        if recipe.association is not None:
            choice("association", self.association, LINK_RULES)
        elif self.association is not None:
            raise TpaError(f"--association needs --env TPA-User-v2: {self.env} has no link rule")
        if flag("varied", self.varied) and not recipe.takes_varied:
            raise TpaError(f"--varied needs --algorithm reinforce or probe: {self.env} has one size")
        kind = recipe.hyperparameters_class()
        if type(self.hyperparameters) is not kind:
            filled = from_table(kind, f"the hyperparameters of {self.algorithm}:", self.hyperparameters)
            object.__setattr__(self, "hyperparameters", filled)

    def _check_tracks(self) -> None:
        if self.environment is not None:
            raise TpaError(f"environment is for a run on {LIVE_ENV}; give {self.env} tracks")
        whole("the number of tracks", len(self.tracks), 1, 100)
        if self.recipe.method is not None and self.method is not None:
            choice(f"rate method for {self.algorithm}:", self.method, (self.recipe.method,))
        for track in self.tracks:
            self.rewarded(track.physics)  # refuses a method that this physics lacks

    def _check_environment(self) -> None:
        if self.tracks or self.method is not None:
            raise TpaError("a live run has no tracks; start one with python -m scripts.training.train_live")
        if not isinstance(self.environment, dict) or {"price", "split"} & self.environment.keys():
            raise TpaError("environment must be a table of options, without price and split")
        try:
            as_read_back = json.loads(json.dumps(self.environment))
        except TypeError as error:
            raise TpaError(f"a run keeps its environment's options as JSON: {error}") from None
        object.__setattr__(self, "environment", as_read_back)
        choice("reward of a live run:", as_read_back.get("reward", self.objective), [self.objective])

    @classmethod
    def tuned(cls, algorithm: str | None = None, env: str | None = None, **settings: Any) -> "Config":
        """A configuration with its recipe's defaults. `origin`, `rules` and `physics` make a lone track."""
        objective = settings.get("objective", cls.objective)
        recipe = find_recipe(algorithm, env, settings.pop("network", None), objective)
        link_rule = recipe.link_rule(objective)
        defaults: dict[str, Any] = {
            "steps": recipe.steps,
            "learning_rate": FINE_TUNING_RATE if settings.get("init") else recipe.learning_rate,
            "depth": recipe.depth,
            "association": link_rule,
            "baseline": f"smwim(objective={objective})" if link_rule == "induced" else recipe.baseline,
        }
        lone = {key: settings.pop(key) for key in ("origin", "rules", "physics") if key in settings}
        if "tracks" in settings:
            if lone:
                raise TpaError(f"give tracks or {', '.join(lone)}, not both")
            settings["tracks"] = tuple(settings["tracks"])
        elif lone or recipe.env != LIVE_ENV:
            settings["tracks"] = (Track(**lone),)
        return cls(recipe.algorithm, env=recipe.env, network=recipe.network, **(defaults | settings))

    @property
    def recipe(self) -> Recipe:
        # A stored None is no wish for the default. Older runs name no network, as they had no choice.
        return find_recipe(str(self.algorithm), str(self.env), self.network, self.objective)

    @property
    def live(self) -> bool:
        return self.env == LIVE_ENV

    def rewarded(self, physics: Physics) -> Physics:
        """The physics of the reward, on a track that is validated under `physics`."""
        if self.method is None:
            return physics.quick()
        return replace(physics, method=self.method, realizations=self.reward_realizations)

    def save(self, folder: Path) -> None:
        table = dict(vars(self))
        table["tracks"] = [track.to_dict() for track in self.tracks]
        table["hyperparameters"] = asdict(self.hyperparameters)
        if self.trained_on is not None:
            table["trained_on"] = asdict(self.trained_on)
        content = {"format": FORMAT, "version": VERSION, "tpa_env": __version__, "config": table}
        write(folder / CONFIG, json.dumps(content, indent=2, default=lambda scalar: scalar.item()) + "\n")

    @classmethod
    def load(cls, folder: Path) -> "Config":
        """From a run's folder, of any version."""
        path = folder / CONFIG
        if not path.exists():
            raise TpaError(f"{folder} is not a trained run: it has no {CONFIG}")
        with blaming(path, "a run's configuration"):
            table = read_config(path)
            table["tracks"] = tuple(map(Track.from_dict, table["tracks"]))
            if table.get("trained_on") is not None:
                table["trained_on"] = from_table(TrainedOn, "trained_on", table["trained_on"])
            return from_table(cls, "config", table)
