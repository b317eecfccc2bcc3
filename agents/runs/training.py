"""The loop around any learner: evaluate beside a baseline, log, checkpoint, resume."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch.utils.tensorboard import SummaryWriter

from agents.interfaces import Learner, Model
from agents.runs import folders, history, validation, weights
from agents.runs.config import Config
from agents.runs.curriculum import Curriculum
from agents.threads import one_thread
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
    curriculum = Curriculum(config)
    for note in curriculum.notes:
        say(f"Read {note}")
    config = replace(folders.anchored(config), tracks=curriculum.tracks)
    going_on = resume and (folder / folders.CHECKPOINT).exists()
    model: Model = weights.new_model(config) if going_on else weights.starting_model(config)
    trained_on = history.inherited(config, folder, resume, going_on) | curriculum.trained_on
    config = replace(config, trained_on=trained_on)
    module = model.module.to(_device(device))
    learner: Learner = config.recipe.learner_class()(config, model, curriculum)
    baseline = None if going_on else validation.baseline_scores(config, curriculum)

    with folders.claimed(folder, config, resume), one_thread():
        curve: list[Row] = []
        if baseline is None:
            curve, baseline = weights.load_checkpoint(folder, module, learner.optimizer)
        if baseline is None:
            baseline = _baseline_again(config, curriculum, curve, folder)
        if not resume or config != Config.load(folder):
            config.save(folder)

        step, seconds = (curve[-1]["step"], curve[-1]["seconds"]) if curve else (0, 0.0)
        with SummaryWriter(str(folder / "tensorboard"), purge_step=step + 1 if curve else None) as writer:
            while not curve or step < config.steps:
                until = min(config.steps, step + max(1, config.steps // config.evaluations)) if curve else 0
                start = time.perf_counter()
                step, train_return = learn(learner, step, until, on_step)
                seconds += time.perf_counter() - start
                scores = validation.scores(config, curriculum, torch.inference_mode()(model.plan))
                figures = {"train_return": train_return} | validation.compare(scores, baseline, curriculum)
                curve.append({"step": step, "seconds": round(seconds, 1), **figures})
                if all(curve[-1]["ratio"] >= earlier["ratio"] for earlier in curve[:-1]):
                    weights.save_weights(folder, module)
                weights.save_checkpoint(folder, module, learner.optimizer, curve, baseline)
                save_curve(folder, curve)
                _log(writer, figures, step)
                on_row(curve[-1])
        save_curve(folder, curve)  # in case a kill came between the last checkpoint and its row
        return curve


def learn(learner: Learner, step: int, until: int, on_step: Callable[[int], None]) -> tuple[int, Any]:
    """The step that it reached, and the mean return on the way, which is None if no episode ended."""
    returns = []
    while step < until:
        taken, mean_return = learner.advance(step)
        step += taken
        returns += [mean_return] if np.isfinite(mean_return) else []
        on_step(step)
    return step, float(np.mean(returns)) if returns else None


def _log(writer: SummaryWriter, figures: Row, step: int) -> None:
    for name, value in figures.items():
        if value is not None:
            writer.add_scalar(name, value, step)
    writer.flush()


def save_curve(folder: Path, curve: list[Row]) -> None:
    write(folder / folders.CURVE, pd.DataFrame(curve).to_csv(index=False, float_format="%.6g"))


def _baseline_again(config: Config, curriculum: Curriculum, curve: list[Row], folder: Path) -> np.ndarray:
    """A version 1 run kept only its baseline's mean. That is also its one witness of a changed file."""
    baseline, then = validation.baseline_scores(config, curriculum), curve[-1]["baseline"]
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
