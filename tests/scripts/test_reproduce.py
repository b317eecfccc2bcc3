"""The quick reproduction, from its plans to its verdicts, against a second working of each step."""

import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import scipy.stats

import tpa_env
from scripts.paper.claims import FIRST_FIGURE, PRINTED, SEMI, SMWIM, TOTAL, Case, Measured, Reading, beats
from scripts.paper.measuring import load
from scripts.paper.verdicts import bootstrap, verdict
from tests.helpers import ROOT
from tpa_env import Physics, Rules
from tpa_env.extend import fair_rate

PHYSICS = {
    "proportional": Physics(power="proportional"),
    "sqrt": Physics(power="sqrt"),
    "equal": Physics(power="equal"),
    "p-mmse": Physics(processing="p-mmse"),
}
WORDS = ["holds", "unclear", "fails"]
CELL = re.compile(r"(\w+): (\S+) \((\S+), (\S+)\)")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduction")
    command = [sys.executable, ROOT / "scripts/reproduce.py", "--quick", "--out", ".", "--workers", "1"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder


@pytest.fixture(scope="module")
def columns(out):
    return load([out / "quick/0.npz", out / "quick/1.npz"])


def table_rows(page):
    lines = page.read_text(encoding="utf-8").splitlines()
    return [line.strip("| ").split(" | ") for line in lines if line.startswith("| ")]


def verdicts(page):
    """For each claim and each of its readings, a word, a margin and an interval under each physics."""
    found = {}
    for name, *cells in table_rows(page):
        if not CELL.fullmatch(cells[0]):
            continue
        if name.startswith("... "):
            reading = name.removeprefix("... ")
        else:
            reading = ""
            readings = found.setdefault(name, {})
        parts = [CELL.fullmatch(cell).groups() for cell in cells]
        readings[reading] = [(word, *map(float, figures)) for word, *figures in parts]
    return found


def lead(mine, *theirs):
    larger = max(mine, *theirs)
    return 100 * (mine - max(theirs)) / larger if larger else 0.0


def margins(measured, networks, reading):
    """The 35 claims in the table's order, as the manual words them, from the raw rates of `networks`."""

    def case(policy, pilots=20, density=0.75, kappa=2):
        if policy == "smwim" and "as printed" in reading:
            policy = "smwim(objective=listeners)"
        return Case(policy, pilots, density, kappa)

    def rates(*which, **options):
        return measured.rates[case(*which, **options)][networks]

    def total(*which, **options):
        return rates(*which, **options).sum()

    def point(level, *which, **options):
        return np.percentile(rates(*which, **options), level)

    def curves(pilots):
        own = product(["smwim", "greedy"], [0.3, 0.5, 0.75])
        rivals = product(["semi-random", "cell-free-greedy", "structured", "lrmc-semi-random"], [0.75])
        return {(policy, density): total(policy, pilots, density) for policy, density in [*own, *rivals]}

    def is_best(policy, pilots):
        others = curves(pilots)
        return lead(others.pop((policy, 0.75)), *others.values())

    def peaks(policy, pilots, density=0.75):
        def score(budget):
            found = rates(policy, budget, density)
            return fair_rate(found).sum() if reading == "by fair rate" else found.sum()

        budgets = [2, 4, 8, 12, 16, 20, 24, 28, 32, 40]
        return lead(
            score(pilots), *(score(budget) for budget in budgets if budget not in (pilots, pilots + 1))
        )

    def falls(first, second, third):
        return min(lead(first, second), lead(second, third))

    def spread(policy):
        return np.ptp([total(policy, density=density) for density in (0.3, 0.5, 0.75)])

    def seconds(policy):
        return np.median(measured.solves[case(policy)].seconds[networks])

    cap = 60 if "60 pilots" in reading else 20

    def by_kappa(policy):
        median = {kappa: point(50, policy, cap, kappa=kappa) for kappa in (1, 2, 3)}
        tenth = {kappa: point(10, policy, cap, kappa=kappa) for kappa in (1, 2, 3)}
        mean = {kappa: total(policy, cap, kappa=kappa) for kappa in (1, 2, 3)}
        return [
            lead(min(median[2], median[3]), median[1]),
            lead(tenth[1], tenth[2], tenth[3]),
            lead(mean[2], mean[1], mean[3]),
        ]

    rivals = [("semi-random", 15), ("cell-free-greedy", 15), ("structured", 16), ("lrmc-semi-random", 20)]
    rivals_tenth = [point(10, *rival) for rival in rivals]
    not_structured = [each for each in [("smwim",), ("greedy",), *rivals] if each != ("structured", 16)]
    used = {
        kappa: measured.solves[case("greedy", cap, kappa=kappa)].pilots_used[networks].sum()
        for kappa in (1, 2, 3)
    }
    return [
        # Figure 1
        lead(point(10, "smwim"), *rivals_tenth),
        lead(point(10, "greedy"), *rivals_tenth),
        lead(total("smwim"), total("semi-random", 15)),
        lead(total("greedy"), total("semi-random", 15)),
        lead(point(90, "structured", 16), *(point(90, *each) for each in not_structured)),
        peaks("semi-random", 15),
        peaks("cell-free-greedy", 15),
        # Figure 2
        lead(total("lrmc-semi-random"), total("semi-random", 15)),
        lead(total("semi-random", 20), total("semi-random", 15)),
        is_best("smwim", 20),
        lead(total("structured", 4), total("smwim", 4)),
        lead(total("structured", 32), total("smwim", 32)),
        falls(*(total("smwim", 8, density) for density in (0.3, 0.5, 0.75))),
        falls(*(total("smwim", 20, density) for density in (0.75, 0.5, 0.3))),
        lead(total("smwim", 12, 0.3), total("smwim", 32, 0.3)),
        is_best("semi-random", 2),
        min(is_best("structured", pilots) for pilots in (28, 32, 40)),
        lead(total("greedy"), *(total(policy, 20) for policy, _ in rivals)),
        peaks("smwim", 20, 0.75),
        peaks("smwim", 16, 0.5),
        peaks("smwim", 12, 0.3),
        # Figure 3
        2 - abs(lead(total("smwim", cap, kappa=1), total("greedy", cap, kappa=1))),
        lead(min(used[2], used[3]), used[1]),
        *by_kappa("smwim"),
        *by_kappa("greedy"),
        # Figure 4
        lead(point(10, "smwim"), point(10, "smwim", density=0.3)),
        lead(point(90, "smwim", density=0.3), point(90, "smwim")),
        lead((rates("smwim", density=0.3) > 2.5).sum(), (rates("smwim") > 2.5).sum()),
        lead(spread("smwim"), spread("greedy")),
        lead(total("smwim"), total("greedy")),
        lead(seconds("smwim"), seconds("greedy")),
    ]


def test_it_draws_four_figures(out):
    assert {path.stem for path in out.glob("*.pdf")} == {"by-method", "by-budget", "by-kappa", "by-density"}


@pytest.mark.parametrize(
    ("case", "spec", "rules"),
    [
        (Case("smwim"), "smwim(node_limit=100)", Rules(20, 0.75, 2, None)),
        (Case("smwim", 8, 0.3), "smwim(node_limit=100)", Rules(8, 0.3, 2, None)),
        (Case(PRINTED, kappa=1), "smwim(node_limit=100, objective=listeners)", Rules(20, 0.75, 1, None)),
        (Case("greedy", 60, kappa=3), "greedy", Rules(60, 0.75, 3, 20)),
        (Case("structured", 16), "structured(association=published)", Rules(16, 1, None, None)),
        (Case("cell-free-greedy", 15), "cell-free-greedy(objective=min_rate)", Rules(15, 1, None, None)),
    ],
)
def test_a_cases_rates_are_those_of_its_method_as_published(columns, case, spec, rules):
    net = tpa_env.scenario("paper").network(1)
    for name, physics in PHYSICS.items():
        physics = replace(physics, realizations=8)
        plan = tpa_env.make_policy(spec, physics=physics).solve(net, rules, 1)
        expected = tpa_env.rates(net, plan, physics=physics, seed=1)
        np.testing.assert_allclose(columns[name].rates[case][1], expected, atol=1e-5)


def test_every_verdict_follows_from_the_rates(out, columns):
    """Two networks have only three resamples, and the interval spans them all."""
    claims = verdicts(out / "claims.md")
    readings = {reading for by_reading in claims.values() for reading in by_reading}
    for reading, (column, name) in product(readings, enumerate(PHYSICS)):
        resamples = [margins(columns[name], networks, reading) for networks in ([0, 1], [0, 0], [1, 1])]
        for (claim, by_reading), *expected in zip(claims.items(), *resamples, strict=True):
            if reading not in by_reading:
                continue
            word, *figures = by_reading[reading][column]
            where = f"{claim}; {reading}; {name}"
            assert figures == pytest.approx([expected[0], min(expected), max(expected)], abs=0.051), where
            signs = set(np.sign(np.round(expected, 9)))
            assert (word == "holds") == (signs == {1}), where
            assert (word == "fails") == (signs == {-1}), where


def test_the_summary_counts_the_verdicts(out):
    claims = verdicts(out / "claims.md")
    summary = {name: cells for name, *cells in table_rows(out / "claims.md")}
    for column in range(len(PHYSICS)):
        words = [[cells[column][0] for cells in by_reading.values()] for by_reading in claims.values()]
        expected = {
            "The first readings": Counter(each[0] for each in words),
            "The second readings": Counter(each[-1] for each in words),
            "Each claim's kindest reading": Counter(min(each, key=WORDS.index) for each in words),
        }
        for name, counts in expected.items():
            assert summary[name][column] == "{holds} / {unclear} / {fails}".format_map(counts)


def test_the_manuals_clear_verdicts_show_on_two_networks(out):
    quick = verdicts(out / "claims.md")
    manual = verdicts(ROOT / "docs/reproduction.md")
    assert {claim: list(quick[claim]) for claim in quick} == {claim: list(manual[claim]) for claim in manual}
    del manual["greedy takes less time"]
    clear = Counter()
    for claim, by_reading in manual.items():
        for reading, cells in by_reading.items():
            for (word, margin, *_), (_, quick_margin, *_) in zip(cells, quick[claim][reading], strict=True):
                if abs(margin) > 15:
                    clear[word] += 1
                    assert np.sign(quick_margin) == np.sign(margin), f"{claim}; {reading}"
    assert clear["holds"] > 20 and clear["fails"] > 20


@pytest.mark.parametrize(
    ("factor", "word"), [(1.1, "holds"), (0.9, "fails"), (np.linspace(0.5, 1.5, 20)[:, None], "unclear")]
)
def test_a_verdict_follows_the_interval(factor, word):
    rates = dict.fromkeys(FIRST_FIGURE, np.ones((20, 4)))
    rates[SMWIM] = rates[SEMI] * factor
    assert verdict(beats(TOTAL, SMWIM, SEMI), Measured(rates, {}), 200).startswith(word)


@pytest.mark.parametrize("ours", [[[1.0], [2.0]], [[2.0], [1.0]]])
def test_a_win_and_a_tie_prove_nothing(ours):
    rates = {SMWIM: np.array(ours), SEMI: np.ones((2, 1))}
    assert verdict(beats(TOTAL, SMWIM, SEMI), Measured(rates, {}), 5).startswith("unclear")


@pytest.mark.parametrize(("fair", "word"), [(False, "holds"), (True, "fails")])
def test_a_verdict_follows_the_reading(fair, word):
    rates = dict.fromkeys(FIRST_FIGURE, np.ones((20, 4)))
    rates[Case(PRINTED)] = np.tile([0, 2, 2, 2], (20, 1))  # a higher sum, but one UE unserved
    measured = Measured(rates, {}, reading=Reading(printed=True, fair=fair))
    assert verdict(beats(TOTAL, SMWIM, SEMI), measured, 20).startswith(word)


def test_the_claims_bootstrap_is_as_wide_as_students_interval():
    sample = np.random.default_rng(0).normal(size=20)
    found = bootstrap(lambda picked: sample[picked].mean(), 20, 20_000)
    low, high = scipy.stats.ttest_1samp(sample, 0).confidence_interval()
    assert found.high - found.low == pytest.approx(high - low, rel=0.03)  # plain percentiles fall 9% short
