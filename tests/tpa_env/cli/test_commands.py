import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import tpa_env
from tests.helpers import DATA

SWEEP = """# caf\u00e9
gains = "gains.npy"
policies = ["greedy", "smwim(node_limit=100)"]
max_pilots = [2, 3]
density = [0.5, 1.0]
kappa = [1, "none"]
realizations = 8
"""


def test_solve_gives_the_librarys_rates_and_says_how_it_read_the_file(tpa):
    outcome, net = tpa("solve --gains munich --policy greedy --json"), tpa_env.load_network("munich")
    rates = tpa_env.rates(net, tpa_env.make_policy("greedy").solve(net, tpa_env.Rules()))
    assert outcome.json["rates"] == rates.tolist() and outcome.json["sum_rate"] == pytest.approx(rates.sum())
    assert outcome.json["fair_rate"] == pytest.approx(np.prod(rates + 0.01) ** (1 / 40))
    assert "gain in dB" in outcome.err and "68% of the links" in outcome.err


def test_solve_and_evaluate_take_the_physics_and_show_the_powers(tpa):
    flags = "--scenario small --direction uplink --processing p-mmse --power fractional --realizations 40"
    physics = tpa_env.Physics(direction="uplink", processing="p-mmse", power="fractional", realizations=40)
    solved = tpa(f"solve {flags} --threads 2 --out plan.json --map map.svg --json").json
    scorer = tpa_env.Scorer(tpa_env.scenario("small").network(0), physics=physics)
    plan = tpa_env.load_plan("plan.json")
    assert solved["rates"] == pytest.approx(scorer.rates(plan)) and solved["direction"] == "uplink"
    assert solved["powers_w"] == pytest.approx(scorer.powers(plan))
    shown = tpa(f"evaluate {flags} --plan plan.json").out
    assert str(physics) in shown and f"{1000 * min(solved['powers_w']):.1f}" in shown
    assert str(physics) in Path("map.svg").read_text()


def test_evaluate_scores_a_saved_plan_and_refuses_one_that_breaks_a_rule(tpa):
    solved = tpa("solve --scenario small --policy smwim --out plan.json --map map.png --json").json
    assert tpa("evaluate --scenario small --plan plan.json --json").json["rates"] == solved["rates"]
    assert tpa("evaluate --scenario small --plan plan.json --max-pilots 1").refused("max_pilots")
    assert tpa("solve --scenario small --out plan.json").refused("--overwrite")
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_labels_reach_the_output(tpa):
    Path("places.csv").write_text("name;kind;x;y\n[red]kiosk;ue;0,5;0\ntram;UE;90;9\nroof;rrh;30;40\n")
    assert "[red]kiosk" in tpa("solve --positions places.csv --density 1").out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_toml_sweep_equals_the_same_flags(tpa, encoding, no_figures):
    Path("study").mkdir()
    np.save("study/gains.npy", [tpa_env.scenario("small").network(seed).beta for seed in range(2)])
    Path("study/sweep.toml").write_text(SWEEP, encoding=encoding, newline="\r\n")
    flags = "--gains study/gains.npy --max-pilots 2,3 --density 0.5,1 --kappa 1,none --realizations 8"
    from_file = tpa("benchmark --config study/sweep.toml --json").json
    assert len(from_file["table"]) == 16
    if encoding == "utf-16":
        assert tpa(f"benchmark {flags} --policy greedy,smwim(node_limit=100) --json").json == from_file


