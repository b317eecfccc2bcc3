"""Tables that show how they were saved: each reads right, or is refused with the flag that settles it."""

import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

from tests.tpa_env.files.saving import rows
from tpa_env import Radio, TpaError, load_network, load_networks
from tpa_env.files.origin import Origin

DB = np.array([[-88.5, -101.2, -112.4], [-109.3, -84.1, -99.6]])
UES = ["kiosk", "tram"]
RRHS = ["mast", "roof", "pole"]
FRAME = pd.DataFrame(DB, UES, RRHS)
LINKS = FRAME.rename_axis(index="ue", columns="rrh").stack().rename("gain").reset_index()
NUMBERED = pd.DataFrame(DB).rename_axis(index="ue", columns="ap").stack().rename("gain").reset_index()
LOSS = {"unit": "pathloss-db"}
NOISE_DBM = 10 * np.log10(1000 * Radio().noise_w)


def savetxt(values, **options):
    buffer = io.StringIO()
    np.savetxt(buffer, values, **options)
    return buffer.getvalue()


SETTLED = {
    "an index with no header": (rows(-DB, [0, 1]), LOSS),
    "an index from 1, in dB": (rows(DB, [1, 2]), {}),
    "an index beside linear gains": (rows(10 ** (DB / 10), [0, 1]), {}),
    "an index that savetxt wrote": (savetxt(np.c_[[1, 2], -DB]), LOSS),
    "numbers on both sides": (rows(-DB, [1, 2], above="0,1,2,3"), LOSS),
    "an index saved twice": (rows(-DB, [0, 1], [0, 1], above=",Unnamed: 0,AP1,AP2,AP3"), LOSS),
    "an index before the names": (FRAME.rename_axis("ue").reset_index().to_csv(), {}),
    "an index before ids": (rows(-DB, [0, 1], [17, 23], above=",ue_id,AP1,AP2,AP3"), LOSS),
    "positions before the gains": (rows(-DB, UES, [10, 200], [20, 30], above="ue,x,y,AP1,AP2,AP3"), LOSS),
    "degrees before the gains": (rows(DB, UES, [-33, -34], [-70, -71], above="ue,lat,lon,BS1,BS2,BS3"), {}),
    "a mean after the gains": (rows(np.c_[DB, DB.mean(1)], UES, above="ue,RU 1,RU 2,RU 3,mean"), {}),
    "the RRHs' positions as rows": (rows([[5, 6, 7], [8, 9, 9], *-DB], ["x", "y", "UE1", "UE2"]), LOSS),
    "an RRH called mast": (rows(-DB, UES, above="ue,mast,roof,pole"), LOSS),
    "RRHs called cell and beta": (rows(DB, UES, above="ue,cell,beta,pole"), {}),
    "an RRH called RU": (rows(DB, above="RU,roof,pole"), {}),
    "a corner": (rows(DB.T, [1, 2, 3], above="AP\\UE,1,2"), {}),
    "a corner with a slash": (rows(DB.T, [11, 12, 13], above="gNB / User,7,9"), {}),
    "an upright corner": (rows(DB, [1, 2], above="RX\\TX,1,2,3"), {}),
    "TX and RX": (rows(DB.T, ["TX1", "TX2", "TX3"], above=",RX1,RX2"), {}),
    "gNB rows": (rows(DB.T, ["gNB1", "gNB2", "gNB3"]), {}),
    "RU rows": (rows(DB.T, ["O-RU 1", "O-RU 2", "O-RU 3"]), {}),
    "UEs that send": (rows(DB, ["TX1", "TX2"], above=",AP1,AP2,AP3"), {}),
    "columns named for UEs": (rows(DB.T, above="gain_ue1,gain_ue2"), {}),
    "a commented header": (savetxt(DB.T, header="UE1,UE2", delimiter=","), {}),
    "a title on the layout": ("# rows: APs, columns: UEs\n" + rows(DB.T), {}),
    "a title on the unit": ("Path loss in dB\n" + rows(-DB), {}),
    "a title with a setting": ("Drive test at 23 dBm\n" + rows(DB), {}),
    "a pivot": (NUMBERED.pivot(index="ue", columns="ap").to_csv(), {}),
    "a pivot on the RRHs": (NUMBERED.pivot(index="ap", columns="ue").to_csv(), {}),
    "a pivot of one value": (NUMBERED.pivot(index="ap", columns="ue", values="gain").to_csv(), {}),
    "a pivot of losses": (
        NUMBERED.assign(gain=-NUMBERED.gain)
        .set_axis(["a", "b", "loss"], axis=1)
        .pivot(index="a", columns="b")
        .to_csv(),
        {},
    ),
    "long, with decimal commas": (
        LINKS.assign(gain=10 ** (LINKS.gain / 10)).to_csv(sep=";", decimal=",", index=False),
        {},
    ),
    "long, with spaces and decimal commas": (LINKS.to_csv(sep=" ", decimal=",", index=False), {}),
    "long, with other names": (
        LINKS.assign(gain=-LINKS.gain).to_csv(header=["terminal", "cell_id", "pathloss_db"]),
        {},
    ),
    "long, with a number after a space last": (
        NUMBERED.assign(ap="mast " + NUMBERED.ap.astype(str))[["gain", "ue", "ap"]].to_csv(index=False),
        {},
    ),
    "long, with a distance": (LINKS.assign(distance_m=50).to_csv(), {}),
    "long, in the uplink": (
        NUMBERED.assign(ue="UE" + NUMBERED.ue.astype(str)).to_csv(header=["tx", "rx", "dB"]),
        {},
    ),
    "long, over the noise": (
        LINKS.assign(gain=LINKS.gain - NOISE_DBM).to_csv(header=["ue", "ap", "gainOverNoisedB"]),
        {},
    ),
    "long, with one name known": (
        LINKS[["rrh", "ue", "gain"]].to_csv(header=["ap", "who", "dB"], index=False),
        {"layout": "long"},
    ),
    "long, from savetxt": (savetxt(NUMBERED[["ap", "ue", "gain"]], header="ap ue gain"), {"layout": "long"}),
}


