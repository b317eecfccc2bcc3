import base64
import csv
import re
from html.parser import HTMLParser
from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text

import tpa_env
from tpa_env import Network, Rules
from tpa_env.drawing.labels import label_points
from tpa_env.drawing.style import new_figure, styles
from tpa_env.evaluation import store

NAME = "=<script>alert(1)</script> $\\frac{ & 5%_|\u03ba\\input{x}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    drawn = map(tpa_env.scenario("small").network, range(3))
    labels = ["@SUM(A1)", *"bcdefgh"]
    nets = [Network.from_positions(net.ue_positions, net.rrh_positions, ue_labels=labels) for net in drawn]
    policies = {NAME: "smwim", "mds": "mds", "broken": lambda net, rules: 1 / 0}
    tpa_env.benchmark(policies, nets, [Rules(2), Rules(4)], out=folder, realizations=16).report(folder)
    return folder


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags = set()
        self.sources = []
        self.text = ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_holds_all_its_figures_and_keeps_names_as_text(folder):
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert len(page.sources) == 7 and all(source.startswith("data:image/") for source in page.sources)
    assert NAME in page.text and "script" not in page.tags
    for expected in (
        "mds*",
        "failed on 3 of 3",
        "numpy",
        "seed",
        "realizations",
        "With no pilot contamination",
    ):
        assert expected in page.text


def test_each_figure_is_a_pdf_too(folder):
    pdfs = {path.stem for path in folder.glob("*.pdf") if path.read_bytes().startswith(b"%PDF")}
    assert pdfs == {"ranking", "ranking-1", "cdf", "cdf-1", "budget", "time", "map"}
    written = {path for path in folder.iterdir() if path.suffix in (".pdf", ".png")}
    assert written <= set(store.derived_files(folder))


def test_every_table_and_figure_names_the_physics(folder):
    words = "downlink mr, ergodic rate, proportional power"
    for name in ("settings.json", "rates.csv", "solves.csv", "table.csv", "table.md", "table.tex"):
        assert words in (folder / name).read_text(encoding="utf-8")
    for source in Page((folder / "report.html").read_text(encoding="utf-8")).sources:
        assert words in base64.b64decode(source.partition(",")[2]).decode()


def test_labels_in_a_crowd_cover_neither_each_other_nor_a_point():
    points = np.random.default_rng(0).normal(0.5, [0.1, 0.04], (17, 2))
    figure = new_figure()
    axes = figure.axes[0]
    axes.set(xlim=(0, 1), ylim=(0, 1))
    label_points(axes, points, [f"policy number {n}" for n in range(17)], ["black"] * 17)
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(label) for label in axes.texts]
    assert len(boxes) == 17 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert not any(box.contains(*spot) for box in boxes for spot in axes.transData.transform(points))


def test_no_cell_is_a_formula(folder):
    for name in ("rates.csv", "solves.csv", "table.csv"):
        rows = csv.reader((folder / name).read_text(encoding="utf-8-sig").splitlines())
        cells = {cell for row in rows for cell in row}
        assert f"'{NAME}" in cells and not any(cell.startswith(("=", "@")) for cell in cells)
    assert "'@SUM(A1)" in (folder / "rates.csv").read_text(encoding="utf-8")


def test_a_name_adds_no_command_and_no_column(folder):
    latex, markdown = ((folder / name).read_text() for name in ("table.tex", "table.md"))
    assert latex.isascii() and "$\\kappa$" in latex
    assert "\\input" not in latex and "\\frac" not in latex and "<script>" not in markdown
    assert {len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines() if line.endswith("\\\\")} == {9}
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines() if line[:1] == "|"} == {11}


def test_a_report_redraws_from_the_saved_results_but_overwrites_nothing_unasked(folder, tpa, tmp_path):
    assert tpa("report --out again", folder).code == 0
    for name in ("report.html", "cdf.pdf", "rates.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (folder / name).read_bytes()
    assert "--overwrite" in tpa("report --out again", folder).err


def test_a_policy_keeps_its_colour_whoever_else_runs():
    few = styles(["greedy", "mine"])
    many = styles(["scalable", "mine", "smwim", "greedy", "yours"])
    assert few["greedy"] == many["greedy"] and len({look["color"] for look in many.values()}) == 5
