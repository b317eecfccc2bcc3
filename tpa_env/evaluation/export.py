"""A sweep of one task, and of one policy or none, as a file of arrays."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from tpa_env import __version__
from tpa_env.errors import TpaError
from tpa_env.evaluation import statistics, trial, workers
from tpa_env.evaluation.runner import Execution
from tpa_env.evaluation.suite import task_sweep
from tpa_env.evaluation.sweep import Cell, Sweep
from tpa_env.evaluation.trial import Batch, Record, Solve
from tpa_env.files.exports import layout
from tpa_env.files.exports.layout import Arrays
from tpa_env.files.exports.reader import ExportedSet
from tpa_env.files.exports.writer import Writer, is_for_matlab
from tpa_env.files.plans.stored import from_record
from tpa_env.network.network import Network
from tpa_env.network.propagation import OneSlope
from tpa_env.physics.settings import OBJECTIVES
from tpa_env.plan.assignment import Assignment
from tpa_env.policies.aims import own_name
from tpa_env.policies.pinned import FromFiles
from tpa_env.scenarios import NetworkSet, Scenario, Source
from tpa_env.tasks.task import Task
from tpa_env.tasks.titles import parameters_of


def export_sweep(task: Task, policy: str | None, networks: int | None, seed: int, split: str) -> Sweep:
    """The sweep that a benchmark would run. Without a policy, it has only its networks."""
    if policy is not None:
        return task_sweep(task, [policy], networks=networks, seed=seed, split=split)
    return replace(task_sweep(task, ["random"], networks=networks, seed=seed, split=split), policies={})


class Exporter:
    """Refuses all that it can before the first solve.

    Args:
        matrices: Whether to store the matrices of local scattering, which also follow from the positions.
            By default a .mat file has them, as MATLAB could not work them out.
    """

    def __init__(self, sweep: Sweep, path: Path, matrices: bool | None = None) -> None:
        self._sweep = sweep
        self._for_matlab = is_for_matlab(path)
        self.policy = next(iter(sweep.policies), None)
        if matrices is None:
            matrices = self._for_matlab
        scattering = _scattering(sweep.source)
        self._with_matrices = matrices or scattering is None
        self._scores: list[float] = []
        self._hit_limit = 0
        self._without_index = 0

        first = sweep.network(sweep.numbers[0])
        _check_alike(sweep, first)
        settings = _task_settings(sweep) | _network_settings(sweep, first) | _policy_settings(sweep)
        settings["scattering"] = None if self._with_matrices else scattering
        remedy = ", or pass --no-matrices" if scattering and matrices else ""
        self._writer = Writer(path, settings, self._sample(first), len(sweep.numbers), remedy)

    def write(self, execution: Execution, overwrite: bool, on_progress: Callable[[int, int], None]) -> None:
        with closing(self._networks(execution, on_progress)) as networks:
            self._writer.write(networks, overwrite)

    def remarks(self) -> Iterator[str]:
        """What a user should know of the plans that were written."""
        if self._scores:
            objective = self._sweep.task.objective_name
            yield f"The mean {objective} of {self.policy} is {np.mean(self._scores):.4g}"
        if self._hit_limit:
            yield f"The solver stopped at its limit on {self._hit_limit:,} of them, which hit_limit marks"
        if self._without_index and self._for_matlab:
            yield (
                f"pilotIndex is NaN for {self._without_index:,} of them, whose plans are coded or give a UE "
                "several pilots; pilots and link_pilot hold every plan"
            )

    def _sample(self, net: Network) -> Arrays:
        """Arrays of the right shapes and types, for which no policy has to run."""
        arrays = layout.network_arrays(net, 0, self._with_matrices)
        if self.policy is None:
            return arrays
        arrays |= layout.plan_arrays(Assignment.from_links(np.full(net.shape, -1)), self._budget)
        arrays |= {"rates": np.zeros(net.ues), "hit_limit": np.array(False)}
        return arrays | dict.fromkeys(("score", *OBJECTIVES), np.array(0.0))

    @property
    def _budget(self) -> int:
        return self._sweep.task.rules.max_pilots

    def _networks(
        self, execution: Execution, on_progress: Callable[[int, int], None]
    ) -> Generator[Arrays, None, None]:
        numbers = self._sweep.numbers
        early: dict[int, Record] = {}  # workers finish in any order
        on_progress(0, len(numbers))
        with closing(self._records(execution)) as records:
            for done, number in enumerate(numbers, 1):
                arrays = layout.network_arrays(self._sweep.network(number), number, self._with_matrices)
                if self.policy is not None:
                    while number not in early:
                        record = _legal(next(records))
                        early[record["network"]] = record
                    arrays |= self._results(early.pop(number))
                yield arrays
                on_progress(done, len(numbers))

    def _records(self, execution: Execution) -> Generator[Record, None, None]:
        """As in a benchmark, a policy from a user's file runs in a process that may crash."""
        entrant = self._sweep.policies[str(self.policy)]
        batches = map(self._batch, self._sweep.numbers)
        if execution != Execution() or isinstance(entrant.pinned, FromFiles):
            yield from workers.records(
                batches, execution.workers, execution.solve_timeout, lambda cells: None
            )
        else:
            for batch in batches:
                yield from trial.run(batch)

    def _batch(self, number: int) -> Batch:
        sweep = self._sweep
        net = sweep.network(number)
        cell = Cell(number, 0, str(self.policy))
        pinned = sweep.policies[cell.policy].pinned
        return Batch(
            net,
            sweep.task.fading_seed(net, number),
            [Solve(cell, pinned, sweep.task._without_networks(), uncontaminated=False)],
            keep_map=False,
            keep_plans=True,
            source_digest=sweep.source_digest,
        )

    def _results(self, record: Record) -> Arrays:
        objective = self._sweep.task.objective
        figures = record | statistics.summary(record["rates"])
        figures["score"] = figures["own_score" if callable(objective) else objective]
        arrays = layout.plan_arrays(from_record(record["plan"]), self._budget)
        arrays |= {name: np.array(figures[name], float) for name in ("rates", "score", *OBJECTIVES)}
        arrays["hit_limit"] = np.array(record["hit_limit"])
        self._scores.append(figures["score"])
        if record["hit_limit"]:
            self._hit_limit += 1
        if not layout.has_pilot_index(arrays):
            self._without_index += 1
        return arrays


