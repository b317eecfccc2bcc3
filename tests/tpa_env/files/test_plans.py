import csv
import json

import numpy as np
import pytest
from scipy.io import loadmat

from tests.helpers import DATA, random_network
from tests.tpa_env.files.saving import npz, version_5, version_7_3, write
from tpa_env import Network, Rules, TpaError, assign_links, load_plan, make_policy, save_plan
from tpa_env.files import atomic

RULES = Rules(max_pilots=3)
NET = Network(random_network(0, 4, 5, 0).beta, ue_labels=["=1+1", "-b", "c, d", "\u00e9"])


@pytest.mark.parametrize("suffix", [".json", ".mat", ".csv"])
@pytest.mark.parametrize("policy", ["smwim", "mds"])
def test_a_plan_comes_back_whole(tmp_path, no_child, policy, suffix):
    plan = make_policy(policy).solve(NET, RULES)
    save_plan(plan, tmp_path / f"plan{suffix}", NET)
    assert load_plan(tmp_path / f"plan{suffix}", NET) == plan


def test_matlab_counts_from_one_and_a_spreadsheet_runs_no_label(tmp_path):
    plan = assign_links(NET, RULES, [0, 1, 2, 0])
    for name in ("plan.mat", "plan.csv"):
        save_plan(plan, tmp_path / name, NET)
    assert (loadmat(tmp_path / "plan.mat")["link_pilot"] == plan.link_pilot + 1).all()
    rows = csv.DictReader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines())
    assert {row["ue"] for row in rows} == {"'=1+1", "'-b", "c, d", "\u00e9"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", "[0, 1, 2, 0]"),
        ("b.txt", "1 2 3 1\n"),
        ("c.csv", "pilot\n1\n2\n\n3\n1\n"),
        ("d.csv", "UE;Pilot\n4;1\n1;1\n2;2\n3;3\n"),
        ("f.csv", ",0\n0,0\n1,1\n2,2\n3,0\n"),
        ("g.csv", "0,1,2,3\n0,1,2,0\n"),
        ("h.csv", ',pilot\ne\u0301,1\n"c, d",3\n-b,2\n=1+1,1\n'),
        ("i.csv", '\u00e9,"c, d",-b,=1+1\n1,3,2,1\n'),
        ("j.csv", '\u00e9,1\n"c, d",3\n-b,2\n=1+1,1\n'),
        ("e.txt", "   1.0000000e+00\n   2.0000000e+00\n   3.0000000e+00\n   1.0000000e+00\n"),
    ],
)
def test_bare_pilot_numbers_get_their_links(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-16")
    assert load_plan(tmp_path / name, NET, RULES) == assign_links(NET, RULES, [0, 1, 2, 0])


def test_a_vector_from_octave(no_child):
    assert (load_plan(DATA / "octave" / "pilots.mat", Network(np.eye(2))).pilots == np.eye(2)).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": "tpa-plan", "version": 99}', "version is 99"),
        ("[0, 1]", "each of 4 UEs"),
        ("[0, 1, 2.5, 0]", "UE 2 has pilot 2.5"),
        ("{", "cannot be read"),
    ],
)
def test_a_bad_plan_names_its_cause(tmp_path, text, cause):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(TpaError, match=cause):
        load_plan(tmp_path / "plan.json", NET)


