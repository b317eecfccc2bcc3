"""A user's entry among a track's stored rows, on a small suite whose rows the test makes."""

from pathlib import Path

import numpy as np
import pytest

import tpa_env
from scripts.suites import rows as rows_script
from scripts.suites.best_known import improve
from tpa_env import Assignment, benchmark, make_policy
from tpa_env.evaluation.sweep import Sweep
from tpa_env.report.leaderboard import Leaderboard
from tpa_env.report.ranking_figure import ranking_figure
from tpa_env.report.tables import sheets
from tpa_env.tasks import best_known, tracks

RIVALS = ["scalable", "structured", "least-error", "matching", "graph-coloring", "semi-random", "coloring"]
MORE = [f"{name}(association=largest)" for name in RIVALS[:4]]
SUITE = """
[common]
scenario = "small"
networks = 4
quick = 2
realizations = 16
max_pilots = 3
tells_policies = true
fingerprint = "{fingerprint}"

[tracks.rates]
policies = {policies}

[tracks.links]
objective = "coverage"
density = 0.3
kappa = 1
kappa_u = "none"
induced = true
reference = "smwim"
policies = ["smwim", "greedy", "scalable"]
"""


@pytest.fixture(scope="module", autouse=True)
def tiny(tmp_path_factory):
    folder = tmp_path_factory.mktemp("suites")
    fingerprint = Sweep.from_table({"scenario": "small", "networks": 4}).fingerprint()
    policies = [*RIVALS, *MORE, "smwim", "greedy", "lrmc", "mds", "random"]
    (folder / "tiny.toml").write_text(SUITE.format(fingerprint=fingerprint, policies=policies))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracks, "FOLDER", folder)
        for name in ("tiny/rates", "tiny/links"):
            task = tpa_env.task(name)
            solve = make_policy("greedy").solve
            improve(name, [(n, "greedy", solve(task.network(n, "benchmark"), task.rules)) for n in range(4)])
        rows_script.main("tiny", out=folder / "out", workers=1)
        yield folder


def deal(net, rules):
    return [k % rules.max_pilots for k in range(net.ues)]


def gaussian(net, rules, seed):
    """Random real pilots, with all the links that an RRH can tell apart among those that it chooses."""
    pilots = np.random.default_rng(seed).normal(size=(net.ues, rules.max_pilots))
    topology = rules.topology(net)
    return Assignment(pilots, np.where(topology & (topology.cumsum(axis=0) <= 3), 0, -1), coded=True)


@pytest.mark.parametrize("quick", [False, True])
def test_an_entry_gets_the_figures_that_it_would_get_beside_a_run_of_every_row(quick):
    alone = benchmark([deal], task="tiny/rates", quick=quick)
    assert set(alone.solves["policy"]) == {"deal"}
    names = list(alone.table()["policy"].drop_duplicates().drop(alone.table().query("~stored").index))
    scenario = tpa_env.scenario("small")
    rules = tpa_env.Rules(3, kappa_u=8)
    together = benchmark([deal, *names], scenario, rules, networks=2 if quick else 4, realizations=16)
    mine, theirs = (each.table().set_index("policy").sort_index() for each in (alone, together))
    exact = ["score", "ratio", "low", "high", "sum_rate", "unserved", "pilots_used"]
    assert mine[exact].to_numpy(float) == pytest.approx(theirs[exact].to_numpy(float), rel=1e-4, abs=1e-5)
    assert list(mine["p5_rate"]) == pytest.approx(list(theirs["p5_rate"]), abs=0.005)
    assert len(mine) == 17 and alone.yardstick(0).value == pytest.approx(together.yardstick(0).value)


def test_the_star_and_the_reference_never_come_from_what_the_user_lists():
    leader = benchmark([deal], task="tiny/rates").best_published()
    stronger = "hungarian(association=largest)"
    results = benchmark([stronger], task="tiny/rates", quick=True)
    table = results.table()
    assert (table["policy"][0], table["credit"][0]) == (stronger, "published")
    assert results.best_published() == leader
    assert set(table["reference"]) == {"scalable"}
    lines = [name for name, _ in Leaderboard({"rates": results}, None, None).open.sheet().rows]
    assert f"{stronger} (this run)" in lines and "hungarian" not in lines


def test_a_namesake_or_a_failed_run_does_not_replace_a_row():
    honest = benchmark([deal], task="tiny/rates").table().set_index("policy")["ratio"]["deal"]
    for impostor in ("random", lambda net, rules: 1 / 0):
        table = benchmark({"deal": deal, "scalable": impostor}, task="tiny/rates").table().set_index("policy")
        assert table["reference"]["deal"] == "scalable (stored)" and table["ratio"]["deal"] == honest


