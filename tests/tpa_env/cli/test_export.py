import errno
import inspect
import io
import json
import os
import shutil
import signal
import tracemalloc
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from scipy.io import loadmat, savemat

import tpa_env
from tests.helpers import DATA
from tpa_env import limits
from tpa_env.evaluation import trial
from tpa_env.files.exports import layout
from tpa_env.files.formats import stacks
from tpa_env.files.formats.matlab_child import convert

SMALL = "--scenario small --method uatf"
BOOK = "--scenario book --set ues=3 --set rrhs=4 --set antennas=2 --max-pilots 2 --method uatf"
UATF = tpa_env.Physics(method="uatf")
either_type = pytest.mark.parametrize("name", ["out.npz", "out.mat"])


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    """On a slow machine, one would come before an error's line."""
    monkeypatch.setattr("tpa_env.cli.output._LOG_SECONDS", 3600)


@pytest.fixture
def export(tpa):
    """Run an export, and return its arrays as NumPy or SciPy reads them."""

    def run(flags, name="out.npz"):
        outcome = tpa(f"export {flags} --out {name}")
        assert outcome.code == 0, outcome.err
        assert not outcome.out
        return loadmat(name) if name.endswith(".mat") else dict(np.load(name))

    return run


@pytest.fixture
def in_process(monkeypatch):
    """A policy from a file runs without a worker, which takes seconds to start."""

    def records(batches, *arguments):
        return (record for batch in batches for record in trial.run(batch))

    monkeypatch.setattr("tpa_env.evaluation.workers.records", records)


def settings_of(arrays):
    return json.loads(arrays["settings"].item())


def left_over():
    return sorted(path.name for path in Path().iterdir() if path.suffix != ".py" and path.is_file())


def test_it_takes_the_training_split_unless_told_otherwise(export):
    small = tpa_env.scenario("small")
    for split, flag in (("train", ""), ("validation", "--split validation")):
        arrays = export(f"--scenario small --networks 3 --seed 5 {flag}", f"{split}.npz")
        drawn = [small.network(number, split) for number in (5, 6, 7)]
        assert arrays["number"].tolist() == [5, 6, 7]
        assert np.array_equal(arrays["beta"], [net.beta for net in drawn])
        assert np.array_equal(arrays["rrh_positions"], [net.rrh_positions for net in drawn])
        assert (arrays["format"], arrays["version"]) == ("tpa-export", 1)
        assert settings_of(arrays)["split"] == split
        assert "rates" not in arrays


@pytest.mark.parametrize(
    "task",
    [
        "--scenario small --realizations 16",
        "--task own.toml",
        "--task tpa-v3/coverage",
        "--scenario small --method uatf --objective mine.py:median",
    ],
)
def test_rates_and_scores_are_a_benchmarks(task, export, tpa, no_figures):
    Path("own.toml").write_text('scenario = "small"\nrealizations = 16\nobjective = "min_rate"\n')
    Path("mine.py").write_text(
        "import numpy\ndef median(net, rules, plan, rates): return numpy.median(rates)"
    )
    flags = f"{task} --policy random --networks 2 --seed 3"
    arrays = export(flags)
    assert tpa(f"benchmark {flags} --split train --out results").code == 0
    results = tpa_env.load_results("results")
    objective = settings_of(arrays)["objective"]
    assert arrays["rates"].ravel().tolist() == results.rates["rate"].tolist()
    assert arrays["score"].tolist() == results.solves[objective.replace("median", "own_score")].tolist()
    assert arrays["sum_rate"].tolist() == results.solves["sum_rate"].tolist()

    again = tpa("evaluate --task out.npz --plan out.npz --seed 1 --json")
    if objective == "median":
        assert again.refused("holds no code")
    else:  # on the same fading
        assert again.json["rates"] == arrays["rates"][1].tolist()
        assert again.json["score"] == arrays["score"][1]
        task = tpa_env.task("out.npz")
        net = task.source("benchmark")[1]
        assert task.score(net, tpa_env.load_plan("out.npz", net)) == pytest.approx(arrays["score"][1])


