"""What contradicts a reading stops it, with the flag that settles it. What is only odd gets a note."""

import shutil

import numpy as np
import pytest

from tests.helpers import DATA
from tests.tpa_env.files.saving import npz, rows, version_5, version_7_3, write
from tpa_env import Radio, TpaError, limits, load_network, load_networks
from tpa_env.files.formats import cells

pytestmark = pytest.mark.usefixtures("no_child")
FAULTS = DATA / "faults"
DB = np.loadtxt(FAULTS / "plain.csv", delimiter=",")
BETA = 10 ** (DB / 10)
LOSS = {"unit": "pathloss-db"}
OVER_NOISE = DB - 10 * np.log10(1000 * Radio().noise_w)


def decibels(net):
    return 10 * np.log10(net.beta)


@pytest.mark.parametrize(
    ("name", "options", "shape", "first", "note"),
    [
        ("stated_sizes.mat", {}, (3, 6), -93.7, "in spite of M = 4"),
        ("position_arrays.mat", {}, (3, 6), -108.7, "RRH by UE"),
        ("receivers.txt", LOSS, (3, 1), -101.7, "without the columns"),
        ("power_in_comment.csv", {}, (3, 4), -77.8, "gain in dB"),
        ("rising_losses.csv", LOSS, (3, 4), -80, "look like ids"),
        ("blocked_rrh.csv", LOSS, (3, 4), -80.5, "'mast' as gains too"),
    ],
)
def test_samples_that_read(name, options, shape, first, note):
    net = load_network(FAULTS / name, **options)
    assert net.shape == shape and decibels(net)[0, 0] == pytest.approx(first) and note in net.reading


@pytest.mark.parametrize(
    ("name", "options", "cause", "more", "shape", "first"),
    [
        ("book_gains.mat", {"unit": "snr-db"}, "--layout rrh-ue", {"layout": "rrh-ue"}, (6, 3), None),
        ("loss_parts.csv", LOSS, "--variable.*total_db", {"variable": "total_db"}, (2, 2), -101.2),
        ("rsrp_dbm.csv", {}, "is a power.*--unit db", {"unit": "db"}, (3, 4), -120.7),
        ("nan_no_path.csv", {}, "line 1, column 2.*--nan no-path", {"nan": "no-path"}, (3, 4), -80.5),
        ("linear_loss.csv", {}, "--unit.*pathloss,", {"unit": "pathloss"}, (3, 4), -84.7),
        ("linear_loss.csv", LOSS, "--unit pathloss ", {"unit": "pathloss"}, (3, 4), -84.7),
    ],
)
def test_samples_that_need_a_flag(name, options, cause, more, shape, first):
    with pytest.raises(TpaError, match=cause):
        load_network(FAULTS / name, **options)
    net = load_network(FAULTS / name, **options | more)
    assert net.shape == shape and first in (None, pytest.approx(10 * np.log10(net.beta[0, 0]), abs=1e-4))


@pytest.mark.parametrize("form", [npz, version_5, version_7_3])
@pytest.mark.parametrize(
    "beside",
    [
        {"K": 3},
        {"K": 3, "L": 8, "M": 4},
        {"K": 3, "M": 3},
        {"numAPs": 4},
        {"ue_pos": np.ones((3, 2))},
        {"posAP": np.ones((2, 4))},
        {"UElocations": np.ones((3, 3)), "nbrOfSetups": 100},
    ],
    ids="+".join,
)
def test_sizes_beside_the_gains_tell_the_axes_apart(tmp_path, form, beside):
    for gains, options in ((BETA.T, {}), (BETA, {}), (BETA.T, {"variable": "beta", "unit": "linear"})):
        net = load_network(write(tmp_path, form, beta=gains, **beside), **options)
        np.testing.assert_allclose(net.beta, BETA)


