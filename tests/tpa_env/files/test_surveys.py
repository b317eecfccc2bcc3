"""Tables with more in them than gains: `--columns`, `--no-path`, and the rules that hold without them."""

import json
import shlex
import shutil

import gymnasium
import numpy as np
import pandas as pd
import pytest

from tests.helpers import DATA
from tests.tpa_env.files.saving import npz, rows, version_5, write
from tpa_env import TpaError, load_network, load_networks, load_plan
from tpa_env.files.origin import Origin

pytestmark = pytest.mark.usefixtures("no_child")
FAULTS = DATA / "faults"
RIGHT = json.loads((FAULTS / "right.json").read_text())
DB = np.array([[-88.5, -101.2, -112.4], [-109.3, -84.1, -99.6], [-95.7, -120.3, -77.9]])
HOLES = np.eye(3, dtype=bool)


def assert_gains(net, decibels):
    """None and NaN are no path."""
    np.testing.assert_allclose(net.beta, np.nan_to_num(10 ** (np.array(decibels, float) / 10)), rtol=1e-5)


def suggested(path, flag, **options):
    """The values that a refusal suggests for a flag."""
    with pytest.raises(TpaError) as refusal:
        load_network(path, **options)
    parts = str(refusal.value).split(f"{flag} ")[1:]
    return [shlex.split(part)[0].rstrip(",;") for part in parts]


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("low_filler", {"no_path": -107}, "-107 as no path"),
        ("high_filler", {"no_path": 100}, "100 as no path"),
        ("survey_columns", {"unit": "db"}, "without the columns ECoord, NCoord, FloorID, PhoneID"),
        ("survey_columns", {}, "without the columns ECoord"),
        ("time_then_rssi", {"unit": "db"}, "without the columns ts, x, y"),
        ("two_quantities", {"unit": "db", "columns": "*RSS*"}, "LOS APs"),
        ("coordinate_as_rrh", {"columns": "library,gym,tower,depot,clinic,museum"}, "tx_y_coord"),
    ],
)
def test_the_samples(tmp_path, name, options, note):
    workbook = tmp_path / "survey.xlsx"
    pd.read_csv(FAULTS / f"{name}.csv").to_excel(workbook, index=False)
    for path in (FAULTS / f"{name}.csv", workbook):
        net = load_network(path, **options)
        assert_gains(net, RIGHT[name])
        assert note in net.reading
        assert "in many cells" not in net.reading


def test_each_refusal_names_what_is_wrong_and_its_flag_reads_the_file():
    for options in ({}, {"unit": "db"}):
        with pytest.raises(TpaError, match=r"column 'MAC4', is 100: .*--no-path 100$") as refusal:
            load_network(FAULTS / "high_filler.csv", **options)
        assert "--labels none" not in str(refusal.value)
    assert suggested(FAULTS / "two_quantities.csv", "--columns", unit="db") == ["AP* RTT(mm)", "AP* RSS(dBm)"]
    net = load_network(FAULTS / "two_quantities.csv", unit="db", columns="AP* RSS(dBm)")
    assert_gains(net, RIGHT["two_quantities"])
    with pytest.raises(TpaError, match="column 'tx_y_coord'"):
        load_network(FAULTS / "coordinate_as_rrh.csv")
    (columns,) = suggested(FAULTS / "coordinate_as_rrh.csv", "--columns")
    assert_gains(load_network(FAULTS / "coordinate_as_rrh.csv", columns=columns), RIGHT["coordinate_as_rrh"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,load\n-80,-90,70.5\n-85,-95,65.5\n", "column 'load', is 70.5.*--columns"),
        ("a,b,c\n-80,NA,-90\n-85,-95,-70\n", "'NA'.*--no-path NA.*column 'b'.*--columns"),
        ("AP1,AP2,roof\n-80,-90,oops\n-85,-95,-70\n", "'oops'.*column 'roof'"),
        ("ue,ap,gain\nk,a,-80\nk,b,999\nj,a,-90\n", "for 'k' and 'b', is 999.*--no-path 999"),
    ],
)
def test_other_refusals_name_the_column_and_the_flag(file, text, cause):
    with pytest.raises(TpaError, match=cause):
        load_network(
            file(text), unit="db" if "999" in text else None, labels="none" if "999" in text else None
        )


@pytest.mark.parametrize(
    ("name", "options"), [("time_then_rssi", {}), ("two_quantities", {"columns": "*RSS*"})]
)
def test_the_columns_that_are_read_still_say_that_they_are_powers(name, options):
    with pytest.raises(TpaError, match=r"is a power.*--unit db"):
        load_network(FAULTS / f"{name}.csv", **options)