def test_policies_lists_options(tpa):
    listed = {entry["name"]: entry for entry in tpa("policies --json").json}
    assert listed["greedy"]["options"]["delta"] == 100 and all(entry["about"] for entry in listed.values())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve --gains nan.npy", "NaN"),
        ("solve --gains negative.npy", "negative"),
        ("solve --gains flat.npy", "shape"),
        ("solve --gains absent.csv", "no such file"),
        ("solve --kappa 0", "kappa"),
        ("solve --density 1.5", "density"),
        ("solve --max-pilots many", "max_pilots"),
        ("solve --policy best", "unknown policy"),
        ("solve --scenario huge", "unknown scenario"),
        ("solve --power most", "unknown power rule"),
        ("solve --direction sideways", "unknown direction"),
        ("solve --direction uplink --power sqrt", "uplink mr"),
        ("solve --threads 0", "threads"),
        ("benchmark --solve-timeout 0", "solve_timeout"),
        ("solve --set ues=1000000", "past the limit"),
        ("solve --realizations 1000000000", "past the limit"),
        ("solve --scenario large --policy lrmc", "use mds"),
        ("solve --colour red", "--colour"),
        ("evaluate --plan absent.json", "no such file"),
        ("benchmark --networks 0", "networks"),
        ("benchmark --config bad.toml", "did you mean 'kappa'"),
        ("report nowhere", "holds no results"),
        ("minimize --method magic", "unknown method"),
        ("minimize --density 0.1 --wanted-density 0.2", "cannot exceed"),
        ("train --algorithm dqn", "unknown algorithm"),
        ("train --scenario small --device abacus", "not available"),
    ],
)
def test_bad_input_gets_one_line(tpa, line, cause):
    for name, array in {"nan": [[0.1, np.nan]], "negative": [[0.1, -0.1]], "flat": [0.1, 0.2]}.items():
        np.save(name, array)
    Path("bad.toml").write_text(f"kapa = {json.dumps([1, 2])}")
    assert tpa(line).refused(cause)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home folder with a user's files. Nothing may make a folder called ~ beside it."""
    folder = shutil.copytree(DATA / "faults", tmp_path / "home")
    (folder / "mine.py").write_text("def in_turn(net, rules):\n    return [0, 1, 0]\n")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    yield folder
    assert not list(tmp_path.rglob("~"))


def test_a_tilde_is_the_home_folder_in_python(tpa, home, no_figures):
    net = tpa_env.load_network(Path("~/gains.csv"), positions="~/places_node.csv")
    np.save(home / "R.npy", np.tile(np.eye(2), (3, 4, 1, 1)))
    assert tpa_env.load_network("~/gains.csv", correlation="~/R.npy").antennas == 2
    tpa_env.save_plan(plan := tpa_env.load_plan("~/serving.csv", net), "~/plan.json", net)
    assert tpa_env.load_plan("~/plan.json", net) == plan == tpa_env.load_plan(home / "plan.json")
    shutil.copytree(DATA / "stored" / "v1" / "reinforce", home / "run")
    policies = ["~/mine.py:in_turn", "~/run", "~/run(samples=2)"]
    results = tpa_env.benchmark(policies, net, physics=tpa_env.Physics(method="uatf"), out="~/results")
    assert list(tpa_env.load_results("~/results").solves["outcome"]) == ["ok"] * 3
    assert results.report("~/report").parent == home / "report"


def test_a_tilde_and_the_reading_options_in_toml_and_in_flags(tpa, home, no_figures):
    (home / "losses.csv").write_text("ue,a,b\nx,1e8,NaN\ny,1e9,1e10\nz,1e11,1e7\n")
    (home / "places.csv").write_text("kind,name,x,y\nue,p,0,9\nue,q,9,9\nue,r,5,5\nrrh,s,1,1\nrrh,t,7,7\n")
    settings = {"gains": "~/losses.csv", "positions": "~/places.csv", "policies": "~/mine.py:in_turn"}
    settings |= {"unit": "pathloss", "nan": "no-path", "match": "order", "method": "uatf"}
    (home / "sweep.toml").write_text("".join(f'{key} = "{value}"\n' for key, value in settings.items()))
    from_file = tpa("benchmark --config=~/sweep.toml --out=~/a --json").json["table"][0]
    flags = " ".join(f"--{key}={value}" for key, value in settings.items())
    from_flags = tpa(f"benchmark {flags} --out ~/b --json").json["table"][0]
    assert from_file["fair_rate"] == from_flags["fair_rate"] > 0 and (home / "a").is_dir()