def test_the_policy_is_told_the_task(export):
    arrays = export("--scenario small --objective coverage --method uatf --policy smwim --networks 1")
    assert settings_of(arrays)["policy"]["aim"] == "coverage"


@pytest.mark.parametrize(
    ("name", "flag"),
    [("out.npz", ""), ("out.npz", "--matrices"), ("out.mat", ""), ("out.mat", "--no-matrices")],
)
def test_the_readers_need_no_flag(name, flag, export):
    square = BOOK.replace("rrhs=4", "rrhs=3")  # so that no axis shows by its length
    arrays = export(f"{square} --set data_power_w=1 --networks 3 {flag}", name)
    assert ("correlation" in arrays) == (flag == "--matrices" or (name, flag) == ("out.mat", ""))
    scenario = tpa_env.scenario("book", ues=3, rrhs=3, antennas=2, data_power_w=1)
    networks = tpa_env.load_networks(name)
    assert len(networks) == 3
    assert networks.rules == tpa_env.Rules(max_pilots=2)
    for number, net in enumerate(networks):
        drawn = scenario.network(number, "train")
        for field in inspect.signature(tpa_env.Network).parameters:
            if field == "correlation":
                assert np.allclose(net.correlation, drawn.correlation, rtol=0, atol=1e-12)
            else:
                assert np.array_equal(getattr(net, field), getattr(drawn, field)), field


@either_type
@pytest.mark.parametrize("policy", ["scalable", "smwim", "lrmc"])
def test_any_plan_comes_back_with_its_rates(policy, name, export, tpa):
    arrays = export(f"{SMALL} --density 0.3 --policy {policy} --networks 2", name)
    rates = arrays["rates"].T if name.endswith(".mat") else arrays["rates"]
    again = tpa(f"evaluate --gains {name} --plan {name} --seed 1 --setup 1 --method uatf --json").json
    assert again["rates"] == pytest.approx(rates[1], rel=1e-12)
    net = tpa_env.scenario("small").network(1, "train")
    rules = tpa_env.Rules(4, 0.3, kappa_u=8)
    plan = tpa_env.make_policy(policy).solve(net, rules, seed=1)
    assert again["plan"]["link_pilot"] == plan.link_pilot.tolist()
    assert again["plan"]["pilots"] == plan.pilots.tolist()
    assert again["plan"]["coded"] == (policy == "lrmc")
    if name.endswith(".mat"):
        assert np.array_equal(arrays["D"][:, :, 1], plan.links.T)
        assert np.isnan(arrays["pilotIndex"][:, 1]).all() == (policy != "scalable")


def test_every_field_of_a_plan_is_stored():
    fields = set(inspect.signature(tpa_env.Assignment).parameters) - {"info"}
    assert fields <= layout.plan_arrays(tpa_env.Assignment([[1]], [[0]]), 1).keys()


def test_the_books_variables_by_hand():
    plan = tpa_env.Assignment([[0, 0, 1], [0, 0, 0], [1, 0, 0]], [[2, -1], [-1, -1], [0, 0]])
    arrays = layout.for_matlab(layout.plan_arrays(plan, budget=2))
    assert arrays["pilotIndex"].tolist() == [2, 0, 1]
    assert arrays["D"].tolist() == [[1, 0, 1], [0, 0, 1]]
    assert arrays["link_pilot"].tolist() == [[2, 0], [0, 0], [1, 1]]
    assert arrays["pilots"].tolist() == [[0, 1], [0, 0], [1, 0]]


