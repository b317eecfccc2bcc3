import subprocess
import sys

import numpy as np

import tpa_env
from scripts.claims import CLAIMS, FIRST_FIGURE, SEMI, SMWIM, TOTAL, Measured, beats, verdict
from scripts.numpy_rate import numpy_rates
from tests.helpers import ROOT


def run(script, *arguments, cwd):
    command = [sys.executable, ROOT / "scripts" / script, *arguments]
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_quick_reproduction_draws_four_figures_and_judges_every_claim(tmp_path):
    run("reproduce.py", "--quick", "--out", ".", cwd=tmp_path)
    assert len(list(tmp_path.glob("by-*.pdf"))) == 4
    table = (tmp_path / "claims.md").read_text()
    assert sum(map(table.count, ("| holds:", "| fails:", "| unclear:"))) == 3 * len(CLAIMS)


def test_a_verdict_follows_the_interval():
    rates = dict.fromkeys(FIRST_FIGURE, np.ones((20, 4)))
    for factor, word in ((1.1, "holds"), (0.9, "fails"), (np.linspace(0.5, 1.5, 20)[:, None], "unclear")):
        measured = Measured(rates | {SMWIM: rates[SEMI] * factor}, {})
        assert verdict(beats(TOTAL, SMWIM, SEMI), measured, 200).startswith(word)


def test_the_speed_baseline_works_out_the_same_rate():
    net = tpa_env.scenario("small").network(0)
    plan = tpa_env.make_policy("scalable").solve(net, tpa_env.Rules(4))
    np.testing.assert_allclose(
        numpy_rates(net, plan, 20_000), tpa_env.rates(net, plan, realizations=20_000), 0.04
    )
