"""`tpa train`."""

import shlex
from dataclasses import asdict, replace
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import tpa_env
from agents.core.extra import require_extra
from tpa_env import TpaError
from tpa_env.extend import (
    ORIGIN,
    PHYSICS,
    RULES,
    Json,
    Origin,
    group,
    one_rules,
    parse_options,
    progress,
    say,
    show_json,
    with_groups,
)

if TYPE_CHECKING:
    from agents.core.config import Config
    from agents.core.tracks import Track

Flags = dict[str, Any]
LEARNING = group(
    "Learning",
    task=(
        str,
        "What to learn: a track such as tpa-v3/coverage, or a TOML file. It picks agent-rl's learner.",
    ),
    algorithm=(
        str,
        "In TPA-User-v2, pomo (the default for rates), actor-critic (for coverage and weight) or "
        "self-labelling. Also ppo (the default in other ids), probe (agent's) or reinforce (agent-fair's).",
    ),
    network=(str, "For pomo and self-labelling: pairs (the default for rates) or bipartite."),
    init=(str, "Fine-tune from a shipped agent, such as agent-rl, or from a run's folder."),
    steps=(int, "For ppo, actions (100,000). Otherwise, networks (10,000 in TPA-User-v2, and else 2,000)."),
    objective=(str, "fair_rate (the default), sum_rate, min_rate, or in an environment weight or coverage."),
    varied=(
        bool,
        "For probe and reinforce: mix in other sizes, budgets, rules and gain statistics.",
        "--varied",
    ),
    env=(str, "TPA-User-v2, or for ppo also TPA-User-v1 (the default), TPA-User-v0 or TPA-Link-v0."),
    association=(str, "In TPA-User-v2, the link rule. By default strongest for rates, and else induced."),
    method=(
        str,
        "Not for reinforce: the reward's rate, surrogate (the default, where there is one), uatf or ergodic.",
    ),
    learning_rate=(float, "The peak rate. By default, one tuned for the algorithm."),
    hyperparameter=(
        list[str],
        "One of the algorithm's, as in repeats=32. Repeat it. A run's config.json lists them all.",
    ),
    width=(int, "The network's width; 32 by default."),
    depth=(int, "Its blocks; 4 for probe and reinforce, and 2 otherwise."),
    seed=(int, "0 by default."),
    baseline=(str, "The policy to validate beside; by default scalable, or under the induced rule smwim."),
    evaluations=(int, "How many times to validate and checkpoint; 20 by default."),
    validation_networks=(int, "For each track; 32 by default."),
    track=(
        list[str],
        "Flags that differ for one of several tracks, as in scenario=book,direction=uplink. Repeat it.",
    ),
)
RATES = {name: flag for name, flag in PHYSICS.items() if name != "method"} | group(
    "Physics", realizations=(int, "Fading draws in validation; 128 by default.")
)


@with_groups(learning=LEARNING, origin=ORIGIN, rules=RULES, physics=RATES)
def train(
    learning: Flags,
    origin: Flags,
    rules: Flags,
    physics: Flags,
    out: Annotated[Path, typer.Option(help="The run's folder. It then serves as a policy.")] = Path(
        "runs/agent"
    ),
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the folder's last checkpoint.")
    ] = False,
    device: Annotated[str, typer.Option(help="A torch device, such as cpu or cuda.")] = "cpu",
    as_json: Json = False,
) -> None:
    """Train an agent, and keep the weights that do best on validation networks."""
    require_extra()
    is_bare = not resume and not learning.keys() & {"task", "env", "algorithm", "network", "init"}
    if "task" in learning:
        origin, rules, physics = _task_flags(learning, origin | rules | physics, resume)
    track_texts = learning.pop("track", None) or [""]
    tracks = [_track_flags(origin, rules, physics, text) for text in track_texts]
    learning["hyperparameters"] = parse_options(learning.pop("hyperparameter", None) or [])
    config = _resumed(out, learning, tracks) if resume else _new(learning, tracks)
    from agents.core import figure, training

    def log(row: dict[str, Any]) -> None:
        if is_bare and row["step"] == 0:  # not sooner, as bad input gets one line
            say("This is the older recipe, PPO. For agent-rl's, give a task, as in --task tpa-v3/coverage")
        scores = f"{row['validation']:.3f}, against {row['baseline']:.3f} for {config.baseline}"
        say(f"step {row['step']:>9,}: validation {config.objective} {scores}")

    with progress("Training") as update:
        try:
            curve = training.train(
                config, out, resume, device, lambda step: update(step, config.steps), log, say
            )
        except KeyboardInterrupt:
            say(f"Stopped. To go on: tpa train --resume --out {shlex.quote(str(out))}")
            raise
    say(f"Wrote {figure.draw_curve(out, config, curve)}")
    best = max(reversed(curve), key=lambda row: row["ratio"])
    if as_json:
        described = [track.to_dict() for track in config.tracks]
        show_json({"folder": str(out), "best": best, "curve": curve, "tracks": described})
        return
    for number, track in enumerate(config.tracks, 1):
        print(f"{best.get(f'ratio_{number}', best['ratio']):.3f} on {track}")
    mean = "a mean over the prices" if config.live else "a geometric mean"
    ratio = f"{best['ratio']:.3f} times {config.baseline} as {mean}"
    print(f"Kept step {best['step']:,}, at {ratio}. Use --policy {out}")