def test_the_terminal_shows_a_dozen_rows_and_the_report_all(tpa, no_figures):
    Path("mine.py").write_text("def f(net, rules):\n    return [0] * net.ues\n")
    shown = tpa("benchmark --suite tiny/rates --policy mine.py:f --reference mds")
    assert "Reused 0 of 4 solves" in shown.err and "12 of 17 rows" in shown.out
    for name in ("mine.py:f (this run)", "smwim", "greedy", "lrmc", "mds", "\u2605"):
        assert name in shown.out
    table = Path("results/tiny/rates/table.md").read_text(encoding="utf-8")
    assert sum(line.startswith("|") for line in table.splitlines()) == 2 + 17


def test_validation_networks_are_not_set_beside_the_stored_rows():
    table = benchmark([deal], task="tiny/rates", split="validation", networks=6).table()
    assert list(table["policy"]) == ["deal"] and "below_best" not in table


def test_the_best_known_plans_take_in_those_of_the_rows():
    task = tpa_env.task("tiny/links")
    solves = benchmark(["smwim", "greedy", "scalable"], task=task).solves
    best = [task.score(task.network(n, "benchmark"), task.best_plan(n)) for n in range(4)]
    assert best == list(solves.groupby("network")["coverage"].max())


def test_coded_plans_get_no_rank_star_or_record_where_links_are_counted():
    results = benchmark([gaussian, "scalable(association=coded)", deal], task="tiny/links")
    table = results.table()
    coded = table.tail(2)
    assert coded["coded"].all() and coded["apart"].all() and not table.head(-2)["apart"].any()
    assert coded["score"].min() > table["score"][0]  # so that a rank would show
    assert not coded["records"].any() and results.best_published() == "smwim"

    (sheet,) = sheets(results, table)
    assert all("not ranked" in cells[0] and cells[2:5] == ["-"] * 3 for cells in sheet.rows[-2:])
    assert "Kappa and the induced rule do not apply" in str(sheet.notes)
    ranking = Leaderboard({"links": results}, None, None).open
    assert dict(ranking.sheet().rows)["gaussian, coded"] == "not ranked*"
    assert [text.get_text() for text in ranking_figure(ranking).axes[0].texts].count("not ranked") == 2


def test_weights_that_buy_links_or_energy_are_marked_and_set_no_record():
    def weighted(change, all_links):
        def policy(net, rules):
            plain = tpa_env.associate(net, rules, deal(net, rules), "coded")
            changed = change(plain.pilots)
            links = tpa_env.associate(net, rules, changed, "coded").links if all_links else plain.links
            return Assignment(changed, np.where(links, np.abs(changed).argmax(axis=1)[:, None], -1), True)

        return policy

    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    tricks = {
        "tiny": weighted(lambda pilots: pilots + 1e-9, all_links=True),
        "turned": weighted(lambda pilots: pilots @ turn, all_links=True),
        "heavy": weighted(lambda pilots: 1e200 * pilots * np.arange(1, 9)[:, None], all_links=False),
    }
    honest = {
        "scaled": weighted(lambda pilots: 1e-200 * pilots @ turn, all_links=False),
        "binary": "lrmc",
    }
    results = benchmark(tricks | honest, task="tiny/rates")
    results.goal.best_known.update(dict.fromkeys(range(4), 0.01))  # so that any plan beats them
    table = results.table().query("~stored").set_index("policy")
    assert (table["scored"] == 4).all() and set(table.index[table["overdraws"]]) == set(tricks)
    assert set(table.index[table["records"] > 0]) == set(honest)
    assert "gap in the frozen rules" in str(sheets(results, results.table())[0].notes)


def test_without_a_track_a_coded_plan_is_neither_the_reference_nor_the_best_published():
    task = tpa_env.task("tiny/links")
    results = benchmark(["mds", "greedy"], "small", task.rules, networks=2, objective="weight", method="uatf")
    assert set(results.table()["reference"]) == {results.best_published()} == {"greedy"}
    assert not results.table("fair_rate")["apart"].any()


def test_a_record_exceeds_what_rounding_explains(tiny):
    scores = benchmark([deal], task="tiny/rates").solves["fair_rate"]
    folder = tiny / "tiny/rates"
    known = best_known.read(folder)
    shares = [1, 1.00001, 1.004, 1.006]
    try:
        lowered = [
            best._replace(score=s / share) for best, s, share in zip(known, scores, shares, strict=True)
        ]
        best_known.write(folder, lowered)
        records = benchmark([deal], task="tiny/rates").table().set_index("policy")["records"]
    finally:
        best_known.write(folder, known)
    assert records["deal"] == records.sum() == 1