def test_an_extreme_value_that_fills_many_cells_gets_a_note(file):
    assert "--no-path -107" in load_network(FAULTS / "low_filler.csv").reading
    assert "--no-path 250" in load_network(file(rows(np.where(HOLES, 250, -DB))), unit="pathloss-db").reading
    whole_db = np.random.default_rng(0).integers(-100, -90, (20, 20))  # each value fills a tenth
    for plain in (whole_db, np.where(HOLES, -100, DB), np.where(HOLES, 0, 10 ** (DB / 10))):
        assert "--no-path" not in load_network(file(rows(plain))).reading


@pytest.mark.parametrize("mark", [-105.3, 100, 0, "NA", "-", "nan"])
def test_no_path_in_every_kind_of_file(file, tmp_path, mark):
    cells = np.where(HOLES, mark, DB.astype(object))
    links = rows([[*link, cells[link]] for link in np.ndindex(3, 3)], above="ue,ap,gain")
    paths = [
        file(rows(cells)),
        file(rows(cells, range(3), above="ue,a,b,c"), "ids.csv"),
        file(links, "long.csv"),
    ]
    if mark not in ("NA", "-"):
        paths += [write(tmp_path, form, beta=cells.astype(np.float32)) for form in (npz, version_5)]
    for path in paths:
        for spelling in (mark, str(mark)):
            assert_gains(load_network(path, no_path=spelling), np.where(HOLES, np.nan, DB))


def test_a_first_row_of_text_that_stands_for_no_path_is_no_header(file):
    assert_gains(load_network(file("NA,NA,NA\n" + rows(DB)), no_path="NA"), [[None] * 3, *DB])


def test_a_no_path_that_is_nowhere_gets_a_note(file):
    assert "no gain is -105" in load_network(file(rows(DB)), no_path=-105).reading


@pytest.mark.parametrize(
    "columns",
    [
        "*dB*",
        "north [dB], SOUTH [dB],west*",
        ["west, far [dB]", "north [dB]", "south [dB]"],
        ("[nsw]* *",),
    ],
)
def test_columns_by_name_or_by_pattern(file, columns):
    header = 'id,north [dB],when,south [dB],,"west, far [dB]",x'
    table = [[7 + k, north, "10:00", south, 3, west, 1.5] for k, (north, south, west) in enumerate(DB)]
    net = load_network(file(rows(table, above=header)), columns=columns)
    assert_gains(net, DB)
    assert net.ue_labels == ("7", "8", "9")
    assert net.rrh_labels == ("north [dB]", "south [dB]", "west, far [dB]")


def test_columns_under_other_headers(file):
    table = np.c_[DB, [1, 2, 2]]
    assert_gains(load_network(file(rows(table, separator=" ", above="# a1 a2 a3 floor")), columns="a?"), DB)
    assert_gains(load_network(file(rows(table, above="41,42,43,9")), labels="columns", columns="4*"), DB)
    links = rows([[*link, DB[link], DB[link] + 3] for link in np.ndindex(3, 3)], above="ue,ap,old,new")
    assert_gains(load_network(file(links), columns="OLD"), DB)


def test_a_family_leaves_out_the_rest_unless_all_of_that_could_be_rrhs(file):
    text = rows(-DB, [3, 3, 4], ["10:00", "10:01", "10:02"], above="floor,when,MAC1,MAC2,MAC3")
    net = load_network(file(text.replace("\n3,", "\n3.5,")), unit="pathloss-db")
    assert_gains(net, DB)
    assert "floor" in net.reading and "when" in net.reading
    for header in ("AP1,AP2,roof", "Hall 7,Hall 8,gym"):
        net = load_network(file(rows(DB, above=header)))
        assert_gains(net, DB)
        assert "as gains too (--columns" in net.reading
    net = load_network(file(rows(np.c_[DB, DB], above="AP1,AP2,AP3,BS1,BS2,BS3")))
    assert_gains(net, np.c_[DB, DB])
    assert "'AP*', 'BS*' all as gains" in net.reading
    net = load_network(
        file(rows(np.c_[-DB, [700.5, 650.5, 9]], above="AP1,AP2,AP3,load")), unit="pathloss-db"
    )
    assert_gains(net, DB)
    assert_gains(load_network(file(rows(np.c_[-DB, DB], above="dist1,dist2,dist3,AP1,AP2,AP3"))), DB)


@pytest.mark.parametrize("header", ["UE,a,b,c", "name,AP1,AP2,AP3", "UE,1,2,3"])
@pytest.mark.parametrize("options", [{}, {"empty_rows": "keep"}])
def test_an_empty_column_of_labels_is_left_out(file, header, options):
    net = load_network(file(rows(DB, [""] * 3, above=header)), **options)
    assert_gains(net, DB)
    assert f"without the columns {header.split(',')[0]}" in net.reading


