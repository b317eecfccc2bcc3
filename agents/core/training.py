"""The loop around any learner, static or live: evaluate beside a baseline, log, checkpoint, resume."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch.utils.tensorboard import SummaryWriter

from agents.core import folders, history, weights
from agents.core.config import Config
from agents.core.interfaces import Curriculum, Learner
from agents.core.threads import one_thread
from tpa_env import TpaError
from tpa_env.extend import one_line, write

Row = dict[str, Any]


def train(
    config: Config,
    folder: Path,
    resume: bool = False,
    device: str = "cpu",
    on_step: Callable[[int], None] = lambda step: None,
    on_row: Callable[[Row], None] = lambda row: None,
    say: Callable[[str], None] = lambda text: None,
) -> list[Row]:
    """Train into `folder`, and return the learning curve. The folder keeps the best weights on validation."""
    if resume or folder.exists():
        with folders.claimed(folder, config, resume):
            pass  # refuse now, and not only after the slow steps below
    curriculum: Curriculum = config.recipe.curriculum_class()(config)
    for note in curriculum.notes:
        say(f"Read {note}")
    config = replace(folders.anchored(config), tracks=curriculum.tracks)
    from_checkpoint = resume and (folder / folders.CHECKPOINT).exists()
    model = weights.new_model(config) if from_checkpoint else weights.starting_model(config)
    trained_on = history.inherited(config, folder, resume, from_checkpoint) | curriculum.trained_on
    config = replace(config, trained_on=trained_on)
    module = model.module.to(_device(device))
    learner: Learner = config.recipe.learner_class()(config, model, curriculum)
    baseline = None if from_checkpoint else curriculum.baseline_scores()

    with folders.claimed(folder, config, resume), one_thread():
        curve: list[Row] = []
        if from_checkpoint:
            curve, baseline = weights.load_checkpoint(folder, module, learner.optimizer)
        if baseline is None:
            baseline = _baseline_again(config, curriculum, curve, folder)
        if not resume or config != Config.load(folder):
            config.save(folder)

        step = curve[-1]["step"] if curve else 0
        seconds = curve[-1]["seconds"] if curve else 0.0
        steps_between = max(1, config.steps // config.evaluations)
        with SummaryWriter(str(folder / "tensorboard"), purge_step=step + 1 if curve else None) as writer:
            while not curve or step < config.steps:
                train_return = None
                if curve:  # the first row is that of the starting weights
                    start = time.perf_counter()
                    until = min(config.steps, step + steps_between)
                    step, train_return = _learn(learner, step, until, on_step)
                    seconds += time.perf_counter() - start
                figures = {"train_return": train_return} | validate(model, curriculum, baseline)
                row = {"step": step, "seconds": round(seconds, 1), **figures}
                if all(row["ratio"] >= earlier["ratio"] for earlier in curve):
                    weights.save_weights(folder, module)
                curve.append(row)
                weights.save_checkpoint(folder, module, learner.optimizer, curve, baseline)
                _save_curve(folder, curve)
                _log(writer, figures, step)
                on_row(row)
        _save_curve(folder, curve)  # in case a kill came between the last checkpoint and its row
        return curve


def validate(model: Any, curriculum: Curriculum, baseline: np.ndarray) -> Row:
    """The curve's columns that compare a model with the `baseline`'s scores."""
    with torch.inference_mode():
        scores = curriculum.scores(model)
    means = {"validation": float(scores.mean()), "baseline": float(baseline.mean())}
    return means | curriculum.ratios(scores, baseline)


def _learn(
    learner: Learner, step: int, until: int, on_step: Callable[[int], None]
) -> tuple[int, float | None]:
    """The step that it reached, and the mean return on the way, which is None if no episode ended."""
    returns = []
    while step < until:
        taken, mean_return = learner.advance(step)
        step += taken
        if np.isfinite(mean_return):
            returns.append(mean_return)
        on_step(step)
    return step, float(np.mean(returns)) if returns else None


def _log(writer: SummaryWriter, figures: Row, step: int) -> None:
    for name, value in figures.items():
        if value is not None:
            writer.add_scalar(name, value, step)
    writer.flush()


def _save_curve(folder: Path, curve: list[Row]) -> None:
    write(folder / folders.CURVE, pd.DataFrame(curve).to_csv(index=False, float_format="%.6g"))


def _baseline_again(config: Config, curriculum: Curriculum, curve: list[Row], folder: Path) -> np.ndarray:
    """A version 1 run kept only its baseline's mean. That is also its one witness of a changed file."""
    baseline = curriculum.baseline_scores()
    then = curve[-1]["baseline"]
    if curve[-1]["step"] < config.steps and not np.isclose(baseline.mean(), then, rtol=1e-4):
        raise TpaError(
            f"cannot resume {folder}: its networks or its baseline have changed, as {config.baseline} "
            f"scored {then:.4f} on them and now scores {baseline.mean():.4f}"
        )
    return baseline


def _device(name: str) -> torch.device:
    try:
        torch.ones(1, device=name).cpu()
    except Exception as error:  # each backend fails in its own way
        raise TpaError(f"device {name!r} is not available: {one_line(error)[:120]}") from error
    return torch.device(name)
