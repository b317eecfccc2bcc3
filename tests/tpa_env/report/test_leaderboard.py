import csv
import json
from pathlib import Path

import pytest

import tpa_env
from tpa_env.evaluation import suite
from tpa_env.evaluation.credit import MODIFIED, OTHER, OURS, PUBLISHED, credit
from tpa_env.evaluation.runner import Execution, run
from tpa_env.evaluation.sweep import Sweep
from tpa_env.extend import TrainedOn
from tpa_env.policies.registry import registered
from tpa_env.report.leaderboard import Leaderboard
from tpa_env.report.ranking import NO_CONTAMINATION
from tpa_env.report.ranking_figure import ranking_figure
from tpa_env.tasks import best_known, tracks

SUITE = """
[common]
scenario = "small"
networks = 3
realizations = 16
policies = ["scalable", "random"]
fingerprint = "{fingerprint}"

[tracks.down]

[tracks.up]
direction = "uplink"
"""
NEWER = """
pilots_alone = true
quick = 2

[tracks.links]
objective = "coverage"
reference = "greedy"
policies = ["scalable", "greedy"]
quick = 1
"""
RELATIVE, LARGEST = "scalable(association=relative)", "scalable(association=largest)"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.setattr(tracks, "FOLDER", tmp_path)
    fingerprint = Sweep.from_table({"scenario": "small", "networks": 3}).fingerprint()
    (tmp_path / "tiny.toml").write_text(SUITE.format(fingerprint=fingerprint))
    chosen = {"down": {"policies": [RELATIVE, LARGEST], "best-published": LARGEST}}
    suite.options_file("tiny").write_text(json.dumps(chosen))


def test_a_leaderboard_grows_by_a_policy_and_credits_each_row(tiny, tpa, no_figures):
    assert tpa("benchmark --suite tiny --kappa 1").refused("frozen")
    assert tpa("benchmark --suite tiny --out board --json").json.keys() == {"down", "up"}
    added = tpa("benchmark --suite tiny/down --out board --policy greedy,best-published")
    assert "Reused 3 of 6" in added.err

    fair = tpa_env.load_results("board/down").solves.groupby("policy")["fair_rate"].mean()
    best = fair[["scalable", "greedy", LARGEST]].idxmax()
    assert best == LARGEST and fair[RELATIVE] > fair[best]  # so that crediting it wrongly would show
    with Path("board/leaderboard.csv").open() as file:
        rows = {row["policy"]: row for row in csv.DictReader(file) if row["track"] == "down"}
    assert {name: float(row["over_best"]) for name, row in rows.items()} == pytest.approx(
        dict(fair / fair[best])
    )

    page = Path("board/leaderboard.md").read_text(encoding="utf-8")
    lines = [
        line.strip("| ").split(" | ") for line in page.split("## down")[0].splitlines() if line[:1] == "|"
    ]
    cells = {name: cells for name, *cells in lines}
    assert cells["Method"] == ["down", "up"] and cells["greedy"][1] == "-"
    assert cells["scalable"][0].startswith(f"\u2605 {fair[best] / fair['scalable']:.3f} \u00b1")
    assert {"random (ours)", "scalable + our options", NO_CONTAMINATION} < cells.keys()
    assert "uplink mr, ergodic rate, full power" in page.split("## up")[1]

    again = tpa("report board --reference best-published --out again --json").json["table"]
    assert {row["reference"] for row in again} == {best, "scalable"}


def test_a_leaderboard_marks_a_policy_that_was_trained_on_a_track(tiny):
    def mine(net, rules):
        return [0] * net.ues

    mine.trained_on = TrainedOn.of([tpa_env.scenario("small").network(2)])
    (sweep,) = suite.tracks("tiny/down", ["scalable", mine]).values()
    board = Leaderboard(
        {"down": tpa_env.Results(*run(sweep, None, Execution(), False, False))}, "weight", None
    )
    assert [name for name, cell in board.open.sheet().rows if "(trained on these)" in cell] == ["mine"]
    assert "mine was trained or validated on 1 of these 3" in str(board.track_sheet("down").notes)
    assert "trained on these" in [text.get_text() for text in ranking_figure(board.open).axes[0].texts]