class TrackFlags(NamedTuple):
    origin: Flags
    rules: Flags
    physics: Flags


def _task_flags(learning: Flags, given: Flags, resume: bool) -> TrackFlags:
    """The flags that --task stands for, with which the `given` ones must agree. It updates `learning`."""
    from agents.recipes import PLAYED_ENV, RECIPES

    task = tpa_env.task(learning.pop("task"))
    task.open_options(given | {"objective": learning.get("objective")})
    if "track" in learning:
        raise TpaError("give --task or --track, not both")
    if callable(task.objective):
        raise TpaError(
            f"a run stores no code, so it cannot learn the objective {task.objective_name}; "
            "to train on it, fork scripts/one_file_agent.py"
        )
    learning["objective"] = task.objective
    algorithms = {None, *(recipe.algorithm for recipe in RECIPES if recipe.env == PLAYED_ENV)}
    if not resume and "init" not in learning and learning.get("algorithm") in algorithms:
        learning.setdefault("env", PLAYED_ENV)
    rules = asdict(task.rules)
    del rules["density" if task.rules.density is None else "threshold_db"]
    return TrackFlags(asdict(task.training_origin), rules, task.physics.to_dict())


def _track_flags(origin: Flags, rules: Flags, physics: Flags, text: str) -> TrackFlags:
    """The command's flags, with one --track on top. A name that is no flag's is a parameter, as for --set."""
    own = TrackFlags(dict(origin), dict(rules), dict(physics))
    for name, value in parse_options(text.split(",") if text else []).items():
        if name in LEARNING:
            raise TpaError(f"--{name.replace('_', '-')} holds for the whole run, so no --track can set it")
        if name in RULES or name == "pilots":
            own.rules["max_pilots" if name == "pilots" else name] = value
        elif name in RATES:
            own.physics[name] = value
        elif name in ORIGIN:
            own.origin[name] = value if name == "holdout" else str(value)
        else:
            own.origin["parameters"] = own.origin.get("parameters", {}) | {name: value}
    return own


def _new(learning: Flags, tracks: list[TrackFlags]) -> "Config":
    from agents.core.config import Config
    from agents.core.shipped import RL, rl_run, run_folder
    from agents.core.tracks import VALIDATION, Track

    physics = VALIDATION
    if learning.get("init") == RL:
        uplink = tracks[0].physics.get("direction") == "uplink"
        learning["init"] = rl_run(learning.get("objective", Config.objective), uplink)
    if "init" in learning:
        parent = Config.load(run_folder(learning["init"]))
        if parent.live:
            raise TpaError(f"{learning['init']} is a run on the live network, which --init does not take")
        learning = _inheriting(learning, parent)
        physics = parent.tracks[0].physics
    learning["tracks"] = []
    for flags in tracks:
        origin = Origin(**flags.origin)
        usual = Track(origin, origin.load().rules, physics)
        learning["tracks"].append(_changed(usual, flags))
    return Config.tuned(**learning)


def _inheriting(learning: Flags, parent: "Config") -> Flags:
    """The flags, with what a run takes over from the one whose weights it starts with."""
    from agents.recipes import RECIPES

    defaults: Flags = {"objective": parent.objective, "association": parent.association}
    fixed: Flags = {"algorithm": parent.algorithm, "network": parent.recipe.network}
    for recipe in RECIPES:
        if recipe.grows_from == parent.algorithm and recipe.algorithm == learning.get("algorithm"):
            defaults["learning_rate"] = recipe.learning_rate  # most weights are new: this is no fine-tuning
            fixed = {}
    fixed |= {"width": parent.width, "depth": parent.depth, "env": parent.env}
    for key, value in fixed.items():
        if learning.get(key, value) != value:
            raise TpaError(f"{learning['init']} has {key} {value}, not {learning[key]}")
    return defaults | fixed | learning


def _resumed(folder: Path, learning: Flags, tracks: list[TrackFlags]) -> "Config":
    """The saved configuration with any flags on top, so that a differing flag is noticed and refused."""
    from agents.core.config import Config
    from agents.core.shipped import RL, RL_RUNS

    saved = Config.load(folder)
    if learning.get("init") == RL and saved.init in RL_RUNS:
        learning["init"] = saved.init
    if saved.live and any(part for flags in tracks for part in flags):
        raise TpaError(f"cannot resume {folder}: a live run keeps its networks, rules and physics; give none")
    if len(tracks) not in (1, len(saved.tracks)):
        raise TpaError(f"cannot resume {folder}: it has tracks = {len(saved.tracks)}, not {len(tracks)}")
    if all(learning.get(key) in (None, getattr(saved, key)) for key in ("algorithm", "env")):
        learning["hyperparameters"] = asdict(saved.hyperparameters) | learning["hyperparameters"]
    learning["tracks"] = tuple(map(_changed, saved.tracks, cycle(tracks)))
    return replace(saved, **learning)


def _changed(track: "Track", flags: TrackFlags) -> "Track":
    physics = flags.physics
    before = track.physics.to_dict()
    if any(physics.get(key) not in (None, before[key]) for key in ("direction", "processing")):
        physics = {"power": None} | physics  # each filter has power rules of its own
    return replace(
        track,
        origin=replace(track.origin, **flags.origin),
        rules=one_rules(track.rules, flags.rules),
        physics=replace(track.physics, **physics),
    )