@pytest.mark.parametrize(
    ("beside", "cause"),
    [
        ({"K": 5, "L": 4}, "fits K = 5"),
        ({"K": 3, "UEpositions": np.ones((4, 1))}, "K = 3 and UEpositions"),
        ({"numUEs": 3, "numAPs": 3}, "numAPs = 3"),
        ({"L": 3}, "by L = 3"),
    ],
)
def test_sizes_that_do_not_fit_stop_it(tmp_path, beside, cause):
    path = write(tmp_path, npz, beta=BETA, **beside)
    with pytest.raises(TpaError, match=f"{cause}.*--layout"):
        load_network(path, unit="linear", labels="none")
    net = load_network(path, layout="ue-rrh")
    assert net.shape == (3, 4) and "in spite of" in net.reading


def test_each_cell_has_its_own_sizes_and_a_square_one_follows_the_others(tmp_path):
    drops = [BETA[:, :3], BETA, BETA.T]
    path = write(tmp_path, version_5, nets=[{"beta": gains.T, "K": len(gains)} for gains in drops])
    for net, gains in zip(load_networks(path), drops, strict=True):
        np.testing.assert_allclose(net.beta, gains)


@pytest.mark.parametrize(
    "title", ["# K = 3, L = 4", "4 APs serve 3 users", "% number of UEs: 3", "# K=3 M=8"]
)
def test_sizes_in_a_title(file, title):
    np.testing.assert_allclose(load_network(file(rows(DB.T, above=title))).beta, BETA)
    with pytest.raises(TpaError, match=r"no layout of the shape \(4, 2\)"):
        load_network(file(rows(DB.T[:, :2], above=title)))


@pytest.mark.parametrize(
    "title",
    [
        "# Tx power in dBm: 23",
        "# noise (dBm) = -94, bandwidth = 20 MHz",
        "# UE transmit power in dBm 23",
        "# SNR in dB: 10",
        "# RSRP threshold: -110 dBm",
        "# ptx_dbm=23",
        "# K = 10 dB, L = 1000 m, M = 8",
        "# 2 UEs per pilot; 3 of 40 UEs",
        "# mean over all drops",
        "# distance based path loss",
        "# x and y vary",
    ],
)
@pytest.mark.parametrize("separator", ", ")
def test_a_setting_or_a_sentence_in_a_comment_says_nothing_of_the_numbers(file, title, separator):
    np.testing.assert_allclose(load_network(file(rows(DB, above=title, separator=separator))).beta, BETA)


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("# id x y z pathloss", " "),
        ("% Rx X (m) Y (m) Height (m) Path Loss (dB)", " "),
        ("# receiver, lat, lon, distance, PL", " "),
        ("# ue,x,y,distance_m,path loss (dB)", ","),
        ("ue,x,y,z,pathloss_db", ","),
    ],
)
def test_other_quantities_beside_one_column_of_gains(file, header, separator):
    table = [[1 + k, 112.4 + k, 87.3 - k, 25.5, loss] for k, loss in enumerate(-DB[:, 0])]
    for options in (LOSS, LOSS | {"layout": "ue-rrh"}):
        net = load_network(file(rows(table, above=header, separator=separator)), **options)
        np.testing.assert_allclose(net.beta, BETA[:, :1])


@pytest.mark.parametrize(
    ("header", "other", "is_open"),
    [
        ("value,wall_loss", 12.5, True),
        ("total,free_space_loss", 80.5, True),
        ("sum (dB),antenna_gain", 3, True),
        ("pathloss,measured", 99.5, True),
        ("pathloss,floor", 2, False),
        ("pathloss,distance", 99.5, False),
        ("pathloss,rsrp_dbm", -80, False),
    ],
)
def test_a_second_column_that_could_be_the_gains(file, header, other, is_open):
    path = file(rows([[k, m, -DB[k, m], other] for k, m in np.ndindex(DB.shape)], above=f"ue,ap,{header}"))
    gains, unused = header.split(",")
    if is_open:
        with pytest.raises(TpaError, match="--variable"):
            load_network(path, **LOSS)
    net = load_network(path, variable=gains.upper() if is_open else None, **LOSS)
    assert np.allclose(decibels(net), DB) and f"passing over {unused}" in net.reading


