"""Choose each published method's options for each track of tpa-v3, and write them to the suite's data.

The choice is by the track's objective on validation networks. The Munich stack has none, so its choice is
made on the single example `munich`, which has the same RRHs and other UEs, under several seeds.
"""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import typer

import tpa_env
from tpa_env.evaluation.credit import MODIFIED, PUBLISHED, credit
from tpa_env.evaluation.suite import options_file
from tpa_env.evaluation.sweep import KEYS, REFERENCE, Sweep
from tpa_env.files import atomic
from tpa_env.policies.spec import parse_spec
from tpa_env.tasks.settings import among
from tpa_env.tasks.tracks import track_tables

SUITE = "tpa-v3"
EARLIER = "tpa-v2"  # whose rate tracks have the same validation networks, so its scores still hold
# In each list the default comes first, and wins a tie.
ASSOCIATIONS = [
    "",
    "association=published",
    "association=largest",
    *(f"association=largest, share={share}" for share in (0.9, 0.99)),
    "association=relative",
    "association=worth",
]
LEFTOVERS = ["", "leftover=quietest"]
PICKERS = ["scalable", "semi-random", "structured", "graph-coloring", "matching", "least-error"]
QUICK = {
    **{name: [ASSOCIATIONS] for name in PICKERS},
    "smwim": [["", "density=auto"], LEFTOVERS],
    "greedy": [["", "density=auto", *(f"density={share}" for share in (0.05, 0.1))], LEFTOVERS],
}
# For `coverage` and `weight`, where the suite names sMWIM itself, and no rate is worth a search.
INDUCED = {
    **{name: [["", "association=induced"]] for name in PICKERS},
    "greedy": [["", "solver=gmap"], LEFTOVERS],
    "coloring": [[""]],
}
WITHOUT_OPTIONS = ["lrmc", "mds", "coloring"]
# These search, for their papers' own objective or for the one that they are ranked on.
SEARCHES = ["hungarian", "tabu", "cell-free-greedy"]
OBJECTIVES = ["objective=published", "objective=fair_rate"]
# Only in the paper's physics do they have a choice of closed form.
MORE_OBJECTIVES = {"paper": ["objective=fair_rate, method=surrogate"]}
# With 100 UEs, a search for fair rate would take up to a minute without these.
LIMITS = {"crowd": {"hungarian": "sweeps=3", "tabu": "steps=20"}}


class Sample(NamedTuple):
    """How much a track's choice looks at."""

    quick_networks: int
    search_networks: int
    draws: int


SAMPLES = {
    "coverage": Sample(24, 0, 16),
    "weight": Sample(24, 0, 16),
    "paper": Sample(24, 6, 128),
    "paper-fair": Sample(6, 2, 64),
    "paper-uplink": Sample(8, 4, 48),
    "book": Sample(3, 1, 32),
    "crowd": Sample(2, 1, 16),
    "munich": Sample(4, 2, 48),
}
WORTH_A_ROW = 1.002  # what our options must gain for a method to enter a second time, with them

Scores = dict[str, float]


def spec(name: str, *options: str) -> str:
    given = ", ".join(filter(None, options))
    return f"{name}({given})" if given else name


def best(scores: Scores, kind: str, name: str) -> str | None:
    """The first of the highest, among a method's specs with this credit."""
    candidates = [each for each in scores if credit(each) == kind and parse_spec(each)[0] == name]
    return max(candidates, key=scores.__getitem__, default=None)


def entries(scores: Scores, name: str) -> list[str]:
    """A method at its published best, and with our options if they add to that."""
    published = best(scores, PUBLISHED, name)
    ours = best(scores, MODIFIED, name)
    assert published is not None
    if ours is not None and scores[ours] > WORTH_A_ROW * scores[published]:
        return [published, ours]
    return [published]