@pytest.mark.parametrize("case", SETTLED)
def test_the_cues_settle_it(file, case):
    text, options = SETTLED[case]
    np.testing.assert_allclose(load_network(file(text), **options).beta, 10 ** (DB / 10))


OPEN = {  # the file, its flags, what the refusal says, and the flags that then read it
    "ids with no header": (rows(-DB, [101, 102]), LOSS, "--labels rows", {"labels": "rows"}),
    "large ids": (rows(-DB, [4711, 1234]), LOSS, "look like ids", {"labels": "rows"}),
    "ids over the columns": (rows(-DB, above="41,42,43"), LOSS, "--labels columns", {"labels": "columns"}),
    "a sorted index": (rows(-DB, [5, 2]), LOSS, "near 0 dB", {"labels": "rows"}),
    "dBm": (LINKS.to_csv(header=["ue", "ap", "rx_dBm"]), {}, "is a power.*--unit db", {"unit": "db"}),
    "dBm under the header": (
        LINKS.to_csv().replace("gain\n", "value\n,,,dBm\n"),
        {},
        "is a power",
        {"unit": "db"},
    ),
    "dBm in a column of units": (LINKS.assign(unit="dBm").to_csv(), {}, "is a power", {"unit": "db"}),
    "RSRP": (LINKS.to_csv(header=["ue", "ap", "RSRP"]), {}, "is a power", {"unit": "db"}),
    "dBm in a row of units": (
        rows(DB, UES, above="ue,a,b,c\n,dBm,dBm,dBm"),
        {},
        "is a power",
        {"unit": "db"},
    ),
    "dBm in the labels": (rows(DB, above="a (dBm),b (dBm),c (dBm)"), {}, "is a power", {"unit": "db"}),
    "dBm in the corner": (rows(DB, UES, above="RSSI,a,b,c"), {}, "is a power", {"unit": "db"}),
    "dBm in the title": ("Levels in dBm\n" + rows(DB), {}, "is a power", {"unit": "db"}),
    "an SNR": (
        LINKS.assign(gain=LINKS.gain - NOISE_DBM).to_csv(header=["ue", "ap", "snr"]),
        {},
        "--unit snr-db",
        {"unit": "snr-db"},
    ),
    "a distance alone": (
        LINKS.to_csv(header=["ue", "ap", "distance"]),
        {},
        "--variable",
        {"variable": "distance"},
    ),
    "labels that disagree": (
        rows(DB, ["AP1", "AP2"], above=",AP3,AP4,AP5"),
        {},
        "--layout",
        {"layout": "ue-rrh"},
    ),
    "long, with unknown names": (
        LINKS.to_csv(header=["who", "where", "dB"], index=False)
        .replace("mast", "1")
        .replace("roof", "2")
        .replace("pole", "3"),
        {},
        "--layout long",
        {"layout": "long"},
    ),
    "a label twice": (rows(DB, ["tram", "tram"]), {}, "'tram' is there 2 times", {"labels": "rows"}),
}


