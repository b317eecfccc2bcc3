"""Choose each published method's options for each track of tpa-v3, and write them to the suite's data.

The choice is by the track's objective on validation networks. The Munich stack has none, so its choice is
made on the single example `munich`, which has the same RRHs and other UEs, under several seeds.
"""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import typer

import tpa_env
from tpa_env.evaluation.credit import MODIFIED, PUBLISHED, credit
from tpa_env.evaluation.suite import options_file, track_tables
from tpa_env.evaluation.sweep import KEYS, REFERENCE, Sweep, among
from tpa_env.files import atomic
from tpa_env.policies.spec import parse_spec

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
# Networks for the quick methods, networks for the searches, and fading draws.
SIZES = {
    "coverage": (24, 0, 16),
    "weight": (24, 0, 16),
    "paper": (24, 6, 128),
    "paper-fair": (6, 2, 64),
    "paper-uplink": (8, 4, 48),
    "book": (3, 1, 32),
    "crowd": (2, 1, 16),
    "munich": (4, 2, 48),
}
WORTH_A_ROW = 1.002  # what our options must gain for a method to enter a second time, with them

Scores = dict[str, float]


def spec(name: str, *options: str) -> str:
    given = ", ".join(filter(None, options))
    return f"{name}({given})" if given else name


def best(scores: Scores, kind: str, name: str | None = None) -> str | None:
    """The first of the highest, among the specs with this credit, of one method or of all."""
    among = [s for s in scores if credit(s) == kind and name in (None, parse_spec(s)[0])]
    return max(among, key=scores.__getitem__, default=None)


def entries(scores: Scores, name: str) -> list[str]:
    """A method at its published best, and with our options if they add to that."""
    published, ours = best(scores, PUBLISHED, name), best(scores, MODIFIED, name)
    assert published is not None
    return [published, ours] if ours and scores[ours] > WORTH_A_ROW * scores[published] else [published]


class Trials:
    """Runs policies on a track's validation networks, but for those whose scores are `known`."""

    def __init__(self, table: dict[str, Any], draws: int, out: Path, workers: int, known: Scores) -> None:
        sweep = Sweep.from_table(among(table, KEYS) | {"policies": [REFERENCE]})
        self._source = None if table.get("gains") == "munich-stack" else sweep.source
        self._rules, self._physics = sweep.settings, replace(sweep.physics, realizations=draws)
        self._out, self._workers, self._known = out, workers, known
        self.objective = table.get("objective", "fair_rate")

    def scores(self, specs: list[Any], networks: int) -> Scores:
        """The objective of `scalable` and of each of `specs`, over that of `scalable`."""
        results = tpa_env.benchmark(
            list(dict.fromkeys([REFERENCE, *(spec for spec in specs if spec not in self._known)])),
            self._source or [tpa_env.load_network("munich")] * networks,
            self._rules,
            networks=networks,
            split="validation" if self._source else None,
            physics=self._physics,
            out=self._out / f"{networks}x{self._physics.realizations}",
            workers=self._workers,
        )
        table = results.table(self.objective)
        if len(missed := table[table["scored"] < networks]):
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
    specs = [
        spec(name, association, objective, LIMITS.get(track, {}).get(name, "") * ("fair_rate" in objective))
        for name, association, objective in product(
            SEARCHES, associations, OBJECTIVES + MORE_OBJECTIVES.get(track, [])
        )
    ]
    return trials.scores(specs, networks)


def choose(trials: Trials, track: str, many: int, few: int) -> dict[str, Any]:
    """A track's `policies`, and the `validation` ratios behind them. Quick methods try every combination."""
    rated = trials.objective == "fair_rate"
    axes = QUICK if rated else INDUCED
    scores = trials.scores([spec(name, *o) for name in axes for o in product(*axes[name])], many)
    if not rated:
        return {"policies": [entry for name in axes for entry in entries(scores, name)], "validation": scores}
    scores |= choose_searches(trials, track, scores, few)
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
        if name in (track or SIZES):
            (many, few, draws), known = SIZES[name], earlier.get(name, {}).get("validation", {})
            options[name] = choose(Trials(table, draws, out / name, workers, known), name, many, few)
            atomic.write(path, atomic.to_json(options, 1) + "\n")
            print(f"{name}: {'; '.join(options[name]['policies'])}", flush=True)


if __name__ == "__main__":
    typer.run(main)
