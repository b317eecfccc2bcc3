"""A method's own serving RRHs give exactly its links, however they were saved."""

import re
import shutil

import numpy as np
import pytest

import tpa_env
from tests.helpers import DATA
from tests.tpa_env.files.saving import npz, rows, version_5, version_7_3, write
from tpa_env import Assignment, Network, Rules, TpaError, load_network, load_plan
from tpa_env.extend import as_plan

pytestmark = [pytest.mark.usefixtures("no_child"), pytest.mark.filterwarnings("error")]
FAULTS = DATA / "faults"
NET = load_network(FAULTS / "gains.csv")
PILOTS = np.array([1, 2, 1])
SERVING = np.array([[1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
PLAN = Assignment([[1, 0], [0, 1], [1, 0]], [[0, 0, -1, -1], [-1, -1, 1, -1], [-1, -1, -1, 0]])


@pytest.mark.parametrize("name", ["serving_matrix.mat", "serving.csv"])
def test_the_samples(tpa, name):
    result = tpa("evaluate --method uatf --json --gains", FAULTS / "gains.csv", "--plan", FAULTS / name).json
    assert result["plan"]["link_pilot"] == PLAN.link_pilot.tolist() and load_plan(FAULTS / name, NET) == PLAN
    with pytest.warns(UserWarning, match="ignored '(D|serving)'"):
        assert load_plan(FAULTS / name, NET, serving="none") == tpa_env.assign_links(NET, Rules(), PILOTS)


@pytest.mark.parametrize("form", [npz, version_5, version_7_3])
def test_arrays(tmp_path, form):
    for matrix in ({"D": SERVING.T > 0}, {"servingMatrix": SERVING}, {"association": SERVING.T}):
        path = write(tmp_path, form, pilotIndex=PILOTS, **matrix)
        assert load_plan(path, NET) == load_plan(f"{path}:pilotIndex", NET) == PLAN
    path = write(tmp_path, form, pilotIndex=PILOTS, A=SERVING)
    with pytest.raises(TpaError, match="--serving A to use exactly those links, or --serving none"):
        load_plan(path, NET)
    assert load_plan(path, NET, serving="A") == PLAN


@pytest.mark.parametrize(
    "text",
    [
        "ue;pilot;served by\nBus;1;mast\nKiosk;1;South, North\nTram;2;roof\n",
        'ue,servingAPs,pilot\n1,"[1, 2]",1\n2,[3],2\n3,[4],1\n',
        "pilot,serving\n0,0 1\n1,2\n0,3\n",
        "ue,ap,pilot\nkiosk,north|south,1\ntram,roof,2\nbus,mast,1\n",
        "ue,pilot,mast,north,south,roof\ntram,2,0,0,0,1\nkiosk,1,0,1,1,0\nbus,1,1,,,\n",
    ],
)
def test_tables(file, text):
    assert load_plan(file(text), NET) == PLAN


def test_numbers_that_could_start_at_0_or_1_follow_the_ues(file):
    for ues, first in (("123", 1), ("012", 0)):
        plan = load_plan(file(rows([[1, "1 2"], [2, 3], [1, 3]], ues, above="ue,pilot,serving")), NET)
        assert list(np.flatnonzero(plan.links[0]) + first) == [1, 2]
    with pytest.raises(TpaError, match="from 0 or from 1"):
        load_plan(file("pilot,serving\n1,1 2\n2,3\n1,3\n"), NET)


def test_a_column_of_rrhs_under_another_name_needs_the_flag(file):
    path = file((FAULTS / "serving.csv").read_text().replace("serving", "cluster"))
    with pytest.raises(TpaError, match="--serving cluster"):
        load_plan(path, NET)
    assert load_plan(path, NET, serving="cluster") == PLAN


def test_a_file_of_its_own(tmp_path, file):
    pilots = file("1,2,1\n", "pilots.csv")
    named = rows(SERVING.T[::-1], NET.rrh_labels[::-1], above=",kiosk,tram,bus")
    arrays = write(tmp_path, version_5, mine=SERVING, D=1 - SERVING)
    for serving in (file(rows(SERVING.T), "D.csv"), file(named), f"{arrays}:mine"):
        assert load_plan(pilots, NET, serving=serving) == PLAN


def test_a_square_matrix_needs_its_layout(tmp_path):
    path = write(tmp_path, npz, pilotIndex=PILOTS, D=SERVING[:, 1:].T[::-1])
    net = Network(NET.beta[:, 1:])
    with pytest.raises(TpaError, match="--serving-layout rrh-ue"):
        load_plan(path, net)
    assert (load_plan(path, net, serving_layout="rrh-ue").links == SERVING[:, :0:-1]).all()


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"serving": SERVING[:, :2]}, r"is \(3, 2\), but the network has 3 UEs and 4 RRHs"),
        ({"serving": SERVING / 2}, r"at \[0, 0\] it has 0.5"),
        ({"servingAP": np.array([1, 3, 4])}, "serving matrix servingAP is"),
        ({"D": SERVING, "pilotIndex": np.ones((3, 2))}, "2 set-ups, but D holds 1"),
        ({"D": SERVING, "pilotIndex": np.array([1, -1, 2])}, "RRH 2 serves UE 1, which has no pilot"),
    ],
)
def test_a_bad_matrix_names_its_cause(tmp_path, variables, cause):
    with pytest.raises(TpaError, match=cause):
        load_plan(write(tmp_path, npz, **{"pilotIndex": PILOTS} | variables), NET, setup=0)


