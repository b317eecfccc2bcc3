"""One policy on one network: solve, check, score."""

import copy
import math
import traceback
from collections.abc import Callable, Iterator
from contextlib import chdir, suppress
from functools import cache, partial
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from tpa_env.drawing.sketch import sketch
from tpa_env.errors import ObjectiveError, RuleViolation, TpaError, one_line
from tpa_env.evaluation.interrupts import interruptibly, reraising_interrupts
from tpa_env.evaluation.live_trial import LiveTrace, play
from tpa_env.evaluation.loopholes import overdraws
from tpa_env.evaluation.stopwatch import Stopwatch, Watcher
from tpa_env.evaluation.sweep import Cell
from tpa_env.files.plans.stored import to_record
from tpa_env.network.network import Network
from tpa_env.physics.objectives import LINK_VALUES, link_share
from tpa_env.physics.own_objective import OwnObjective
from tpa_env.physics.scorer import Scorer
from tpa_env.plan.admission import assign_links
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check
from tpa_env.plan.rules import Rules
from tpa_env.policies.adapters import as_plan
from tpa_env.policies.digests import source_digest
from tpa_env.policies.pinned import CHANGED, Installed, Pinned
from tpa_env.scenarios import scenario
from tpa_env.tasks.task import Task

Record = dict[str, Any]
_warm: set[tuple[str, ...]] = set()


class Solve(NamedTuple):
    cell: Cell
    policy: Pinned
    task: Task
    uncontaminated: bool
    """Whether to score the plan's links without pilot contamination too."""


class Batch(NamedTuple):
    """Some solves on one network or one live trace, which share its physics and its fading."""

    net: Network | LiveTrace
    fading_seed: int
    solves: list[Solve]
    keep_map: bool
    keep_plans: bool
    source_digest: str | None


def timed_solve(
    pinned: Pinned,
    net: Network,
    task: Task,
    seed: int,
    watcher: Watcher = lambda seconds: None,
) -> tuple[Assignment, dict[str, float]]:
    """A plan, and its `seconds` and `cpu_seconds`.

    The policy is made anew, and gets copies of all that it is given, so no solve depends on another.
    """
    net.link_order  # noqa: B018 - sorted once, and charged to no policy
    own_net = copy.deepcopy(net)
    own_task = task._copy()
    watch = Stopwatch(watcher)
    _warm_up(pinned, task)
    with pinned.running(), np.errstate(), chdir(Path.cwd()):
        policy = pinned.build(own_task)
        with watch.running():
            plan = as_plan(net, task.rules, policy.solve(own_net, own_task.rules, seed=seed))
    # A plain plan, checked again: the policy may have changed this one, or kept it to change later.
    plan = Assignment.replace(plan)
    return plan, {"seconds": watch.seconds, "cpu_seconds": watch.cpu_seconds}


def _warm_up(pinned: Pinned, task: Task) -> None:
    """Imports are no part of a method's cost. A user's policy is not called for this: it may keep count."""
    _import_public_names()
    key = pinned.spec, str(task.physics), task.objective_name
    if isinstance(pinned, Installed) and key not in _warm:
        tiny = scenario("small", ues=4, rrhs=6).network(0, "validation")
        stand_in = task._copy()
        if callable(task.objective):  # it may fit only the real size, or keep count too
            stand_in._set(objective=np.sum)
        with suppress(Exception), reraising_interrupts():  # the real solve reports any error that matters
            pinned.build(stand_in).solve(tiny, Rules(max_pilots=2))
        _warm.add(key)


@cache
def _import_public_names() -> None:
    for module in ("physics.incremental.draft", "envs.single"):
        import_module(f"tpa_env.{module}")
    tiny = scenario("small", ues=4, rrhs=6).network(0, "validation")
    as_plan(tiny, Rules(max_pilots=2), [0, 1, 0, 1])  # Numba sets itself up on its first call