def test_an_earlier_file_survives_a_second_save_and_a_failed_one(tmp_path, monkeypatch):
    path = tmp_path / "plan.json"
    plan = assign_links(NET, RULES, [0, 1, 2, 0])
    path.write_text("earlier")
    with pytest.raises(TpaError, match="--overwrite"):
        save_plan(plan, path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(atomic.os, "fsync", full)
    with pytest.raises(TpaError, match="No space"):
        save_plan(plan, path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def relabelled(net, ues, rrhs):
    moved = net.subset(ues)
    return moved.replace(beta=moved.beta[:, rrhs], rrh_labels=np.take(net.rrh_labels, rrhs))


@pytest.mark.parametrize("suffix", [".json", ".mat", ".csv"])
@pytest.mark.parametrize("rrh_labels", [["a", "b", "\u56fe", "dd", "e"], list("12345")])
def test_a_plan_follows_its_labels(tmp_path, no_child, suffix, rrh_labels):
    net = NET.replace(rrh_labels=rrh_labels)
    plan = assign_links(net, RULES, [0, 1, 2, 0])
    path = tmp_path / f"plan{suffix}"
    save_plan(plan, path, net)
    ues = [2, 0, 3, 1]
    rrhs = [4, 2, 3, 0, 1]
    moved = plan.replace(pilots=plan.pilots[ues], link_pilot=plan.link_pilot[np.ix_(ues, rrhs)])
    assert load_plan(path, relabelled(net, ues, rrhs)) == moved
    with pytest.raises(TpaError, match="the network has no UE"):
        load_plan(path, net.replace(ue_labels=list("wxyz")))


def test_a_network_without_labels_goes_by_order_and_says_so(tmp_path):
    plan = assign_links(NET, RULES, [0, 1, 2, 0])
    save_plan(plan, tmp_path / "plan.json", NET)
    with pytest.warns(UserWarning, match="UEs matched by their order"):
        assert load_plan(tmp_path / "plan.json", Network(NET.beta)) == plan


@pytest.mark.parametrize("form", ["text", "hdf5", "v7"])
def test_a_labelled_vector_from_octave(no_child, form):
    with pytest.warns(UserWarning, match="ignored .*'drops'"):
        plan = load_plan(
            DATA / "octave" / f"mixed_{form}.mat", Network(np.eye(2), ue_labels=["kiosk", "tram"])
        )
    assert plan.pilots.tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("ue,ap,pilot\n1,1,1\n4,2,2\n", [(0, 0), (3, 1)]),
        ("ue,ap,pilot\n1,5,1\n2,2,2\n", [(0, 4), (1, 1)]),
        ("ue,ap,pilot\n0,1,1\n2,2,2\n", [(0, 1), (2, 2)]),
        ("ue,ap,pilot\n1,1,0\n2,2,1\n", [(1, 1), (2, 2)]),
        ("ue,ap,pilot,version\n1,1,1,1\n2,2,2,1\n", [(1, 1), (2, 2)]),
        ("user,cell,pilot,first_index\n1,1,1,1\n2,2,2,1\n", [(0, 0), (1, 1)]),
        ("ue,ap,pilot\n1,1,1\n2,2,2\n", None),
    ],
)
def test_a_table_of_links_counts_from_one_number(tmp_path, text, links):
    (tmp_path / "plan.csv").write_text(text)
    if links is None:
        with pytest.raises(TpaError, match=r"from 0 or from 1.*first_index"):
            load_plan(tmp_path / "plan.csv", Network(NET.beta))
    else:
        plan = load_plan(tmp_path / "plan.csv", Network(NET.beta))
        assert [tuple(link) for link in np.argwhere(plan.links)] == links


@pytest.mark.filterwarnings("ignore:.*ignored")
@pytest.mark.parametrize("form", [npz, version_5, version_7_3])
def test_the_pilots_are_told_from_other_vectors(tmp_path, no_child, form):
    numbers = np.array([1.0, 2, 3, 1])
    powers = np.full(4, 100.0)
    expected = assign_links(NET, RULES, numbers)
    for name in ("assignment", "pilotIndex", "x"):
        assert load_plan(write(tmp_path, form, **{name: numbers}, pilotPower=powers), NET, RULES) == expected
    for variables in ({"pilotPower": powers}, {"p": powers}, {"a": numbers, "b": numbers[::-1]}):
        path = write(tmp_path, form, **variables)
        with pytest.raises(TpaError, match="--plan FILE:"):
            load_plan(path, NET, RULES)
    assert load_plan(f"{path}:a", NET, RULES) == expected


@pytest.mark.parametrize("text", ["ue,pilotPower\n0,9\n1,9\n2,9\n3,9\n", "serving AP\n1\n2\n3\n1\n"])
def test_a_column_of_something_else_is_no_plan(tmp_path, text):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(TpaError, match="is not one of pilots"):
        load_plan(tmp_path / "plan.csv", NET)


def test_any_remark_can_be_saved(tmp_path):
    plan = assign_links(NET, RULES, [0, 1, 2, 0])
    info = {"gap": np.inf, "trace": np.array([1, np.nan]), "by": {np.int64(2): 1j}, "done": np.True_}
    save_plan(plan.replace(info=info), tmp_path / "plan.json")
    expected = {"gap": None, "trace": [1, None], "by": {"2": "1j"}, "done": True}
    assert load_plan(tmp_path / "plan.json").info == expected


def test_unknown_keys_are_named(tmp_path, tpa):
    path = tmp_path / "plan.json"
    save_plan(assign_links(NET, RULES, [0, 1, 2, 0]), path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"powers": [1, 2]}))
    with pytest.warns(UserWarning, match="plan.json: ignored 'powers'"):
        load_plan(path)
    write(tmp_path, npz, beta=NET.beta)
    assert "ignored 'powers'" in tpa("evaluate --gains file.npz --plan plan.json --method uatf").err
