"""`benchmark`: a fair comparison of policies, from Python."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from os import PathLike
from typing import Any

from tpa_env.errors import TpaError, choice, flag
from tpa_env.evaluation import store
from tpa_env.evaluation.runner import Execution, run
from tpa_env.evaluation.suite import task_sweep
from tpa_env.evaluation.sweep import Sweep
from tpa_env.files.text import user_path
from tpa_env.physics.settings import PHYSICS_KEYS, Physics
from tpa_env.plan.rules import Rules
from tpa_env.report.results import Results
from tpa_env.scenarios import Scenario, Source, as_source, changed, parameters
from tpa_env.tasks import tracks
from tpa_env.tasks.settings import Setting, among, swept
from tpa_env.tasks.task import ImpliedTask, Task

_TO_RESUME = "To resume, call again with reuse=True and no overwrite."


def benchmark(
    policies: Sequence[Any] | Mapping[str, Any],
    scenario: Any = None,
    rules: Rules | Sequence[Rules] | None = None,
    *,
    task: Task | str | None = None,
    quick: bool = False,
    objective: str | Callable[..., Any] | None = None,
    networks: int | None = None,
    seed: int = 0,
    split: str | None = None,
    holdout: float | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    reuse: bool = False,
    keep_plans: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    solve_timeout: float | None = None,
    physics: Physics | None = None,
    **keywords: Any,
) -> Results:
    """Give every policy the same networks and the same fading, check each plan, and score it.

    Args:
        policies: What `make_policy` takes, in a list, or in a dictionary that names them.
        task: A `Task`, or the name of a suite's track. The table of a track has its stored rows too.
        quick: Whether to take only the first few networks of a track.
        scenario: In place of a task: a name, a scenario, a network, or a list or set of networks. The
            default is `paper`.
        rules: One set of rules or several. By default, the scenario's.
        objective: What to rank by, and so what the policies aim at: a name, or a function as for `score`.
        networks: How many networks to run on.
        seed: The number of the first network.
        split: The split that the networks come from, by default `benchmark`.
        holdout: The share of your own networks that makes up the split `benchmark`, as it was in training.
        out: A folder to save the results in, as they finish. Those of an unchanged built-in policy or run
            are reused from it. It keeps other policies' results too, for `load_results`.
        overwrite: Run these policies afresh. What they replace moves to a folder inside `out`.
        reuse: Vouch that nothing which your own functions, objects and files depend on has changed, so that
            their results are reused too. One whose source file or options have changed still runs afresh.
        keep_plans: Whether to keep each plan, for `Results.plan`.
        workers, scheduler: The number of local processes, or the address of a Dask scheduler.
        solve_timeout: The seconds after which a solve is killed and counts as failed. Solves then run in
            another process, even with one worker.
        physics: How plans are scored.
        keywords: Fields of the physics, and parameters of the scenario. Each takes a list, as in
            `ues=[20, 40, 60]`, and every combination is run.
    """
    execution = Execution(workers, scheduler, solve_timeout)
    which: dict[str, Any] = {"networks": networks, "seed": seed, "split": split, "keep_plans": keep_plans}
    if task is not None:
        chosen = tracks.task(task)
        given = {"scenario": scenario, "rules": rules, "physics": physics, "objective": objective}
        for key in chosen.open_options(given | {"holdout": holdout} | keywords):
            choice("option of benchmark", key, PHYSICS_KEYS)
        sweep = task_sweep(chosen, policies, quick=flag("quick", quick), **which)
    elif quick:
        raise TpaError(
            "quick needs a suite's track as the task; for fewer networks of your own, set networks"
        )
    else:
        source = as_source("paper" if scenario is None else scenario, holdout)
        sweep = Sweep.of(policies, _settings(source, rules, physics, objective, keywords), **which)
    folder = None if out is None else user_path(out)
    advice = f"What finished is in {out}. {_TO_RESUME}"
    try:
        with store.advising_on_full_disk(advice):
            return Results(*run(sweep, folder, execution, overwrite, flag("reuse", reuse)))
    except KeyboardInterrupt as stop:
        if folder is not None:
            stop.add_note(advice)
        raise


def _settings(
    source: Source, rules: Any, physics: Physics | None, objective: Any, keywords: dict[str, Any]
) -> list[Setting]:
    names = (
        parameters(keywords.get("propagation", source.propagation)) if isinstance(source, Scenario) else ()
    )
    for key in keywords:
        choice("option of benchmark", key, [*PHYSICS_KEYS, *names])
    listed = list(rules) if isinstance(rules, Sequence) else [rules]
    if rules is not None and not (listed and all(isinstance(each, Rules) for each in listed)):
        raise TpaError("rules must be a tpa_env.Rules, or a list of them")

    def tasks(chosen: dict[str, Any], all_physics: list[Physics]) -> Iterator[Task]:
        own_source = changed(source, chosen) if chosen and isinstance(source, Scenario) else source
        for own, own_rules in product(all_physics, dict.fromkeys(listed)):
            yield ImpliedTask(own_source, rules=own_rules, physics=own, objective=objective)

    return swept(among(keywords, names), among(keywords, PHYSICS_KEYS), physics, tasks)