def measure(net: Network, task: Task, plan: Assignment, scorer: Scorer) -> Record:
    """What is kept of a plan. One that breaks a rule raises, and is not scored."""
    rules = task.rules
    check(net, rules, plan)
    rates = scorer.rates(plan)
    remarks = {key: plan.info.get(key) for key in ("gap", "refused_share")}
    record = {
        "rates": rates.tolist(),
        **{name: link_share(net, rules, plan, name) for name in LINK_VALUES},
        "pilots_used": plan.pilots_used,
        "links": int(plan.links.sum()),
        "coded": plan.coded,
        "overdraws": overdraws(rules, plan),
        "strongest_links": _has_strongest_links(net, rules, plan),
        "hit_limit": str(plan.info.get("status")) == "limit",
        **{key: float(value) for key, value in remarks.items() if _is_figure(value)},  # type: ignore[arg-type]
    }
    if callable(task.objective):
        record["own_score"] = OwnObjective(task.objective)(net, rules, plan, rates)
    return record


def _has_strongest_links(net: Network, rules: Rules, plan: Assignment) -> bool:
    """Whether the plan is just a choice of pilots, with the links that the default rule gives them."""
    if plan.coded or np.count_nonzero(plan.pilots, axis=1).max() > 1:
        return False
    pilot = Assignment.from_links(plan.link_pilot).link_pilot.max(axis=1)  # numbered without gaps
    return np.array_equal(plan.links, assign_links(net, rules, pilot).links)


def _is_figure(value: Any) -> bool:
    """A remark that is no finite number, such as a gap of None, is one that the solver does not know."""
    return isinstance(value, Real) and math.isfinite(value)


def explain(error: BaseException) -> str:
    """One line. For an error in the user's code, it says where."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    if isinstance(error, TpaError) or not frames:
        return one_line(error)
    frame = next((frame for frame in reversed(frames) if "site-packages" not in frame.filename), frames[-1])
    return f"{one_line(error)[:300]} ({Path(frame.filename).name}, line {frame.lineno})"


def failure(cell: Cell, outcome: str, message: str) -> Record:
    return {**cell._asdict(), "outcome": outcome, "message": message}


def run(
    batch: Batch,
    starting: Callable[[Cell], None] = lambda cell: None,
    watcher: Watcher = lambda seconds: None,
) -> Iterator[Record]:
    """Each solve's record. One thread, so that times compare and no sum depends on the machine's load."""
    attempt = partial(_attempt_live, batch.net)
    if isinstance(batch.net, Network):
        scorer = Scorer(batch.net, physics=batch.solves[0].task.physics, seed=batch.fading_seed)
        attempt = partial(_attempt, scorer)
    with threadpool_limits(1):
        for solve in batch.solves:
            starting(solve.cell)
            try:
                with reraising_interrupts():
                    record = attempt(batch, solve, watcher)
                    if batch.source_digest is not None:
                        _check_source(batch.source_digest, solve.policy.digest)
            except ObjectiveError:  # no policy could be ranked
                raise
            except (Exception, SystemExit) as error:
                outcome = "illegal" if isinstance(error, RuleViolation) else "failed"
                record = failure(solve.cell, outcome, explain(error))
            yield record


@cache
def _check_source(expected: str, policy: str) -> None:
    """Once for each policy in each process. By the end of its first solve, its modules have been imported."""
    if source_digest() != expected:
        raise TpaError(f"tpa-env's source {CHANGED}")


def _attempt_live(trace: Any, batch: Batch, solve: Solve, watcher: Watcher) -> Record:
    cell = solve.cell
    played = play(trace, cell.setting, cell.network, solve.policy, batch.keep_map, watcher)
    return {**cell._asdict(), "outcome": "ok", **played}


def _attempt(scorer: Scorer, batch: Batch, solve: Solve, watcher: Watcher) -> Record:
    net = scorer.net
    cell = solve.cell
    work = partial(timed_solve, solve.policy, net, solve.task, cell.network, watcher)
    # A user's code stays on the caller's thread, where its signals and its debugger work.
    plan, times = interruptibly(work) if isinstance(solve.policy, Installed) else work()
    record = {**cell._asdict(), "outcome": "ok", **times}
    record |= interruptibly(partial(measure, net, solve.task, plan, scorer))
    if solve.uncontaminated:
        try:
            record["uncontaminated"] = interruptibly(partial(scorer.uncontaminated, plan)).tolist()
        except TpaError as error:  # past a size limit, say, which is no fault of the plan's
            record["no_yardstick"] = one_line(error)
    if batch.keep_plans:
        record["plan"] = to_record(plan)
    if batch.keep_map and net.ue_positions is not None and net.rrh_positions is not None:
        record["map"] = sketch(net, plan)
    return record
