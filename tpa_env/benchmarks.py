"""`benchmark`: a fair comparison of policies, from Python."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from tpa_env.errors import choice, flag
from tpa_env.evaluation.runner import Execution, run
from tpa_env.evaluation.sweep import Sweep
from tpa_env.files.text import user_path
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, physics_from
from tpa_env.plan.rules import Rules
from tpa_env.report.results import Results
from tpa_env.scenarios import as_source


def benchmark(
    policies: Sequence[Any] | Mapping[str, Any],
    scenario: Any = "paper",
    rules: Rules | Sequence[Rules] | None = None,
    *,
    networks: int | None = None,
    seed: int = 0,
    split: str | None = None,
    holdout: float | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    reuse: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    solve_timeout: float | None = None,
    physics: Physics | None = None,
    **keywords: Any,
) -> Results:
    """Give every policy the same networks and the same fading, check each plan, and score it.

    Args:
        policies: What `make_policy` takes, in a list, or in a dictionary that names them.
        scenario: A name, a scenario, a network, or a list or set of networks.
        rules: One set of rules or several. By default, the scenario's.
        networks: How many networks to run on.
        seed: The number of the first network.
        split: The split that the networks come from, by default `benchmark`.
        holdout: The share of your own networks that makes up the split `benchmark`, as it was in training.
        out: A folder to save the results in, as they finish. Those of an unchanged built-in policy or run
            are reused from it. It keeps other policies' results too, for `load_results`.
        overwrite: Run these policies afresh. What they replace moves to a folder inside `out`.
        reuse: Vouch that nothing which your own functions, objects and files depend on has changed, so that
            their results are reused too. One whose source file or options have changed still runs afresh.
        workers, scheduler: The number of local processes, or the address of a Dask scheduler.
        solve_timeout: The seconds after which a solve is killed and counts as failed. Solves then run in
            another process, even with one worker.
        physics: How plans are scored. You may give its fields as keywords in its place.
    """
    source, execution = as_source(scenario, holdout), Execution(workers, scheduler, solve_timeout)
    for key in keywords:
        choice("option of benchmark", key, PHYSICS_KEYS)
    settings = list(rules) if isinstance(rules, Sequence) else [rules or source.rules]
    sweep = Sweep.of(policies, source, settings, physics_from(physics, **keywords), networks, seed, split)
    folder = None if out is None else user_path(out)
    try:
        return Results(*run(sweep, folder, execution, overwrite, flag("reuse", reuse)))
    except KeyboardInterrupt as stop:
        if folder is not None:
            stop.add_note(
                f"What finished is in {out}. To resume, call again with reuse=True and no overwrite."
            )
        raise
