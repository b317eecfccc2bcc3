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
RELATIVE, LARGEST = "scalable(association=relative)", "scalable(association=largest)"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "_FOLDER", tmp_path)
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
    assert {"random (ours)", "scalable + our options", "No contamination"} < cells.keys()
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
    assert [name for name, cell in board.overview().rows if "(trained on these)" in cell] == ["mine"]
    assert "mine was trained or validated on 1 of these 3" in str(board.track_sheet("down").notes)
    assert "trained on these" in [text.get_text() for text in board.figure().axes[0].texts]


def test_every_built_in_policy_has_its_credit():
    assert {credit(name) for name in registered()} == {PUBLISHED, OURS}
    assert [credit(spec) for spec in (LARGEST, RELATIVE, "mine.py:scalable")] == [PUBLISHED, MODIFIED, OTHER]