class Trials:
    """Runs policies on a track's validation networks, but for those whose scores are `known`."""

    def __init__(self, table: dict[str, Any], draws: int, out: Path, workers: int, known: Scores) -> None:
        sweep = Sweep.from_table(among(table, KEYS) | {"policies": [REFERENCE]})
        self._source = None if table.get("gains") == "munich-stack" else sweep.source
        self._rules = sweep.rules
        self._physics = replace(sweep.physics, realizations=draws)
        self._out = out
        self._workers = workers
        self._known = known
        self.objective = table.get("objective", "fair_rate")

    def scores(self, specs: list[Any], networks: int) -> Scores:
        """The objective of `scalable` and of each of `specs`, over that of `scalable`."""
        unknown = [each for each in specs if each not in self._known]
        results = tpa_env.benchmark(
            list(dict.fromkeys([REFERENCE, *unknown])),
            self._source or [tpa_env.load_network("munich")] * networks,
            self._rules,
            networks=networks,
            split="validation" if self._source else None,
            physics=self._physics,
            out=self._out / f"{networks}x{self._physics.realizations}",
            workers=self._workers,
        )
        table = results.table(self.objective)
        missed = table[table["scored"] < networks]
        if len(missed):
            raise RuntimeError(f"{missed['policy'].iloc[0]}: {missed['message'].iloc[0]}")
        ratios = self._known | table.set_index("policy")["ratio"].round(4).to_dict()
        return {name: float(ratios[name]) for name in [REFERENCE, *specs] if isinstance(name, str)}


def choose_searches(trials: Trials, track: str, quick: Scores, networks: int) -> Scores:
    """The searches try the published association that served the quick pickers best, ours if it adds to
    that, and `strongest`.
    """

    def served(association: str) -> float:
        return sum(quick[spec(name, association)] for name in PICKERS)

    # For a search, `published` is every link, as the default is.
    ranked = sorted((a for a in ASSOCIATIONS if a != "association=published"), key=served, reverse=True)
    published = next(a for a in ranked if credit(spec(REFERENCE, a)) == PUBLISHED)
    ours = ranked[0] if served(ranked[0]) > WORTH_A_ROW * served(published) else published
    associations = list(dict.fromkeys(["", published, ours]))
    objectives = OBJECTIVES + MORE_OBJECTIVES.get(track, [])
    limits = LIMITS.get(track, {})
    specs = []
    for name, association, objective in product(SEARCHES, associations, objectives):
        limit = limits.get(name, "") if "fair_rate" in objective else ""
        specs.append(spec(name, association, objective, limit))
    return trials.scores(specs, networks)


def choose(trials: Trials, track: str, sample: Sample) -> dict[str, Any]:
    """A track's `policies`, and the `validation` ratios behind them. Quick methods try every combination."""
    rated = trials.objective == "fair_rate"
    axes = QUICK if rated else INDUCED
    specs = [spec(name, *options) for name in axes for options in product(*axes[name])]
    scores = trials.scores(specs, sample.quick_networks)
    if not rated:
        return {"policies": [entry for name in axes for entry in entries(scores, name)], "validation": scores}
    scores |= choose_searches(trials, track, scores, sample.search_networks)
    chosen = [entry for name in [*QUICK, *SEARCHES] for entry in entries(scores, name)]
    # For the ranking of pilots alone, each picker enters with the default link rule too.
    plain = {each: score for each, score in scores.items() if "association" not in each}
    chosen += [entry for name in PICKERS + SEARCHES for entry in entries(plain, name)]
    return {"policies": list(dict.fromkeys(chosen + WITHOUT_OPTIONS)), "validation": scores}


def main(out: Path = Path("results/options"), workers: int = 1, track: list[str] | None = None) -> None:
    """`--track` chooses for that track alone. An interrupted run resumes from `--out`."""
    path = options_file(SUITE)
    options = json.loads(path.read_text()) if path.exists() else {}
    earlier = json.loads(options_file(EARLIER).read_text())
    for name, table in track_tables(SUITE).items():
        if name in (track or SAMPLES):
            sample = SAMPLES[name]
            known = earlier.get(name, {}).get("validation", {})
            trials = Trials(table, sample.draws, out / name, workers, known)
            options[name] = choose(trials, name, sample)
            atomic.write(path, atomic.to_json(options, 1) + "\n")
            print(f"{name}: {'; '.join(options[name]['policies'])}", flush=True)


if __name__ == "__main__":
    typer.run(main)