@pytest.mark.parametrize("case", OPEN)
def test_what_is_open_is_refused_and_the_flag_settles_it(file, case):
    text, options, cause, more = OPEN[case]
    with pytest.raises(TpaError, match=cause):
        load_network(file(text), **options)
    np.testing.assert_allclose(load_network(file(text), **options | more).beta, 10 ** (DB / 10))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("-10.8,-30.9\n-2.4,-8.6\n", {}, "--unit snr-db"),
        ("0.5,0.001\n0.002,0.0001\n", {}, "--unit snr if"),
        ("1,0,1\n0,1,1\n", {}, "only 0 and 1"),
        ("-80,0\n-90,-100\n", {"unit": "db"}, "no path, pass --no-path 0"),
        (rows(-DB, UES, [90, 100], [110, 95], above="ue,x,y,mast,roof,pole"), LOSS, "column 'x'"),
        (rows(np.c_[-DB, [700.5, 650.5]], UES, above="ue,a,b,c,load"), LOSS, "last column holds 700.5"),
        (rows(np.c_[DB, DB.sum(1)], UES, above="ue,mast,roof,pole,Total"), {}, "column 'Total'"),
        (rows(DB, UES, [-94, -94], above="ue,noise (dBm),mast,roof,pole"), {}, "column 'noise"),
        (rows(-DB, [350.5, 120.5], [90.5, 710.5]), LOSS, "too large for a path loss"),
        (rows(-DB), {"unit": "db"}, "is it --unit pathloss-db"),
        ("who,node,pathloss\na,31,88.5\nb,47,90.5\n", {"unit": "pathloss-db"}, "--layout long"),
        (LINKS.to_csv().replace("tram,roof", "tram,Roof"), {}, "'roof' and 'Roof'"),
        ("ue,ap,gain\n1,AP1,-80\n2,AP 01,-90\n", {}, "may be one label"),
        ("ue,ap,gain\n1,1,-80\n1.0,2,-90\n", {}, "may be one label"),
        ("ue,ap,gain_db\n1,1,0.5\n2,2,0.25\n", {}, "say which is right with --unit"),
        ("a;1,-80\nb;2,-90\n", {}, "separator left"),
        (rows(DB), {"encoding": "base64"}, "unknown --encoding"),
        (b"\xff-80,-90\n", {"encoding": "gbk"}, "byte 0 is not gbk"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_other_signs_of_a_wrong_reading(file, text, options, cause):
    with pytest.raises(TpaError, match=cause):
        load_network(file(text), **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,0.5\n0.25,1\n", {}, [[1, 0.5], [0.25, 1]]),
        ("1,0\n0,1\n", {"unit": "linear"}, np.eye(2)),
        ("0,-80\n-90,-100\n", {"unit": "db", "labels": "none"}, [[1, 1e-8], [1e-9, 1e-10]]),
        ("80,90\n81,100\n82,70\n", LOSS, 10 ** -np.array([[8, 9], [8.1, 10], [8.2, 7]])),
        ("ue,x,y,z\nMax,-80,-90,-100\n", {}, [[1e-8, 1e-9, 1e-10]]),
        ("ue,AP1,AP2,roof\na,-80,-90,-100\n", {}, [[1e-8, 1e-9, 1e-10]]),
        ("ue,AP1,AP2,mast\na,80,90,100\n", LOSS, [[1e-8, 1e-9, 1e-10]]),
        ("ue,AP1,AP2,Los Altos\na,-80,-90,-100\n", {}, [[1e-8, 1e-9, 1e-10]]),
        ("ue,Building G,roof,pole\na,80,90,100\n", LOSS, [[1e-8, 1e-9, 1e-10]]),
        ("ue,AP1,AP2,mast\na,80,90,\n", LOSS, [[1e-8, 1e-9, 0]]),
        ("ue,alpha,beta,gamma\na,80,90,100\n", LOSS, [[1e-8, 1e-9, 1e-10]]),
        ("UE1,-80\nUE2,-90\nMax,-100\nphone,-80\n", {}, [[1e-8], [1e-9], [1e-10], [1e-8]]),
        ("# sent at 23 dBm, noise -94 dBm\n-80,-90\n", {}, [[1e-8, 1e-9]]),
        ("ue,AP1,z\nPower plant,-80,-90\n", {}, [[1e-8, 1e-9]]),
        ("ue,ap,gain\nk,a,-80\nk,A,-90\n", {}, [[1e-8, 1e-9]]),
        ("ue,ap,site,gain\nk,a,north,-80\nk,b,north,-90\n", {}, [[1e-8, 1e-9]]),
        (",a,b\nkiosk,80,90\ntram,,\nbus,90,80\n", LOSS, [[1e-8, 1e-9], [0, 0], [1e-9, 1e-8]]),
    ],
)
def test_what_only_resembles_a_fault_is_read(file, text, options, expected):
    np.testing.assert_allclose(load_network(file(text), **options).beta, expected)