@pytest.fixture
def newer(tiny, tmp_path):
    with (tmp_path / "tiny.toml").open("a") as file:
        file.write(NEWER)


def overviews(folder):
    """Each of the leaderboard's first tables, as the cells of each row."""
    page = Path(folder, "leaderboard.md").read_text(encoding="utf-8").split("\n## ")[0]
    tables = [[line.strip("| ").split(" | ") for line in part.splitlines()] for part in page.split("\n\n")]
    return [{name: cells for name, *cells in table} for table in tables if table and table[0][0] == "Method"]


def test_pilots_alone_ranks_the_plans_that_have_the_default_links_whoever_made_them(newer, tpa, no_figures):
    Path("mine.py").write_text("def deal(net, rules):\n    return [k % 4 for k in range(net.ues)]\n")
    tpa(f"benchmark --suite tiny/up --out board --policy scalable,{RELATIVE},mds,mine.py:deal")
    everyone, alone = overviews("board")
    assert everyone.keys() - alone.keys() == {"scalable + our options", "mds", NO_CONTAMINATION}
    assert alone["mine.py:deal"] == everyone["mine.py:deal"] and alone["scalable"] == ["\u2605 1\u2020"]


def test_a_track_ranks_by_its_own_objective_and_tells_the_gap_and_a_record(newer, tpa, no_figures):
    small = tpa_env.scenario("small")
    found = {
        name: [
            tpa_env.score(net, small.rules, tpa_env.make_policy(name).solve(net, small.rules, n), "coverage")
            for n, net in enumerate(map(small.network, range(3)))
        ]
        for name in ("scalable", "greedy")
    }
    best = [found["scalable"][0], 1.0, 0.99 * found["scalable"][2]]  # a tie, a gap and a record
    plan = tpa_env.make_policy("scalable").solve(small.network(0), small.rules)
    best_known.write(tracks.FOLDER / "tiny/links", [best_known.Best(score, "smwim", plan) for score in best])

    shown = tpa("benchmark --suite tiny/links --out board")
    row = tpa_env.load_results("board/links").table().set_index("policy").loc["scalable"]
    assert row["ratio"] == pytest.approx(sum(found["scalable"]) / sum(found["greedy"]))
    assert (row["below_best"], row["records"]) == (pytest.approx(1 - sum(found["scalable"]) / sum(best)), 1)
    assert "scalable: sets a record" in shown.out and f"{row['below_best']:.1%}" in shown.out
    assert overviews("board")[0]["Best known"][0].startswith(f"{sum(best) / sum(found['greedy']):.3f}")
    assert "below_best" not in tpa_env.load_results("board/links").table("fair_rate")


def test_the_quick_form_has_the_first_networks_and_a_folder_of_its_own(newer, tpa, no_figures):
    assert tpa("benchmark --suite tiny/down --quick").refused("no quick form")
    assert tpa("benchmark --quick").refused("--suite")
    tpa("benchmark --suite tiny/up --quick")
    assert set(tpa_env.load_results("results/tiny-quick/up").solves["network"]) == {0, 1}
    assert "quick form" in Path("results/tiny-quick/leaderboard.md").read_text(encoding="utf-8")


def test_every_built_in_policy_has_its_credit():
    assert {credit(name) for name in registered()} == {PUBLISHED, OURS}
    assert [credit(spec) for spec in (LARGEST, RELATIVE, "mine.py:scalable")] == [PUBLISHED, MODIFIED, OTHER]


@pytest.mark.parametrize(("direction", "best"), [("downlink", "cell-free-greedy"), ("uplink", None)])
def test_a_default_that_is_our_rule_is_not_credited_as_published(direction, best):
    physics = tpa_env.Physics(direction=direction).quick()
    assert (
        tpa_env.benchmark(["cell-free-greedy"], "small", networks=1, physics=physics).best_published() == best
    )
