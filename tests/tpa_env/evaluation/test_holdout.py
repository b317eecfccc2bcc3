"""Keeping a user's networks apart for training and for benchmarks, and saying when they were not."""

import gymnasium
import numpy as np
import pytest

import tpa_env
from tests.helpers import random_network
from tpa_env import Network, Rules, TpaError, benchmark, load_networks, load_results
from tpa_env.extend import NetworkSet, TrainedOn
from tpa_env.report.figures import figures

NETS = [tpa_env.scenario("small").network(seed) for seed in range(10)]
PARTS = {"train": [0, 1, 2, 3, 4, 5], "validation": [6], "benchmark": [7, 8, 9]}
QUICK = {"rules": Rules(4), "realizations": 16}


@pytest.fixture
def stack(tmp_path):
    np.save(tmp_path / "site.npy", [net.beta for net in NETS])
    return tmp_path / "site.npy"


def number(net):
    return next(i for i, known in enumerate(NETS) if np.array_equal(known.beta, net.beta))


def played(env):
    found = set()
    for seed in range(60):
        env.reset(seed=seed)
        found.add(number(env.unwrapped.network))
    return sorted(found)


@pytest.mark.parametrize("split", [None, *PARTS])
def test_sets_environments_and_benchmarks_take_the_same_parts(stack, split):
    met, named = [], {"split": split} if split else {}

    def noting(net, rules):
        met.append(number(net))
        return [0] * net.ues

    benchmark([noting], NETS, holdout=0.3, **named, **QUICK)
    part = load_networks(stack, holdout=0.3).part(split or "benchmark")
    assert met == list(map(number, part)) == PARTS[split or "benchmark"]
    for source in ({"gains": stack}, {"scenario": NETS}):
        env = gymnasium.make("TPA-User-v2", holdout=0.3, max_pilots=4, reward="weight", **source, **named)
        assert played(env) == PARTS[split or "train"]


def test_the_commands_take_the_benchmark_part(tpa, stack, no_figures):
    line = "--policy greedy --realizations 16 --gains site.npy --json"
    held, last = (tpa(f"benchmark {line} {flag}").json["table"][0] for flag in ("--holdout 0.3", "--seed 7"))
    assert held["scored"] == 3 and held["weight"] == last["weight"]
    held, last = (tpa(f"solve {line} {flag}").json for flag in ("--holdout 0.3 --seed 2", "--seed 9"))
    assert held["weight"] == last["weight"]
    assert tpa(f"benchmark {line} --holdout 0.3 --networks 4").refused("benchmark part of site has 3")
    assert tpa(f"solve {line} --holdout 0.3 --seed 3").refused("3 networks")
    assert tpa("benchmark --scenario small --holdout 0.3").refused("--gains")


@pytest.mark.parametrize(
    ("networks", "holdout", "cause"),
    [
        (NETS, 0.01, "benchmark part empty.*from 0.1 to 0.8"),
        (NETS, 0.9, "train part empty"),
        (NETS, 20, "holdout"),
        (NETS[:2] * 5, 0.5, "2 distinct networks"),
        (NetworkSet(NETS, holdout=0.2), 0.3, "divided already"),
        ("small", 0.2, "draws new ones"),
    ],
)
def test_a_holdout_that_cannot_be_kept_is_refused(networks, holdout, cause):
    with pytest.raises(TpaError, match=cause):
        benchmark(["greedy"], networks, holdout=holdout)


def test_a_split_that_is_the_whole_set_is_never_silent(stack):
    with pytest.warns(UserWarning, match="whole set"):
        gymnasium.make("TPA-User-v2", gains=stack, max_pilots=4, split="train")
    with pytest.warns(UserWarning, match="whole set"):
        assert benchmark(["greedy"], NETS[:2], split="validation", **QUICK).table()["scored"][0] == 2
    with pytest.warns(UserWarning, match="a suite ranks policies on"):
        gymnasium.make("TPA-User-v2", gains="munich-stack", max_pilots=4)
    with pytest.raises(TpaError, match="give a holdout"):
        load_networks(stack).part("train")


def test_a_copy_stays_in_the_part_of_its_original():
    divided = NetworkSet([*NETS, Network(NETS[0].beta.astype(np.float32))], holdout=0.3)
    assert divided.parts == PARTS | {"train": [*PARTS["train"], 10]}


def test_gains_are_recognised_however_they_were_saved_and_others_are_not():
    nets = [random_network(seed, 4, 6) for seed in range(200)]
    trained = TrainedOn.of(nets[:100])
    with np.errstate(divide="ignore"):
        rounded = [Network(10 ** (np.round(10 * np.log10(net.beta), 1) / 10)) for net in nets]
    for saved in (nets, rounded, [Network(net.beta * 1e9, antennas=4) for net in nets]):
        assert trained.among(saved) == list(range(100))
    rng = np.random.default_rng(0)
    assert not trained.among(Network(net.beta * 10 ** rng.normal(0, 0.1, net.shape)) for net in nets)


def test_a_policy_that_was_trained_on_the_networks_is_marked_everywhere(tmp_path, capsys, no_figures):
    def mine(net, rules):
        return np.arange(net.ues) % 4

    mine.trained_on = TrainedOn.of(NETS[:3])
    results = benchmark([mine, "greedy"], "small", networks=4, seed=1, out=tmp_path, **QUICK)
    remark = "mine was trained or validated on 2 of these 4 networks"
    assert remark in capsys.readouterr().err
    assert list(results.solves.query("trained_on")["network"]) == [1, 2]
    ranking = next(figures(results, results.table(), "fair_rate")).figure
    assert "mine (trained on these)" in [text.get_text() for text in ranking.axes[0].get_yticklabels()]

    benchmark(["scalable"], "small", networks=4, seed=1, out=tmp_path, **QUICK)
    stored = load_results(tmp_path)
    assert dict(stored.table().set_index("policy")["trained_on"]) == {"mine": 2, "greedy": 0, "scalable": 0}
    stored.report(tmp_path)
    for name in ("table.md", "table.tex", "report.html"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert remark in text and "mine (trained on these)" in text

    mine.trained_on = TrainedOn.of(NETS[5:])
    benchmark([mine], "small", networks=4, seed=1, out=tmp_path, **QUICK)
    assert not load_results(tmp_path).table()["trained_on"].any()
    assert load_results(tmp_path / "replaced-1").table()["trained_on"][0] == 2
