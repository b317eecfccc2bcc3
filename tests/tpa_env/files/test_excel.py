"""A workbook reads as its CSV export does."""

import csv
import datetime
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from tests.helpers import DATA
from tpa_env import TpaError, limits, load_network, load_networks, load_plan

FAULTS = DATA / "faults"
NET = load_network(FAULTS / "gains.csv")
LOSS = {"unit": "pathloss-db"}


def table(name):
    def typed(cell):
        return float(cell) if cell[-1].isdecimal() and cell.lstrip("-")[0].isdecimal() else cell

    return [list(map(typed, row)) for row in csv.reader((FAULTS / name).read_text().splitlines())]


@pytest.fixture
def workbook(tmp_path):
    def workbook(change=lambda sheet: None, xml=(b"", b""), **sheets):
        book = Workbook()
        path = tmp_path / "book.xlsx"
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(sheet)
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        assert any(xml[0] in content for content in members.values())
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content.replace(*xml))
        return path

    return workbook


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gains.csv", {}),
        ("power_in_comment.csv", {}),
        ("rising_losses.csv", LOSS),
        ("blocked_rrh.csv", LOSS),
        ("nan_no_path.csv", {"nan": "no-path"}),
        ("linear_loss.csv", {"unit": "pathloss"}),
        ("loss_parts.csv", LOSS | {"variable": "total_db"}),
    ],
)
def test_as_the_csv(workbook, name, options):
    net, expected = (load_network(p, **options) for p in (workbook(data=table(name)), FAULTS / name))
    np.testing.assert_array_equal(net.beta, expected.beta)
    assert (net.ue_labels, net.rrh_labels) == (expected.ue_labels, expected.rrh_labels)


def test_gains_positions_and_a_plan_in_one_workbook(workbook):
    sheets = {
        "plan": "serving",
        "places": "places_node",
        "gains": "gains",
        "parts": "loss_parts",
        "RSRP": "plain",
    }
    path = workbook(**{sheet: table(f"{name}.csv") for sheet, name in sheets.items()})
    with pytest.raises(TpaError, match="--variable: plan, places, gains"):
        load_network(path)
    net = load_network(path, variable="gains", positions=f"{path}:places")
    assert (net.beta == NET.beta).all() and net.ue_positions[0].tolist() == [10, 20]
    assert load_plan(f"{path}:plan", net) == load_plan(FAULTS / "serving.csv", net)
    assert load_network(f"{path}:parts", variable="total_db", **LOSS).shape == (2, 2)
    for sheet, cause in (("RSRP", "is a power"), ("gain", "did you mean 'gains'")):
        with pytest.raises(TpaError, match=cause):
            load_network(f"{path}:{sheet}")


def test_a_merged_title_margins_and_a_wrong_stated_size(workbook):
    rows = [
        [],
        [None, "Survey"],
        [None, datetime.date(2024, 3, 1)],
        *([None, *row] for row in table("gains.csv")),
    ]
    path = workbook(lambda sheet: sheet.merge_cells("B2:F2"), (b'ref="A2:F7"', b'ref="A2:D5"'), data=rows)
    assert (load_network(path).beta == NET.beta).all()


def test_a_sheet_of_prose_is_passed_over(workbook):
    as_text = [list(map(str, row)) for row in table("gains.csv")]
    assert (load_network(workbook(about=[["Survey of 3 March"]], data=as_text)).beta == NET.beta).all()


def test_the_merged_cells_of_pandas(tmp_path):
    links = pd.DataFrame(NET.beta, NET.ue_labels, NET.rrh_labels).rename_axis(index="ue", columns="ap")
    links = links.stack().to_frame("gain")
    for frame in (links, links.unstack(sort=False)):
        frame.to_excel(tmp_path / "links.xlsx")
        np.testing.assert_allclose(load_network(tmp_path / "links.xlsx").beta, NET.beta)


def test_an_empty_cell_is_no_path_and_a_merged_number_is_in_each_of_its_cells(workbook):
    path = workbook(lambda sheet: sheet.merge_cells("A1:B1"), data=[[-80, None, -90], [-70, -100, None]])
    np.testing.assert_allclose(load_network(path).beta, [[1e-8, 1e-8, 1e-9], [1e-7, 1e-10, 0]])


def test_a_formula_gives_its_saved_value(workbook):
    rows = [[-80, "=A1-10"], [-70, -100]]
    with pytest.raises(TpaError, match="B1 is a formula with no saved value"):
        load_network(workbook(data=rows))
    assert load_network(workbook(xml=(b"<v />", b"<v>-90</v>"), data=rows)).beta[0, 1] == pytest.approx(1e-9)


@pytest.mark.parametrize(
    ("value", "cause"),
    [(datetime.date(2024, 5, 1), "column 2 is '2024-05-01"), ("#DIV/0!", "B2 holds the error")],
)
def test_a_date_or_an_error_is_no_gain(workbook, value, cause):
    with pytest.raises(TpaError, match=cause):
        load_network(workbook(data=[[80, 90, 95], [70, value, 85]]), **LOSS)


def test_a_huge_sheet_is_refused(workbook, monkeypatch):
    with pytest.raises(TpaError, match="reaches row 1,000, past the limit"):
        load_network(workbook(lambda sheet: sheet.cell(1000, 16384, 1), data=table("plain.csv")))
    monkeypatch.setattr(limits, "SHEET_CELLS", 11)
    with pytest.raises(TpaError, match="12 cells, past the limit"):
        load_network(workbook(data=table("plain.csv")))


def test_a_folder_reads_its_workbooks_only_if_it_has_no_other_files(workbook, file, tmp_path):
    workbook(data=table("plain.csv"))
    assert load_networks(tmp_path).shape == (3, 4)
    file("-80,-90\n")
    networks = load_networks(tmp_path)
    assert networks.shape == (1, 2)
    assert "passing over book.xlsx" in networks.reading