def test_whole_numbers_under_a_numbered_header(file):
    losses = np.array([[88, 101, 112, 97, 120], [109, 84, 99, 120, 105], [95, 118, 82, 104, 111]])
    net = load_network(file(pd.DataFrame(losses).to_csv(index=False)), **LOSS)
    np.testing.assert_allclose(net.beta, 10 ** (-losses / 10))


def test_matrices_one_after_another_may_be_networks(file):
    path = file("\n".join(rows(DB - i) for i in range(3)))
    with pytest.raises(TpaError, match=r"3 blocks of 2 rows.*net-ue-rrh"):
        load_networks(path)
    stack = [net.beta for net in load_networks(path, layout="net-ue-rrh")]
    np.testing.assert_allclose(stack, [10 ** ((DB - i) / 10) for i in range(3)])
    assert load_network(path, layout="ue-rrh").shape == (6, 3)


def test_networks_that_share_no_ue_have_their_own(file):
    both = pd.concat([LINKS.assign(drop=0), LINKS.assign(drop=1, ue=LINKS.ue + "2")])
    first, second = load_networks(file(both.to_csv(index=False)))
    assert (first.ue_labels, second.ue_labels) == (("kiosk", "tram"), ("kiosk2", "tram2"))
    np.testing.assert_allclose(second.beta, 10 ** (DB / 10))


def test_unicode_forms_are_one_label(file):
    composed, apart = (unicodedata.normalize(form, "caf\u00e9") for form in ("NFC", "NFD"))
    net = load_network(file(f"ue,rrh,gain\n{composed},AP1,-80\n{apart},AP2,-90\ntram,\uff21\uff301,-70\n"))
    assert (net.ue_labels, net.rrh_labels) == ((composed, "tram"), ("AP1", "AP2"))


def test_a_code_page_is_a_stated_guess_until_it_is_named(file, tpa):
    labels = ("\u56fe\u4e66\u9986", "\u98df\u5802")
    path = file(rows(DB, labels).encode("gbk"))
    assert "Windows-1252" in load_network(path).reading and "--encoding" in load_network(path).reading
    assert load_network(path, encoding="gbk").ue_labels == labels
    assert Origin(gains=str(path), encoding="gbk").load().network().ue_labels == labels
    file(f"ue,pilot\n{labels[1]},0\n{labels[0]},1\n".encode("gbk"), "plan.csv")
    result = tpa("evaluate --gains gains.csv --encoding gbk --plan plan.csv --method uatf --json").json
    assert result["plan"]["pilots"] == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("separator", "numbers"),
    [
        (";", ["1.200,5", "30,25", "1.500", "40"]),
        (";", ["1 200,5", "30,25", "1\u00a0500", "40"]),
        ("\t", ["1,200.5", "30.25", "1,500", "40"]),
        (",", ['"1,200.5"', "30.25", '"1,500"', "40"]),
        (";", ["1'200.5", "30.25", "1'500", "40"]),
        (";", ["1200,500", "30,250", "1500,000", "40,000"]),
    ],
)
def test_positions_with_thousands_marks(file, separator, numbers):
    text = rows(
        [numbers[:2], numbers[2:]],
        ["UE", "gNB"],
        separator=separator,
        above=separator.join(["kind", "x", "y"]),
    )
    net = Origin(positions=str(file(text))).load().network()
    assert (net.ue_positions.tolist(), net.rrh_positions.tolist()) == ([[1200.5, 30.25]], [[1500, 40]])


def test_a_mark_that_could_be_either_is_refused(file):
    with pytest.raises(TpaError, match=r"line 2: 1\.200 may have a decimal or a thousands mark"):
        Origin(positions=str(file("kind;x;y\nue;1.200;30\nrrh;500;40\n"))).load()


def test_positions_follow_the_labels_of_the_gains(file):
    places = "kind,name,x,y\nue,tram,2,0\nue,kiosk,1,0\nrrh,pole,30,0\nrrh,mast,10,0\nrrh,roof,20,0\n"
    net = load_network(file(FRAME.to_csv()), positions=file(places, "places.csv"))
    assert (net.ue_positions[:, 0].tolist(), net.rrh_positions[:, 0].tolist()) == ([1, 2], [10, 20, 30])
    with pytest.raises(TpaError, match="'tram' in another place"):
        load_network(file(FRAME.to_csv()), positions=file(places.replace("kiosk", "shop"), "places.csv"))
