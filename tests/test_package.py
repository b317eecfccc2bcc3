import ast
import os
import shutil
import subprocess
import sys

import pytest

import tpa_env
from tests.helpers import ROOT

HEAVY = {"torch", "pulp", "highspy", "numba", "pandas", "matplotlib", "scipy", "distributed"}


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options)


@pytest.mark.parametrize(
    ("package", "barred"), [("tpa_env", {"baselines", "agents", "torch"}), ("baselines", {"agents", "torch"})]
)
def test_imports_run_one_way(package, barred):
    nodes = [
        node for path in (ROOT / package).rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    ]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    roots = {name.split(".")[0] for name in names}
    assert "numpy" in roots and not roots & barred


def test_help_loads_no_solver_and_no_torch():
    done = python(
        "import sys, tpa_env.cli; tpa_env.cli.main(['--help']); print(*sys.modules, file=sys.stderr)"
    )
    assert "train" in done.stdout
    assert not HEAVY & set(done.stderr.split())


def test_every_public_name_loads():
    assert all(getattr(tpa_env, name).__doc__ for name in tpa_env.__all__)


def test_kernels_stay_cached_when_the_package_cannot_be_written_to(tmp_path):
    shutil.copytree(ROOT / "tpa_env", tmp_path / "tpa_env", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "tpa_env" / "physics" / "__pycache__").touch()  # unlike a file mode, this stops root too
    code = "from tpa_env.physics.closed_form import payload as f; f(1, 2); print(len(f.stats.cache_hits))"
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= {"XDG_CACHE_HOME": str(tmp_path / "home"), "HOME": str(tmp_path / "home")}
    assert [python(code, cwd=tmp_path, env=env).stdout for _ in range(2)] == ["0\n", "1\n"]
    assert list((tmp_path / "home").rglob("*.nbc"))
