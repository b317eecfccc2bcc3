import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.stats

import tpa_env
from scripts.paper.claims import (
    CLAIMS,
    FIRST_FIGURE,
    PRINTED,
    SEMI,
    SMWIM,
    TOTAL,
    Case,
    Measured,
    Reading,
    beats,
)
from scripts.paper.verdicts import bootstrap, verdict
from scripts.speed.numpy_field import numpy_field_rates
from scripts.speed.numpy_rate import numpy_rates
from tests.helpers import ROOT
from tpa_env.physics.fading import Fading


def run(script, *arguments, cwd):
    command = [sys.executable, ROOT / "scripts" / script, *arguments]
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_quick_reproduction_draws_four_figures_and_judges_every_claim(tmp_path):
    run("reproduce.py", "--quick", "--out", ".", "--workers", "1", cwd=tmp_path)
    assert len(list(tmp_path.glob("by-*.pdf"))) == 4
    rows = {row.split(" | ")[0][2:]: row for row in (tmp_path / "claims.md").read_text().splitlines()}
    for name in [*CLAIMS, "... as printed", "... 60 pilots", "... as printed, 60 pilots", "... by fair rate"]:
        assert sum(map(rows[name].count, ("| holds:", "| fails:", "| unclear:"))) == 4


def test_a_verdict_follows_the_interval_and_the_reading():
    rates, margin = dict.fromkeys(FIRST_FIGURE, np.ones((20, 4))), beats(TOTAL, SMWIM, SEMI)
    for factor, word in ((1.1, "holds"), (0.9, "fails"), (np.linspace(0.5, 1.5, 20)[:, None], "unclear")):
        assert verdict(margin, Measured(rates | {SMWIM: rates[SEMI] * factor}, {}), 200).startswith(word)
    # A higher sum, but one UE unserved.
    uneven = Measured(rates | {Case(PRINTED): np.tile([0, 2, 2, 2], (20, 1))}, {})
    for reading, word in ((Reading(printed=True), "holds"), (Reading(printed=True, fair=True), "fails")):
        assert verdict(margin, uneven._replace(reading=reading), 20).startswith(word)


def test_the_claims_bootstrap_is_as_wide_as_students_interval():
    sample = np.random.default_rng(0).normal(size=20)
    found = bootstrap(lambda picked: sample[picked].mean(), 20, 20_000)
    low, high = scipy.stats.ttest_1samp(sample, 0).confidence_interval()
    assert found.high - found.low == pytest.approx(high - low, rel=0.03)  # plain percentiles fall 9% short


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("processing", ["mr", "lp-mmse", "p-mmse", "mmse"])
def test_the_fields_speed_baselines_work_out_the_same_rates(direction, processing):
    net = tpa_env.scenario("book", ues=6, rrhs=8, side_m=300).network(0)
    plan = tpa_env.make_policy("scalable").solve(net, tpa_env.Rules(2, kappa_u=2))
    physics = tpa_env.Physics(direction=direction, processing=processing, realizations=16)
    drawn = [(a[:, :, 0] + 1j * a[:, :, 1]).reshape(-1, 8, 4, 16) for a in Fading(net, 16, 0).block(0, 2)[:2]]
    found = numpy_field_rates(net, plan, physics, *(part.astype(complex) for part in drawn))
    np.testing.assert_allclose(found, tpa_env.rates(net, plan, physics=physics), atol=1e-4)


def test_the_speed_baseline_works_out_the_same_rate():
    net = tpa_env.scenario("small").network(0)
    plan = tpa_env.make_policy("scalable").solve(net, tpa_env.Rules(4))
    np.testing.assert_allclose(
        numpy_rates(net, plan, 20_000), tpa_env.rates(net, plan, realizations=20_000), 0.04
    )


def test_the_one_file_agent_stands_alone_and_its_result_goes_into_a_benchmark():
    source = (ROOT / "scripts/one_file_agent.py").read_text()
    imported = set(re.findall(r"^(?:from|import) (\w+)", source, re.MULTILINE)) - sys.stdlib_module_names
    assert imported == {"gymnasium", "numpy", "torch", "tpa_env"}
    command = [sys.executable, "-c", source, "--minutes", "0.01", "--networks", "2"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert re.search(r"one_file_agent +0\.\d+", printed) and "smwim(objective=coverage)" in printed