def test_a_mat_file_has_the_books_layout(export, tpa):
    arrays = export(f"{BOOK} --policy scalable --networks 2", "out.mat")
    net = tpa_env.scenario("book", ues=3, rrhs=4, antennas=2).network(1, "train")
    over_noise = arrays["beta"].transpose(1, 0, 2) / (1000 * settings_of(arrays)["noise_w"])
    book = {"R": arrays["correlation"] * over_noise, "pilotIndex": arrays["pilotIndex"], "D": arrays["D"]}
    assert np.array_equal(arrays["correlation"][:, :, 3, 1, 1], net.correlation[1, 3])
    savemat("book.mat", book)
    flags = "--set noise_figure_db=7 --method uatf --seed 1 --setup 1 --json"
    again = tpa(f"evaluate --gains book.mat --plan book.mat {flags}").json
    assert again["rates"] == pytest.approx(arrays["rates"][:, 1], rel=1e-9)


def test_a_stack_has_the_bytes_that_scipy_writes(tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3, 5, 7))
    arrays = {kind: (9 * abs(values)).astype(kind) for kind in ("float64", "int16", "int64", "uint64")}
    arrays |= {"logical": values > 0, "complex": values + 2j * values, "scalars": values[:1, 0]}
    spooled = {}
    for name, array in arrays.items():
        slices = array[0] if name == "scalars" else np.moveaxis(array, -1, 0)
        spooled[name] = stacks.Stack(tmp_path, slices[0], for_matlab=True)
        for part in slices:
            spooled[name].add(part)
    with (tmp_path / "ours.mat").open("wb") as file:
        stacks.write_mat(file, {}, spooled)
    theirs = io.BytesIO()
    savemat(theirs, arrays)
    after_the_date = slice(116, None)
    assert (tmp_path / "ours.mat").read_bytes()[after_the_date] == theirs.getvalue()[after_the_date]


def test_a_lone_network_keeps_its_labels_also_when_matlab_saves_it_again(export):
    Path("gains.csv").write_text("UE,mast,dach\nkiosk,-80,-95\ntram \u00e9,-101,-72\n", encoding="utf-8")
    arrays = export("--gains gains.csv --method uatf --policy scalable", "out.mat")
    kept = {name: array for name, array in arrays.items() if not name.startswith("__")}
    savemat("again.mat", {name: array[..., 0] if array.ndim == 3 else array for name, array in kept.items()})
    net = tpa_env.load_network("again.mat")
    assert (net.ue_labels, net.rrh_labels) == (("kiosk", "tram \u00e9"), ("mast", "dach"))
    swapped = net.subset([1, 0])
    rates = tpa_env.rates(swapped, tpa_env.load_plan("again.mat", swapped), physics=UATF)
    assert rates == pytest.approx(arrays["rates"][::-1, 0])


def test_a_benchmark_runs_on_an_export_and_on_its_parts(export, tpa, no_figures):
    arrays = export(f"{BOOK} --policy scalable --networks 5")
    flags = "benchmark --gains out.npz --method uatf --policy scalable"
    assert tpa(f"{flags} --out whole").code == tpa(f"{flags} --holdout 0.2 --out part").code == 0
    assert tpa_env.load_results("whole").solves["fair_rate"].tolist() == arrays["score"].tolist()
    assert tpa_env.load_results("part").solves["fair_rate"].tolist() == arrays["score"][-1:].tolist()
    copy = export("--task out.npz --policy scalable --seed 3", "copy.npz")
    assert np.array_equal(copy["rates"], arrays["rates"][3:])
    assert "correlation" not in copy


def test_a_parameter_changes_only_its_own_field_of_the_radio(export):
    export(f"{BOOK} --networks 1")
    arrays = export("--gains out.npz --set frame=100", "copy.npz")
    assert settings_of(arrays)["radio"] == vars(tpa_env.Radio(noise_figure_db=7, frame=100))


def test_a_tracks_benchmark_networks_stay_for_reporting(export):
    export("--task tpa-v3/coverage --split benchmark --networks 1")
    with pytest.warns(UserWarning, match="a suite ranks policies on"):
        tpa_env.task("out.npz").network(0, "train")


