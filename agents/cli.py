"""`tpa train`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from agents.extra import require_extra
from tpa_env.cli import output
from tpa_env.cli.options import ORIGIN, RULES, Flags, Json, group, one_rules, with_groups
from tpa_env.errors import TpaError

if TYPE_CHECKING:
    from agents.config import Config

LEARNING = group(
    "Learning",
    algorithm=(str, "ppo (MaskablePPO, the default) or reinforce (the shipped agents' method)."),
    init=(str, "Fine-tune from agent-fair, agent-sum or a run's folder."),
    steps=(int, "For ppo, actions (100,000). For reinforce, networks (2,000)."),
    objective=(str, "fair_rate (the default), sum_rate, min_rate, or for ppo weight."),
    power=(str, "proportional (the default), sqrt or equal."),
    varied=(bool, "For reinforce: mix in other sizes, budgets, rules and gain statistics.", "--varied"),
    env=(str, "For ppo: TPA-User-v0 (the default) or TPA-Link-v0."),
    method=(str, "For ppo: the reward's rate, surrogate (the default), uatf or ergodic."),
    learning_rate=(float, "The peak rate. By default, one tuned for the algorithm."),
    width=(int, "The network's width; 32 by default."),
    depth=(int, "Its blocks; 2 for ppo and 4 for reinforce."),
    seed=(int, "0 by default."),
    baseline=(str, "The policy to validate beside; scalable by default."),
    evaluations=(int, "How many times to validate and checkpoint; 20 by default."),
    validation_networks=(int, "32 by default."),
)
_FIXED_BY_WEIGHTS = ("algorithm", "width", "depth", "env")


@with_groups(learning=LEARNING, origin=ORIGIN, rules=RULES)
def train(
    learning: Flags,
    origin: Flags,
    rules: Flags,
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
    config = _resumed(out, learning, origin, rules) if resume else _new(learning, origin, rules)
    from agents import training

    def log(row: dict[str, Any]) -> None:
        scores = f"{row['validation']:.3f}, against {row['baseline']:.3f} for {config.baseline}"
        output.say(f"step {row['step']:>9,}: validation {config.objective} {scores}")

    with output.progress("Training") as update:
        try:
            curve = training.train(
                config, out, resume, device, lambda step: update(step, config.steps), log, output.say
            )
        except KeyboardInterrupt:
            output.say(f"Stopped. To go on: tpa train --resume --out {out}")
            raise
    best = max(reversed(curve), key=lambda row: row["ratio"])
    if as_json:
        output.show_json({"folder": str(out), "best": best, "curve": curve})
    else:
        ratio = f"{best['ratio']:.3f} times {config.baseline} as a geometric mean"
        print(f"Kept step {best['step']:,}, at {ratio}. Use --policy {out}")


def _new(learning: Flags, origin: Flags, rules: Flags) -> "Config":
    from agents.config import Config, run_folder
    from tpa_env.files.origin import Origin

    if "init" in learning:
        parent = Config.load(run_folder(learning["init"]))
        for key in _FIXED_BY_WEIGHTS:
            if learning.setdefault(key, getattr(parent, key)) != getattr(parent, key):
                raise TpaError(f"{learning['init']} has {key} {getattr(parent, key)}, not {learning[key]}")
        learning = {"objective": parent.objective, "power": parent.power} | learning
    networks = Origin(**origin)
    algorithm = learning.pop("algorithm", "ppo")
    return Config.tuned(algorithm, origin=networks, rules=one_rules(networks.load().rules, rules), **learning)


def _resumed(folder: Path, learning: Flags, origin: Flags, rules: Flags) -> "Config":
    """The saved configuration with any flags on top, so that a differing flag is noticed and refused."""
    from agents.config import Config

    saved = Config.load(folder)
    return replace(
        saved, origin=replace(saved.origin, **origin), rules=one_rules(saved.rules, rules), **learning
    )