def _legal(record: Record) -> Record:
    """A gap in the plans would pass for data, so one failure ends the export."""
    if record["outcome"] == "ok":
        return record
    fault = "broke a rule" if record["outcome"] == "illegal" else "failed"
    raise TpaError(
        f"{record['policy']} {fault} on network {record['network']}, so nothing was written: "
        f"{record['message']}"
    )


def _scattering(source: Source) -> dict[str, float] | None:
    """The arguments of `Network.with_scattering`, if they are known to give the source's correlation."""
    if isinstance(source, ExportedSet):
        return source.settings["scattering"]
    if not isinstance(source, Scenario) or source.spread_deg is None:
        return None
    height_m = getattr(source.propagation, "height_m", OneSlope.height_m)
    return {"spread_deg": source.spread_deg, "height_m": height_m}


def _check_alike(sweep: Sweep, first: Network) -> None:
    """Arrays need networks of one kind, which only a user's own may not be."""

    def kind(net: Network) -> str:
        words = f"{net.ues} UEs x {net.rrhs} RRHs"
        if net.correlation is not None:
            words += f" with a correlation of {net.antennas} antennas"
        return words

    if not isinstance(sweep.source, NetworkSet):
        return
    for number in sweep.numbers:
        if (own := kind(sweep.network(number))) != kind(first):
            raise TpaError(
                f"an export needs networks of one size, but network {sweep.numbers[0]} of "
                f"{sweep.source.name} has {kind(first)}, and network {number} has {own}; "
                "choose some with --seed and --networks"
            )


def _task_settings(sweep: Sweep) -> dict[str, Any]:
    task = sweep.task
    first = sweep.numbers[0]
    source = task.source(sweep.split)
    scenario = parameters_of(source)
    if scenario:
        scenario["propagation"] = type(scenario["propagation"]).__name__
    return {
        "tpa_env": __version__,
        "title": task.track or task.title,
        "track": task.track,
        "split": sweep.split,
        "for_reporting": sweep.track is not None or getattr(source, "for_reporting", False),
        "networks": len(sweep.numbers),
        "origin": task.origin and asdict(task.origin),
        "scenario": scenario or None,
        "rules": asdict(task.rules),
        "physics": task.physics.to_dict(),
        "objective": own_name(task.objective) if callable(task.objective) else task.objective,
        "fading_seed": None if task.own_draws else task.fading_seed(sweep.network(first), first),
    }


def _network_settings(sweep: Sweep, first: Network) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "ues": first.ues,
        "rrhs": first.rrhs,
        "antennas": first.antennas,
        "radio": asdict(first.radio),
        "noise_w": first.radio.noise_w,
        "wrap_m": first.wrap_m,
    }
    numbers = sweep.numbers if isinstance(sweep.source, NetworkSet) else sweep.numbers[:1]
    for name in layout.LABELS:
        labels = [getattr(sweep.network(number), name) for number in numbers]
        settings[name] = labels if len(set(labels)) > 1 else labels[:1]
    return settings


def _policy_settings(sweep: Sweep) -> dict[str, Any]:
    for name, entrant in sweep.policies.items():
        return {"policy": {"name": name, "aim": entrant.aim, "told": dict(entrant.told)}}
    return {"policy": None}