@pytest.mark.parametrize("name", ["small.npz", "small.mat"])
def test_the_first_version_still_opens(name, tpa):
    path = DATA / "stored" / "export-v1" / name
    stored = np.load(path.with_suffix(".npz"))
    again = tpa("evaluate --seed 1 --json --task", path, "--plan", path).json
    assert again["rates"] == pytest.approx(stored["rates"][1], rel=1e-9)


def test_a_file_that_is_misused_or_changed_gets_one_line(export, tpa):
    export(f"{SMALL} --networks 2", "bare.npz")
    arrays = export(f"{SMALL} --policy scalable --networks 2")
    np.savez("newer.npz", **arrays | {"version": 2})
    np.savez("cut.npz", **arrays | {"beta": arrays["beta"][:1]})
    np.savez("plain.npz", beta=arrays["beta"])
    Path("folder").mkdir()
    shutil.copy("out.npz", "folder")
    for line, cause in {
        "solve --gains newer.npz": "its version is 2",
        "solve --gains cut.npz": "beta has the shape (1, 8, 20)",
        "solve --gains out.npz --unit db": "needs no --unit",
        "solve --gains folder": "name its file",
        "solve --task plain.npz": "states no task",
        "solve --task out.npz --max-pilots 3": "contradicts",
        "evaluate --task bare.npz --plan bare.npz": "only networks",
        "evaluate --task out.npz --plan out.npz --setup 2": "from 0 to 1",
        "evaluate --scenario small --plan out.npz": "none of its 2 plans",
    }.items():
        assert tpa(line).refused(cause), line
    assert np.array_equal(tpa_env.load_network("cut.npz", variable="beta").beta, arrays["beta"][0])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out out.csv", "choose from: .npz, .mat"),
        ("--out out.npz --split test", "unknown split"),
        ("--out out.npz --policy nobody", "nobody"),
        ("--out out.npz --networks 0", "at least 1"),
        ("--out out.npz --max-pilots 5,10", "one value"),
        ("--out out.npz --task tpa-v3/coverage --kappa 2", "contradicts"),
        ("--out out.npz --networks 30000", "at most 100,000,000 values; write up to 23,353 "),
        ("--out out.mat --scenario book --networks 10000", "--seed, or pass --no-matrices"),
        ("--out out.npz --set ues=500 --set rrhs=1 --policy random --max-pilots 1 --networks 50000", "up to"),
    ],
)
def test_bad_input_is_refused_up_front(flags, cause, tpa):
    assert tpa(f"export {flags}").refused(cause)
    assert not left_over()


@either_type
def test_the_most_that_a_refusal_allows_is_within_the_readers_limit(name, export, tpa, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 40_000)
    most = int(tpa(f"export {BOOK} --networks 999 --out {name}").err.split("up to ")[1].split()[0])
    export(f"{BOOK} --networks {most}", name)
    assert Path(name).stat().st_size > limits.FILE_BYTES / 2
    assert len(tpa_env.load_networks(name)) == most


def test_the_serving_matrix_counts_toward_no_limit(export, monkeypatch):
    arrays = export(f"{SMALL} --policy scalable --networks 2", "out.mat")
    values = sum(np.size(array) for name, array in arrays.items() if not name.startswith("__"))
    monkeypatch.setattr(limits, "STORED_VALUES", values - arrays["D"].size)
    convert(Path("out.mat"), Path("converted.npz"), None)
    assert np.array_equal(np.load("converted.npz")["link_pilot"], arrays["link_pilot"])


def test_networks_of_different_sizes_are_refused(tpa):
    Path("nets").mkdir()
    for number, ues in enumerate((3, 3, 4, 4, 3)):
        np.save(f"nets/{number}.npy", tpa_env.scenario("small", ues=ues).network(number).beta)
    outcome = tpa("export --gains nets --holdout 0.2 --out out.npz")
    assert outcome.refused("network 0 of nets has 3 UEs x 20 RRHs, and network 2 has 4 UEs")
    assert not left_over()


