"""What the figures show, as read from their lines and texts."""

import re

import numpy as np
import pytest
from matplotlib.colors import same_color
from matplotlib.text import Text
from scipy import stats

import tpa_env
from tests.tpa_env.report.test_stored_rows import deal, gaussian, tiny  # noqa: F401 - a fixture
from tpa_env import Rules, benchmark
from tpa_env.drawing.style import GREY, render
from tpa_env.report import tables
from tpa_env.report.figures import figures
from tpa_env.report.plots.variables import Variables

QUICK = {"networks": 3, "method": "uatf"}


def drawn(results):
    objective = results.goal.objective
    table = results.table()
    if results.settings["track"]:
        table = tables.beside_best_published(results, table, objective)
    return {each.name: each.figure for each in figures(results, table, objective)}


def all_text(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def title(figure):
    return " ".join(figure.get_suptitle().split())


def row_names(figure):
    return [text.get_text() for text in figure.axes[0].get_yticklabels()]


def points(axes):
    """The lines that are marked points or curves, and no intervals."""
    return [line for line in axes.lines if line.get_marker() not in ("_", "None", "")]


@pytest.fixture(scope="module")
def swept():
    results = benchmark(["scalable"], "small", scale=[2, 1], direction=["uplink", "downlink"], **QUICK)
    return results, drawn(results)


def test_the_score_is_drawn_against_numbers_and_names_with_its_interval(swept):
    results, found = swept
    assert {name for name in found if name.startswith("against")} == {"against-scale", "against-direction"}
    assert "The density changes along with scale" in all_text(found["against-scale"])
    scores = results.solves.groupby(["direction", "scale"])["fair_rate"]
    for axes, direction in zip(found["against-scale"].axes, ["uplink", "downlink"], strict=True):
        *bars, curve = axes.lines
        assert axes.get_title() == f"direction {direction}" and list(curve.get_xdata()) == [1, 2]
        for scale, bar, mean in zip([1, 2], bars, curve.get_ydata(), strict=True):
            own = scores.get_group((direction, scale))
            assert mean == pytest.approx(own.mean())
            assert bar.get_ydata() == pytest.approx(stats.t.interval(0.95, 2, own.mean(), own.sem()))
    axes = found["against-direction"].axes[0]
    assert axes.get_title() == "scale 2"
    assert [text.get_text() for text in axes.get_xticklabels()] == ["uplink", "downlink"]
    means = [scores.mean()[direction, 2] for direction in ("uplink", "downlink")]
    assert list(points(axes)[0].get_ydata()) == pytest.approx(means)


def test_each_setting_has_its_own_cdf_and_title(swept):
    results, found = swept
    for setting, name in enumerate(["cdf", "cdf-1", "cdf-2", "cdf-3"]):
        rates = results.rates.query(f"setting == {setting}")
        whole, tail = found[name].axes
        assert list(whole.lines[0].get_xdata()[1:]) == sorted(rates["rate"])
        assert points(tail)[0].get_xydata()[0] == pytest.approx([np.percentile(rates["rate"], 5), 0.05])
        assert tail.get_xlim()[1] < rates["rate"].median()
        assert ("ues 16" in title(found[name])) == (rates["scale"].iloc[0] == 2)
        assert rates["direction"].iloc[0] in title(found[name])


def test_no_best_setting_is_picked_across_networks_or_physics(swept):
    results, found = swept
    table = results.table()
    assert table["score"].idxmax() != 0  # so that a pick would show
    (point,) = points(found["time"].axes[0])
    assert list(point.get_xydata()[0]) == [table["cpu_seconds"][0], table["score"][0]]
    assert "processor time" in all_text(found["time"]) and "left out" in all_text(found["time"])
    assert "ues 16" in title(found["time"]) and "ues 16" in title(found["map"])


def test_no_contamination_names_its_links_and_is_no_ceiling(swept):
    text = all_text(swept[1]["ranking"])
    assert "the links of scalable with no pilot contamination. That is no ceiling" in text


def test_rules_that_change_together_share_an_axis_and_a_listed_density_has_its_own():
    together = benchmark([deal], "small", [Rules(2, kappa=1), Rules(3, kappa=2)], **QUICK)
    assert Variables(together.settings).panels("max_pilots") == {"": [0, 1]}
    both = benchmark([deal], "small", [Rules(2, 0.5), Rules(2, 0.7)], scale=[1, 2], **QUICK)
    assert Variables(both.settings).panels("density") == {"scale 1": [0, 1], "scale 2": [2, 3]}


def test_what_is_left_out_is_said(swept, monkeypatch):
    monkeypatch.setattr("tpa_env.report.plots.against._MOST_PANELS", 1)
    monkeypatch.setattr("tpa_env.report.figures._MOST_SETTINGS", 1)
    results, _ = swept
    found = {each.name: each for each in figures(results, results.table(), "fair_rate")}
    assert "the first 1 of 2 panels" in all_text(found["against-scale"].figure)
    assert "cdf-1" not in found and "the first 1 of 4 settings" in found["cdf"].caption


def test_coded_plans_are_grey_and_marked_and_never_lead():
    rules = [Rules(3, 0.3, kappa, None, induced=True) for kappa in (1, 2)]
    results = benchmark([gaussian, "greedy", deal], "small", rules, objective="coverage", **QUICK)
    first = results.table().query("setting == 0")
    assert first["policy"][first["score"].idxmax()] == "gaussian"
    found = drawn(results)
    assert "gaussian" not in all_text(found.pop("map"))
    for name, figure in found.items():
        assert "gaussian* (not ranked)" in all_text(figure) and "Not ranked: coded plans" in all_text(figure)
        is_grey = [same_color(line.get_color(), GREY) for line in points(figure.axes[-1])]
        assert is_grey == ([False, False] if name.startswith("ranking") else [False, False, True])
    assert row_names(found["ranking"])[-1] == "gaussian* (not ranked)"


def test_a_long_name_loses_no_mark():
    def sometimes(net, rules, seed):
        return deal(net, rules) if seed else 1 / 0

    for figure in drawn(benchmark({"x" * 80: sometimes}, "small", **QUICK)).values():
        assert "xxx (failed)" in all_text(figure) and "Failed: solves" in all_text(figure)


def test_an_objective_without_ratios_is_ranked_by_its_scores_under_its_own_name():
    def cost(rates):
        return 1e-9 * (rates.sum() - 100)

    cost.__name__ = r"$\frac{ cost$"
    results = benchmark(["scalable", deal], "small", objective=cost, **QUICK)
    ranking = drawn(results)["ranking"]
    assert [line.get_xdata()[0] for line in points(ranking.axes[0])] == list(results.table()["score"])
    assert cost.__name__ in render(ranking, "svg").decode()


def test_on_a_track_the_ranking_has_all_rows_and_the_users_stand_out(tmp_path, no_figures):
    results = benchmark([deal], task="tiny/rates")
    found = drawn(results)
    labels = found["ranking"].axes[0].get_yticklabels()
    assert len(labels) == 17
    assert [text.get_text() for text in labels if text.get_fontweight() == "bold"] == ["deal (this run)"]
    (starred,) = [name for name in row_names(found["ranking"]) if name.startswith("\u2605")]
    assert starred.rstrip("*\u2020") == f"\u2605 {results.best_published()}"
    assert len(points(found["time"].axes[0])) == len(points(found["cdf"].axes[1])) == 12
    assert found["map"].axes[0].get_title() == "deal (this run)"

    page = results.report(tmp_path).read_text(encoding="utf-8")
    assert re.findall(r'(?s)<tr class="own.*?</span>(.*?)</th>', page) == ["deal (this run)"]


def test_a_changed_scenario_shows_in_every_title():
    scenario = tpa_env.scenario("small", side_m=123)
    found = drawn(benchmark([deal], scenario, [Rules(2), Rules(3)], **QUICK))
    assert len(found) == 7 and all("small (side_m 123)" in title(figure) for figure in found.values())