def test_a_ue_that_nobody_serves_is_named(tmp_path):
    with pytest.warns(UserWarning, match="1 UEs have a pilot but no serving RRH"):
        plan = load_plan(write(tmp_path, npz, pilotIndex=PILOTS, D=SERVING * [1, 1, 0, 1]), NET)
    assert plan.links.sum() == 3


def test_each_broken_rule_is_named_with_a_flag_that_lifts_it(tmp_path, tpa):
    path = write(tmp_path, npz, pilotIndex=PILOTS, D=np.ones((4, 3)))
    shutil.copy(FAULTS / "gains.csv", tmp_path)
    command = "evaluate --gains gains.csv --plan file.npz --method uatf --json"
    refusal = tpa(f"{command} --max-pilots 1 --kappa 1 --kappa-u 2")
    assert all(refusal.refused(f"{rule}: ") for rule in ("max_pilots", "density", "kappa", "kappa_u"))
    assert tpa(f"{command} {re.search('pass (.*), or give', refusal.err)[1]}").json["links"] == 12
    assert load_plan(path, NET).links.all()
    with pytest.raises(tpa_env.RuleViolation, match="density=1"):
        load_plan(path, NET, Rules())
    with pytest.raises(tpa_env.RuleViolation, match="UE 0 has no path to RRH 2"):
        load_plan(path, Network(NET.beta * SERVING), Rules())


def test_many_set_ups_need_one_to_be_chosen(tmp_path):
    with pytest.raises(TpaError, match=r"pilotIndex holds 2 set-ups.*--setup"):
        load_plan(FAULTS / "many_setups.mat", NET)
    pilots = [[1, 1, 2], PILOTS]
    links = [1 - SERVING, SERVING]
    for form, variables in (
        (version_5, {"pilotIndex": np.transpose(pilots), "D": np.transpose(links)}),
        (version_7_3, {"pilotIndex": list(np.array(pilots)), "D": links}),
        (npz, {"pilots": np.array(pilots), "serving": np.array(links)}),
    ):
        path = write(tmp_path, form, **variables)
        assert load_plan(path, NET, setup=1) == PLAN != load_plan(path, NET, setup=0)
        with pytest.raises(TpaError, match="from 0 to 1"):
            load_plan(path, NET, setup=2)


def test_a_set_up_on_another_network_of_a_stack_is_pointed_out(tpa):
    np.save("stack.npy", [NET.beta, NET.beta / 2])
    command = "evaluate --gains stack.npy --method uatf --setup 1 --plan", FAULTS / "many_setups.mat"
    assert "pass --seed 1" in tpa(*command).err and "--seed" not in tpa(*command, "--seed=1").err


def test_a_benchmark_takes_stored_answers_and_a_pair_from_a_function(tmp_path):
    links = [SERVING, np.ones((3, 4))]
    path = write(tmp_path, version_5, pilotIndex=np.transpose([PILOTS] * 2), D=np.transpose(links))

    def stored(net, rules, seed):
        return load_plan(path, net, rules, setup=seed)

    def pair(net, rules, seed):
        return PILOTS[:, None], links[seed]

    physics = tpa_env.Physics(method="uatf")
    results = tpa_env.benchmark([stored, pair], [NET, NET], physics=physics)
    for _, own in results.solves.sort_values("network").groupby("policy"):
        assert list(own["outcome"]) == ["ok", "illegal"] and "--density 1" in own["message"].iloc[1]
    assert list(results.rates["rate"]) == pytest.approx(2 * list(tpa_env.rates(NET, PLAN, physics=physics)))
    with pytest.raises(TpaError, match="transpose it"):
        as_plan(NET, Rules(), (PILOTS, SERVING.T))


def test_a_plan_with_names_for_gains_without():
    with pytest.raises(TpaError, match="'kiosk', but the gains have no UE names: give"):
        load_plan(FAULTS / "named_plan.csv", load_network(FAULTS / "plain.csv"))


def test_a_list_that_spills_into_the_next_cells_is_read_whole(file):
    net = Network(np.full((3, 12), 1e-9))
    text = (FAULTS / "spilled_plan.csv").read_text()
    padded = text.replace("serving", "serving,").replace("3,1,4", "3,1,4,")  # as a spreadsheet saves it
    for saved in (text, padded, text.replace("serving", "ap")):
        links = np.argwhere(load_plan(file(saved), net).links) + 1
        assert links.tolist() == [[1, 1], [1, 2], [2, 3], [2, 10], [3, 4]]
    assert load_plan(file("ue,pilot,serving\nkiosk,1,north,south\ntram,2,roof\nbus,1,mast\n"), NET) == PLAN


def test_other_cells_past_the_header_are_the_users_to_settle(file):
    regular = file("ue,pilot,serving\n1,1,1,2\n2,2,3,4\n3,1,4,1\n")
    with pytest.raises(TpaError, match=r"line 2 has cells past .*--serving serving"):
        load_plan(regular, NET)
    assert load_plan(regular, NET, serving="serving").links.sum() == 6
    with pytest.raises(TpaError, match=r"line 2 has cells past the last column, 'pilot'.*quotes"):
        load_plan(file("ue,serving,pilot\n1,1,2,1\n2,3,2\n3,4,1\n"), NET)


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "  "])
def test_a_label_may_have_any_kind_of_space(file, space):
    labels = ["mast A", "mast B", "roof", "AP 7"]
    text = "ue,pilot,serving\nkiosk,1,mast A + mast B\ntram,2,roof\nbus,1,AP 7\n"
    assert load_plan(file(text.replace(" ", space)), NET.replace(rrh_labels=labels)) == PLAN
    assert (
        load_plan(file(text), NET.replace(rrh_labels=[name.replace(" ", space) for name in labels])) == PLAN
    )