def test_an_existing_file_stays_unless_it_is_replaced_whole(tpa, export, in_process):
    Path("out.npz").write_text("mine")
    Path("bad.py").write_text("def plan(net, rules): return 1 / 0")
    assert tpa(f"export {SMALL} --out out.npz").refused("--overwrite")
    assert tpa(f"export {SMALL} --out out.npz --overwrite --policy bad.py:plan").refused("ZeroDivisionError")
    assert Path("out.npz").read_text() == "mine"
    assert len(export(f"{SMALL} --overwrite --networks 2")["beta"]) == 2


@pytest.mark.parametrize(
    ("second", "cause"),
    [("1 / 0", "failed on network 1"), ("Assignment.from_links(0 * net.beta)", "broke a rule on network 1")],
)
def test_one_failure_ends_it(second, cause, tpa, in_process):
    gain = tpa_env.scenario("small").network(1, "train").beta.item(0)
    code = f"def plan(net, rules): return {second} if net.beta.item(0) == {gain} else [0, 1, 2, 3] * 2"
    Path("mine.py").write_text(f"from tpa_env import Assignment\n{code}")
    assert tpa(f"export {SMALL} --policy mine.py:plan --networks 3 --out out.npz").refused(cause)
    assert not left_over()


def test_workers_that_finish_in_any_order_give_the_same_file(export, monkeypatch):
    def backwards(batches, *arguments):
        return (record for batch in reversed(list(batches)) for record in trial.run(batch))

    export(f"{SMALL} --policy random --networks 3", "one.npz")
    monkeypatch.setattr("tpa_env.evaluation.workers.records", backwards)
    export(f"{SMALL} --policy random --networks 3 --workers 3", "three.npz")
    assert Path("one.npz").read_bytes() == Path("three.npz").read_bytes()


def test_a_policy_that_ends_its_process_gets_one_line(tpa):
    Path("mine.py").write_text("import os\ndef plan(net, rules): os._exit(3)")
    assert tpa(f"export {SMALL} --policy mine.py:plan --out out.npz").refused("failed on network 0")
    assert not left_over()


@either_type
@pytest.mark.parametrize("step", ["add", "move_to"])
def test_ctrl_c_and_a_full_disk_leave_nothing(step, name, tpa, monkeypatch):
    def fill(*arguments):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(stacks.Spool, step, fill)
    assert tpa(f"export {SMALL} --out {name}").refused(f"cannot write {name}: No space left")
    monkeypatch.setattr(stacks.Spool, step, lambda *arguments: signal.raise_signal(signal.SIGINT))
    assert tpa(f"export {SMALL} --out {name}") == (130, "", f"Stopped. {name} was not written.\n")
    assert not left_over()


def test_a_disk_that_is_too_small_is_refused_up_front(tpa, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    assert tpa("export --networks 100 --out new/out.npz").refused("its disk has 1.0 MB free")
    assert not Path("new").exists()


@either_type
def test_memory_does_not_grow_with_the_file(name, tpa, monkeypatch):
    def peak(networks):
        tracemalloc.start()
        try:
            assert tpa(f"export --networks {networks} --out {name} --overwrite").code == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    monkeypatch.setattr(stacks, "_CHUNK_BYTES", 2**16)
    assert tpa(f"export --networks 1 --out {name}").code == 0  # which imports all that it needs
    few = peak(5)
    assert peak(200) - few < Path(name).stat().st_size / 10


@pytest.mark.filterwarnings("error:your own networks carry no rules")
def test_an_environment_plays_an_exports_networks_by_its_rules(export):
    export(f"{BOOK} --networks 1")
    env = gymnasium.make("TPA-User-v2", gains="out.npz")
    observation, _ = env.reset(seed=0)
    assert "correlation" in observation
    assert env.unwrapped.rules.max_pilots == 2
