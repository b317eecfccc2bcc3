import csv

import numpy as np
import pytest
from scipy.io import loadmat

from tests.helpers import DATA, random_network
from tpa_env import Network, Rules, TpaError, assign_links, load_plan, make_policy, save_plan
from tpa_env.files import atomic

RULES = Rules(max_pilots=3)
NET = Network(random_network(0, 4, 5, 0).beta, ue_labels=["=1+1", "-b", "c, d", "\u00e9"])


@pytest.mark.parametrize("suffix", [".json", ".mat", ".csv"])
@pytest.mark.parametrize("policy", ["smwim", "mds"])
def test_a_plan_comes_back_whole(tmp_path, policy, suffix):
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
        ("e.txt", "   1.0000000e+00\n   2.0000000e+00\n   3.0000000e+00\n   1.0000000e+00\n"),
    ],
)
def test_bare_pilot_numbers_get_their_links(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-16")
    assert load_plan(tmp_path / name, NET, RULES) == assign_links(NET, RULES, [0, 1, 2, 0])


def test_a_vector_from_octave():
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
    path, plan = tmp_path / "plan.json", assign_links(NET, RULES, [0, 1, 2, 0])
    path.write_text("earlier")
    with pytest.raises(TpaError, match="--overwrite"):
        save_plan(plan, path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(atomic.os, "fsync", full)
    with pytest.raises(TpaError, match="No space"):
        save_plan(plan, path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"