def test_the_corner_over_an_empty_column_of_labels_still_gives_the_layout(file):
    assert_gains(load_network(file(rows(DB.T, [""] * 3, above="AP\\UE,a,b,c"))), DB)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (rows(DB), {"columns": "AP*"}, "this table has none"),
        (rows(DB, above="a,b,c"), {"columns": "a,d"}, "'d' matches no column; choose from: a, b, c"),
        (rows(DB, above="a,b,c"), {"columns": [0, 1]}, "must be names"),
        (rows(DB), {"no_path": [1, 2]}, "must be a number"),
        ("ue,ap,old,new\nk,a,-80,-81\nk,b,-90,-91\n", {"columns": "old,new"}, "one column of gains"),
        ("ue,ap,old,new\nk,a,-80,-81\nk,b,-90,-91\n", {"columns": "old", "variable": "new"}, "not both"),
        ("0,0,-80\n0,1,-90\n", {"columns": "gain", "layout": "long"}, "this table has none"),
        ({"beta": DB}, {"columns": "AP*"}, "an array has none"),
        ({"beta": DB}, {"no_path": "NA"}, "only numbers"),
        ({"R": np.einsum("km,ab->kmab", 10 ** (DB / 10), np.eye(2))}, {"no_path": 1}, "zero matrix"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(file, tmp_path, content, options, cause):
    path = file(content) if isinstance(content, str) else write(tmp_path, npz, **content)
    with pytest.raises(TpaError, match=cause):
        load_network(path, **options)


def test_an_origin_keeps_one_spelling_that_json_can_hold():
    typed = Origin(gains="g.csv", columns=("a", "b"), no_path="-105")
    assert typed == Origin(gains="g.csv", columns=["a", "b"], no_path=np.int64(-105))
    assert Origin(**json.loads(json.dumps(vars(typed)))) == typed
    assert Origin(gains="g.csv", no_path=-np.inf).no_path == "-inf"
    with pytest.raises(TpaError, match="--no-path says how to read --gains"):
        Origin(scenario="small", no_path=0)


def test_the_flags_reach_commands_sweeps_and_environments(tpa, tmp_path):
    shutil.copy(FAULTS / "high_filler.csv", tmp_path / "survey.csv")
    right = np.array(RIGHT["high_filler"], float)[:, :3]
    options = {"columns": "MAC[1-3]", "no_path": 100}
    solved = tpa("solve --gains survey.csv --columns MAC[1-3] --no-path 100 --method uatf --json").json
    assert np.shape(solved["plan"]["link_pilot"]) == (8, 3)

    sweep = 'gains="survey.csv"\ncolumns=["MAC1","MAC2","MAC3"]\nno-path=100\n'
    (tmp_path / "sweep.toml").write_text(sweep + 'policies=["scalable"]\nmethod="uatf"')
    assert tpa("benchmark --config sweep.toml --out results --json").code == 0
    origin = json.loads((tmp_path / "results" / "settings.json").read_text())["origin"]
    assert_gains(Origin(**origin).load().network(), right)

    assert_gains(load_networks("survey.csv", **options)[0], right)
    env = gymnasium.make("TPA-User-v2", gains="survey.csv", max_pilots=3, **options)
    env.reset(seed=0)
    assert_gains(env.unwrapped.network, right)


@pytest.mark.parametrize("slip", ["NaN", "#DIV/0!", "about 10"])
def test_a_slip_in_a_column_that_is_left_out_does_no_harm(file, slip):
    path = file(rows(-DB, [slip, 80.5, 90.5], [70.5, 85.5, 95.5], above="x,y,MAC1,MAC2,MAC3"))
    for options in ({}, {"columns": "MAC*"}):
        assert_gains(load_network(path, unit="pathloss-db", **options), DB)


def test_a_row_of_several_units_leaves_the_header_in_place(file):
    header = "x,y,MAC1,MAC2,MAC3\nm,-,dB,dB,dB"
    net = load_network(
        file(rows(-DB, [75.5, 80.5, 90.5], [70.5, 85.5, 95.5], above=header)), unit="pathloss-db"
    )
    assert_gains(net, DB)
    with pytest.raises(TpaError, match="is a power"):
        load_network(file(rows(DB, [1, 2, 3], [4, 5, 7], above=header.replace("dB", "dBm"))))


def test_a_row_of_dashes_for_units_in_the_other_tables(file):
    places = file("kind,x,y\n,-,-\nue,10,20\nrrh,30,40\nrrh,50,60\n", "places.csv")
    net = load_network(file("ue,ap,gain\n,,-\nk,a,-80\nk,b,-90\n"), positions=places)
    assert_gains(net, [[-80, -90]])
    assert net.ue_positions.tolist() == [[10, 20]]
    assert load_plan(file("ue,pilot,serving\n,-,\nk,1,b\n"), net).links.tolist() == [[False, True]]


def test_a_family_may_be_plain_numbers(file):
    assert_gains(load_network(file(rows(np.c_[DB, [3, 3, 4]], above="1,2,3,floor"))), DB)
    assert_gains(load_network(file(rows(DB, [1.5, 2.5, 9], [7.5, 3.5, 2], above="east,north,0,1,2"))), DB)
