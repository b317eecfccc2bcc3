"""The scripts start, the manual's paths lead somewhere, and the speed baselines are right."""

import re
import runpy
import subprocess
import sys

import numpy as np
import pytest

import tpa_env
from scripts.speed.numpy_field import drawn_fading, numpy_field_rates
from scripts.speed.numpy_rate import numpy_rates
from tests.helpers import ROOT

SCRIPTS = sorted(path for path in (ROOT / "scripts").rglob("*.py") if path.name != "__init__.py")
INDEX = ROOT / "scripts/README.md"
PAGES = [ROOT / "README.md", ROOT / "Makefile", INDEX, *sorted((ROOT / "docs").rglob("*.md"))]


def relative(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("script", SCRIPTS, ids=relative)
def test_a_script_starts(script, monkeypatch):
    source = script.read_text(encoding="utf-8")
    for module in ("sphinx", "resource"):  # an extra of its own, and a module that Windows lacks
        if re.search(rf"^(from|import) {module}\b", source, re.MULTILINE):
            pytest.importorskip(module)
    if script.parent == INDEX.parent:  # these also run by their paths
        monkeypatch.syspath_prepend(script.parent)
    if "typer.run(" in source or "argparse" in source:
        monkeypatch.setattr(sys, "argv", [script.name, "--help"])
        with pytest.raises(SystemExit) as stopped:
            runpy.run_path(str(script), run_name="__main__")
        assert stopped.value.code == 0
    else:
        assert runpy.run_path(str(script))["__doc__"]


def test_the_index_lists_every_script_and_no_other():
    listed = re.findall(r"`(\w+\.py)`", INDEX.read_text(encoding="utf-8"))
    assert set(listed) == {script.name for script in SCRIPTS}


@pytest.mark.parametrize("page", PAGES, ids=relative)
def test_the_paths_that_a_page_names_exist(page):
    text = page.read_text(encoding="utf-8")
    paths = re.findall(r"(?<![\w./-])(?:agents|baselines|docs|scripts|tests|tpa_env)/[\w./-]*\w", text)
    modules = re.findall(r"-m (scripts[\w.]*\w)", text)
    paths += [module.replace(".", "/") + ".py" for module in modules]
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("processing", ["mr", "lp-mmse", "p-mmse", "mmse"])
def test_the_fields_speed_baselines_work_out_the_same_rates(direction, processing):
    net = tpa_env.scenario("book", ues=6, rrhs=8, side_m=300).network(0)
    plan = tpa_env.make_policy("scalable").solve(net, tpa_env.Rules(2, kappa_u=2))
    physics = tpa_env.Physics(direction=direction, processing=processing, realizations=16)
    channels, noise = drawn_fading(net, plan.pilots_used, physics.realizations)
    found = numpy_field_rates(net, plan, physics, channels, noise)
    np.testing.assert_allclose(found, tpa_env.rates(net, plan, physics=physics), atol=1e-4)


def test_the_speed_baseline_works_out_the_same_rate():
    net = tpa_env.scenario("small").network(0)
    plan = tpa_env.make_policy("scalable").solve(net, tpa_env.Rules(4))
    np.testing.assert_allclose(
        numpy_rates(net, plan, 20_000), tpa_env.rates(net, plan, realizations=20_000), 0.04
    )


def test_the_one_file_agent_stands_alone_and_its_result_goes_into_a_benchmark(tmp_path):
    source = (ROOT / "scripts/one_file_agent.py").read_text()
    imported = set(re.findall(r"^(?:from|import) (\w+)", source, re.MULTILINE)) - sys.stdlib_module_names
    assert imported == {"gymnasium", "numpy", "torch", "tpa_env"}
    command = [sys.executable, "-c", source, "--minutes", "0.01", "--networks", "2"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path).stdout
    (score,) = re.findall(r"one_file_agent \(this run\) +(0\.\d+)", printed)
    assert "smwim(objective=coverage)" in printed and "agent-rl" in printed
    saved = f"{ROOT}/scripts/one_file_agent.py:agent(weights={tmp_path}/runs/one-file-1.pt)"
    task = tpa_env.task("tpa-v3/coverage")
    policy = tpa_env.make_policy(saved, task=task)
    nets = [task.network(number, "benchmark") for number in range(2)]
    again = np.mean([task.score(net, policy.solve(net, task.rules)) for net in nets])
    assert again == pytest.approx(float(score), abs=6e-4)