@pytest.mark.parametrize(
    "name", ["RSSI.csv", "rx_power_3.txt", "levels_dBm_12.csv", "snr_db.csv", "rsrp/1.csv"]
)
def test_a_files_name_counts_as_a_columns_does(file, tmp_path, name):
    (tmp_path / "rsrp").mkdir()
    file(rows(DB), name)
    with pytest.raises(TpaError, match=r"power.*--unit"):
        load_network(tmp_path / name.split("/")[0])


@pytest.mark.parametrize("name", ["gains_23dBm", "tx_20_dbm", "high_power", "snr10", "snr_10dB", "distance"])
def test_a_setting_in_a_files_name_does_not(file, name):
    np.testing.assert_allclose(load_network(file(rows(DB), f"{name}.csv")).beta, BETA)


def test_the_numbers_own_name_outranks_the_files(tmp_path, file):
    np.testing.assert_allclose(load_network(write(tmp_path, npz, "rsrp", beta=BETA)).beta, BETA)
    np.testing.assert_allclose(load_network(file(rows(OVER_NOISE.T), "gainOverNoisedB.csv")).beta, BETA)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (rows(-DB, [7, 8, 9], [1.5] * 3, above="ue,lat,mast,roof,pole,hill"), {"labels": "rows"}, "'lat'"),
        (rows(-DB, [7, 8, 9], above="ue,a,b,a,c"), {"labels": "rows"}, "'a' is there 2 times"),
        (rows([[1, 1, 80], [1, 2, 90], [2, 1, 95], [2, 2, 70]]), {"labels": "rows"}, "--layout long"),
        (",,,\n".join([rows(-DB)] * 3), {"empty_rows": "skip"}, "3 blocks"),
        (rows(-DB), {"labels": "none", "unit": "db"}, "is it --unit pathloss-db"),
        (rows(-DB), {"unit": "pathloss"}, "pass --unit pathloss-db"),
        (rows(BETA), {"unit": "pathloss"}, "at least 1"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_flag_turns_off_no_other_check(file, text, options, cause):
    with pytest.raises(TpaError, match=cause):
        load_network(file(text), **LOSS | options)


@pytest.mark.parametrize(
    ("losses", "note"),
    [
        ([[80, 95], [81, 104], [82, 88], [83, 99]], "first column holds 80, 81, 82"),
        ([[95.5, 80], [104.2, 91], [88.1, 72], [99.7, 103]], "last column holds 80, 91, 72"),
        ([[80.5, 320.4, 95], [101.3, 88.4, 371.9]], "up to 371.9 dB"),
        ([[80.5, 18.2, 95], [101.3, 88.4, 72.9]], "1 gains above -20 dB"),
    ],
)
def test_odd_values_get_a_note(file, tmp_path, losses, note):
    for path in (file(rows(losses)), write(tmp_path, npz, loss=np.array(losses))):
        net = load_network(path, **LOSS)
        assert np.allclose(-decibels(net), losses) and note in net.reading


@pytest.mark.parametrize("mark", ["NaN", "nan", "#N/A"])
def test_nan_is_no_path_in_every_kind_of_file(file, tmp_path, mark):
    values = np.where([[0, 1, 0, 1], [1, 1, 1, 1], [0, 0, 0, 1]], np.nan, DB)
    texts = rows(values), rows([[*at, values[at]] for at in np.ndindex(DB.shape)], above="ue,ap,gain")
    paths = [file(text.replace("nan", mark), f"{i}.csv") for i, text in enumerate(texts)]
    for path in (*paths, write(tmp_path, version_5, beta=values)):
        with pytest.raises(TpaError, match="--nan no-path"):
            load_network(path)
        np.testing.assert_allclose(load_network(path, nan="no-path").beta, np.nan_to_num(10 ** (values / 10)))


def test_a_folder_with_a_stray_file_and_a_copy(tmp_path):
    folder = shutil.copytree(FAULTS / "drops", tmp_path / "drops")
    with pytest.raises(TpaError, match=r"shadowing_correlation\.csv does not belong.*copy.* are the same"):
        load_networks(folder)
    (folder / "shadowing_correlation.csv").rename(folder / "drop_9.csv")
    with pytest.raises(TpaError, match=r"drop_9\.csv does not belong"):
        load_networks(folder)
    (folder / "drop_9.csv").unlink()
    networks = load_networks(folder)
    assert len(networks) == 3 and "are the same" in networks.reading


def test_a_folder_of_losses_with_a_table_of_distances(file, tmp_path):
    for name in ("run1", "run2", "distances"):
        path = file(rows(len(name) + ord(name[-1]) - DB), f"{name}.csv")
    with pytest.raises(TpaError, match=r"distances\.csv does not belong"):
        load_networks(tmp_path, **LOSS)
    path.unlink()
    file(rows(-DB[:2]), "campus.csv")
    assert "campus.csv is unlike the others" in load_networks(tmp_path, **LOSS).reading


PLACES = (FAULTS / "places_node.csv").read_text()


@pytest.mark.parametrize(
    "text",
    [
        PLACES,
        (FAULTS / "places_case.csv").read_text(),
        PLACES.replace("node", "what we call it").upper(),
        "".join(f"{i or 'id'},{line}\n" for i, line in enumerate(PLACES.splitlines())),
    ],
    ids=["node", "case", "any header", "beside a number"],
)
def test_positions_are_matched_by_the_column_that_has_the_names(file, text):
    net = load_network(FAULTS / "gains.csv", positions=file(text))
    assert net.ue_positions[:, 0].tolist() == [10, 200, 300] and net.ue_labels[0] == "kiosk"
    assert net.rrh_positions[:, 0].tolist() == [20, 100, 190, 310]


def test_positions_with_other_names_need_a_flag_unless_they_only_count(file):
    def renamed(*ues):
        return file(PLACES.replace("bus", ues[0]).replace("kiosk", ues[1]).replace("tram", ues[2]))

    with pytest.raises(TpaError, match=r"have no 'kiosk'.*--match order"):
        load_network(FAULTS / "gains.csv", positions=renamed("a", "b", "c"))
    for ues, match in (("abc", "order"), (["UE1", "UE2", "UE3"], None)):
        net = load_network(FAULTS / "gains.csv", positions=renamed(*ues), match=match)
        assert net.ue_positions[:, 0].tolist() == [300, 10, 200] and "by their order" in net.reading
    numbered = file(rows(DB.T, above="UE1,UE2,UE3"), "numbered.csv")
    net = load_network(numbered, positions=renamed("3", "user 01", "2"))
    assert net.ue_positions[:, 0].tolist() == [10, 200, 300]


def test_the_positions_tell_the_axes_apart(file):
    net = load_network(file(rows(DB.T)), positions=FAULTS / "places_node.csv")
    np.testing.assert_allclose(net.beta, BETA)


def test_too_many_rows_are_refused_before_they_are_parsed(file, monkeypatch):
    monkeypatch.setattr(limits, "RRHS", 100)
    split = cells._split
    lines = []

    def watched(*arguments):
        for row in split(*arguments):
            lines.append(row.line)
            yield row

    monkeypatch.setattr(cells, "_split", watched)
    with pytest.raises(TpaError, match=r"over 100 rows.*--layout long"):
        load_network(file(rows(DB) * 1000))
    assert max(lines) == 200
    links = rows([[*at, -80] for at in np.ndindex(30, 20)], above="ue,ap,gain")
    assert load_network(file(links)).shape == (30, 20)
    assert len(load_networks(file("\n".join([rows(DB)] * 90)), layout="net-ue-rrh")) == 90
