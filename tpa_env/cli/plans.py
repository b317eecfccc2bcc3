"""`tpa solve` and `tpa evaluate`: one plan on one network."""

import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tpa_env.cli import output
from tpa_env.cli.options import (
    ORIGIN,
    PHYSICS,
    RULES,
    TASK,
    Flags,
    Json,
    Overwrite,
    Seed,
    benchmark_network,
    chosen_task,
    with_groups,
)
from tpa_env.errors import TpaError, choice

if TYPE_CHECKING:
    from tpa_env.plan.assignment import Assignment

Out = Annotated[Path | None, typer.Option(help="Save the plan: .json, .mat or .csv.")]
Map = Annotated[Path | None, typer.Option("--map", help="Draw the plan: .png, .pdf or .svg.")]
Threads = Annotated[int, typer.Option(help="Threads that share the fading draws of the score.")]


@with_groups(task=TASK, origin=ORIGIN, rules=RULES, physics=PHYSICS)
def solve(
    task: Flags,
    origin: Flags,
    rules: Flags,
    physics: Flags,
    policy: Annotated[
        str, typer.Option(help="A name, name(option=value), run folder or file.py:name.")
    ] = "greedy",
    seed: Seed = 0,
    threads: Threads = 1,
    out: Out = None,
    picture: Map = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Make a plan for one network, check it, and show each UE's power and rate."""
    from tpa_env.evaluation.interrupts import reraising_interrupts
    from tpa_env.evaluation.trial import explain, timed_solve
    from tpa_env.policies.pinned import pin

    job = _Job(task | origin | rules | physics, seed, threads, out, picture, overwrite)
    try:
        with redirect_stdout(sys.stderr), reraising_interrupts():
            plan, times = timed_solve(pin(policy), job.net, job.task, seed)
    except TpaError:
        raise
    except (Exception, SystemExit) as error:
        raise TpaError(f"{policy} failed: {explain(error)}") from error
    job.finish(plan, {"policy": policy, **times}, as_json)


@with_groups(task=TASK, origin=ORIGIN, rules=RULES, physics=PHYSICS)
def evaluate(
    task: Flags,
    origin: Flags,
    rules: Flags,
    physics: Flags,
    plan: Annotated[Path, typer.Option(help="A saved plan, or a file with one pilot number for each UE.")],
    serving: Annotated[
        str | None,
        typer.Option(help="The plan's serving matrix: its variable or column, FILE[:variable], or none."),
    ] = None,
    serving_layout: Annotated[
        str | None, typer.Option(help="ue-rrh or rrh-ue, if that matrix is square.")
    ] = None,
    setup: Annotated[
        int | None, typer.Option(help="Which of the plan file's set-ups to take, from 0.")
    ] = None,
    seed: Seed = 0,
    threads: Threads = 1,
    out: Out = None,
    picture: Map = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Check and score a plan made elsewhere. Without a serving matrix, pilots get links strongest first."""
    from tpa_env.files.plans.serving import PlanOptions
    from tpa_env.files.plans.stored import read_plan
    from tpa_env.plan.serving import check_with_remedy

    job = _Job(task | origin | rules | physics, seed, threads, out, picture, overwrite)
    options = PlanOptions(origin.get("encoding"), serving, serving_layout, setup)
    loaded, notes = read_plan(plan, job.net, job.task.rules, options)
    if setup not in (None, seed) and len(getattr(job.source, "networks", ())) > 1:
        notes.append(f"Set-up {setup} is scored on network {seed}; pass --seed {setup} for its own")
    for note in notes:
        output.say(note)
    check_with_remedy(job.net, job.task.rules, loaded)
    job.finish(loaded, {"policy": plan.name}, as_json)


class _Job:
    """What the two commands share. Every flag is checked before any work starts."""

    def __init__(
        self,
        flags: Flags,
        seed: int,
        threads: int,
        out: Path | None,
        picture: Path | None,
        force: bool,
    ) -> None:
        from tpa_env.files.atomic import refuse_existing
        from tpa_env.files.plans.stored import WRITTEN
        from tpa_env.physics.scorer import Scorer

        for path, suffixes in ((out, WRITTEN), (picture, (".png", ".pdf", ".svg"))):
            if path is not None:
                choice(f"file type of {path.name}:", path.suffix.lower(), suffixes)
                refuse_existing(path, force)
        self.task = chosen_task(flags)
        self.source, self.net = benchmark_network(self.task.source("benchmark"), seed)
        fading_seed = self.task.fading_seed(self.net, seed)
        self._scorer = Scorer(self.net, physics=self.task.physics, seed=fading_seed, threads=threads)
        self._seed = seed
        self._out = out
        self._picture = picture

    def finish(self, plan: "Assignment", about: dict[str, Any], as_json: bool) -> None:
        from tpa_env.evaluation.statistics import summary
        from tpa_env.evaluation.trial import measure
        from tpa_env.files.plans.stored import to_record

        net = self.net
        task = self.task
        result = about | measure(net, task, plan, self._scorer)
        # In the downlink, a UE's power is what all its RRHs spend on it.
        result["powers_w"] = self._scorer.powers(plan).reshape(net.ues, -1).sum(axis=1).tolist()
        result |= summary(result["rates"])
        result["objective"] = task.objective_name
        result["score"] = result["own_score" if callable(task.objective) else task.objective]
        reading = getattr(self.source, "reading", None)
        if reading:
            output.say(f"Read {reading}")
        self._save(plan, about["policy"])
        if as_json:
            settings = {
                "seed": self._seed,
                "task": task.track,
                "rules": asdict(task.rules),
                "physics": str(task.physics),
                **task.physics.to_dict(),
                "reading": reading,
            }
            labels = {"ue_labels": net.ue_labels, "rrh_labels": net.rrh_labels}
            output.show_json(result | settings | labels | {"plan": to_record(plan)})
        else:
            self._show(plan, result)

    def _save(self, plan: "Assignment", title: str) -> None:
        from tpa_env.files import atomic
        from tpa_env.files.plans.stored import save_plan

        if self._out is not None:
            save_plan(plan, self._out, self.net, overwrite=True)
            output.say(f"Wrote {self._out}")
        if self._picture is not None:
            from tpa_env.drawing.maps import plan_figure
            from tpa_env.drawing.style import name_setup, render

            figure = plan_figure(self.net, plan, title)
            name_setup(figure, f"{self.task.title}; {self.task.physics}")
            atomic.write(self._picture, render(figure, self._picture.suffix[1:].lower()))
            output.say(f"Wrote {self._picture}")

    def _show(self, plan: "Assignment", result: dict[str, Any]) -> None:
        from tpa_env.report.words import setting_words

        names = self.net.ue_labels or range(self.net.ues)
        figures = zip(
            names, plan.pilots, plan.links.sum(axis=1), result["powers_w"], result["rates"], strict=True
        )
        rows = []
        for name, sent, links, watts, rate in figures:
            pilots = " ".join(map(str, sent.nonzero()[0])) or "-"
            rows.append([str(name), pilots, str(links), f"{1000 * watts:.1f}", f"{rate:.3f}"])
        rules = setting_words([asdict(self.task.rules)], 0)
        title = f"{result['policy']} on {self.task.title}; {rules}; {self.task.physics}"
        output.show(title, ["UE", "Pilots", "Links", "Power (mW)", "Rate"], rows, self._notes(plan, result))

    def _notes(self, plan: "Assignment", result: dict[str, Any]) -> list[str]:
        from tpa_env.evaluation.loopholes import escapes_kappa
        from tpa_env.report.notes import ESCAPES_KAPPA, about_method
        from tpa_env.report.words import duration

        facts = [
            "Fair rate {fair_rate:.3f}, sum rate {sum_rate:.2f}, 10th percentile {p10_rate:.3f}, "
            "95%-likely rate {p5_rate:.3f} bit/s/Hz".format(**result),
            f"{result['unserved']} unserved UEs",
            f"{result['pilots_used']} pilots, coded" if plan.coded else f"{result['pilots_used']} pilots",
        ]
        if "cpu_seconds" in result:
            facts.append(f"solved in {duration(result['cpu_seconds'])} of CPU time")
        notes = ["", "; ".join(facts), "Coverage {coverage:.3f}, weight {weight:.3f}".format(**result)]
        if self.task.tells_policies:
            notes.append(f"Score by {result['objective']}: {result['score']:.4g}")
        if escapes_kappa(plan.coded, result["objective"], self.task.rules.kappa):
            notes.append(ESCAPES_KAPPA)
        if result["hit_limit"]:
            gap = f", with a gap of up to {result['gap']:.2%}" if "gap" in result else ""
            notes.append(f"The solver stopped at its limit{gap}.")
        if "cpu_seconds" in result:
            remarks = about_method(result["policy"], result["unserved"], result["objective"])
            notes += [f"{result['policy']}: {remark}" for remark in remarks]
        return notes
