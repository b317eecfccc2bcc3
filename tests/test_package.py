import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

import tpa_env
from tests.helpers import ROOT
from tpa_env import extend

HEAVY = {"torch", "pulp", "highspy", "numba", "pandas", "matplotlib", "scipy", "distributed"}


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options)


LAYERS = [
    *(
        "errors",
        "values",
        "user_code",
        "limits",
        "jit",
        "network",
        "plan",
        "scenarios",
        "traces",
        "files",
        "drawing",
    ),
    *(
        "physics",
        "association",
        "tasks",
        "envs",
        "wrappers",
        "policies",
        "evaluation",
        "report",
        "benchmarks",
        "cli",
        "extend",
        "__main__",
    ),
]


PHYSICS_LAYERS = [
    *("__init__", "model", "settings", "encoding", "kernels", "fading", "dispatch"),
    *("incremental", "relaxed", "scorer", "own_objective", "objectives"),
]


def imports(path):
    """The dotted name of all that a file imports, even inside a function, but not for annotations alone."""
    tree = ast.parse(path.read_text())
    tree.body = [
        n for n in tree.body if not (isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING")
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def within(package):
    found = [(p.relative_to(ROOT), name) for p in (ROOT / package).rglob("*.py") for name in imports(p)]
    assert len(found) > 50
    return [(path, name.split(".")) for path, name in found]


@pytest.mark.parametrize(
    ("package", "barred"), [("tpa_env", {"baselines", "agents", "torch"}), ("baselines", {"agents", "torch"})]
)
def test_packages_import_one_way(package, barred):
    assert not {name[0] for _, name in within(package)} & barred


@pytest.mark.parametrize(("package", "layers"), [("tpa_env", LAYERS), ("tpa_env/physics", PHYSICS_LAYERS)])
def test_layers_import_one_way(package, layers):
    wrong, prefix = [], package.split("/")
    depth = len(prefix)
    for path, name in within(package):
        own = path.parts[depth].removesuffix(".py")
        inner = (
            name[:depth] == prefix
            and name[1:] not in (["__version__"], ["_imported_at"])
            and own != "__init__"
        )
        if inner and (name[depth] not in layers or layers.index(name[depth]) > layers.index(own)):
            wrong.append(f"{path}: {'.'.join(name)}")
    assert not wrong


def compared_fields(source):
    """The comparisons in which a field of a physics takes part."""
    field = re.compile(
        r"(physics|quick|chosen)(\(\))?\.(direction|processing|method|power|power_rule|estimator)\b"
    )
    found = [ast.unparse(node) for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Compare)]
    return [text for text in found if field.search(text) and not text.endswith(" None")]


def test_only_the_physics_works_out_its_traits():
    assert compared_fields("if self.physics.power_rule in RULES: pass")
    paths = [
        path for package in ("tpa_env", "baselines", "agents") for path in (ROOT / package).rglob("*.py")
    ]
    outside = [path for path in paths if not path.is_relative_to(ROOT / "tpa_env" / "physics")]
    assert not [(path.name, text) for path in outside for text in compared_fields(path.read_text())]


@pytest.mark.parametrize("package", ["baselines", "agents"])
def test_our_policies_use_public_names_only(package):
    public = {"tpa_env", "tpa_env.extend", "tpa_env.__version__"}
    public |= {f"{module.__name__}.{name}" for module in (tpa_env, extend) for name in module.__all__}
    used = {(str(path), ".".join(name)) for path, name in within(package) if name[0] == "tpa_env"}
    assert not sorted((path, name) for path, name in used if name not in public)


def test_help_loads_no_solver_and_no_torch():
    done = python(
        "import sys, tpa_env.cli; tpa_env.cli.main(['--help']); print(*sys.modules, file=sys.stderr)"
    )
    assert "train" in done.stdout
    assert not HEAVY & set(done.stderr.split())


def test_all_data_goes_into_a_wheel():
    patterns = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-data"]
    for package, globs in patterns.items():
        files = {path for path in (ROOT / package).rglob("[!.]*") if path.is_file()}
        data = {path for path in files if path.suffix != ".py" and "__pycache__" not in path.parts}
        assert data <= {path for pattern in globs for path in (ROOT / package).glob(pattern)}


def test_every_public_name_loads():
    assert all(getattr(module, name).__doc__ for module in (tpa_env, extend) for name in module.__all__)


def test_kernels_stay_cached_when_the_package_cannot_be_written_to(tmp_path):
    shutil.copytree(ROOT / "tpa_env", tmp_path / "tpa_env", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "tpa_env" / "plan" / "__pycache__").touch()  # unlike a file mode, this stops root too
    code = "import numpy; from tpa_env.plan.admission import would_jam as f; a = numpy.ones(1, int)\n"
    code += "f(a, a, a, 1); print(len(f.stats.cache_hits))"
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= {"XDG_CACHE_HOME": str(tmp_path / "home"), "HOME": str(tmp_path / "home")}
    assert [python(code, cwd=tmp_path, env=env).stdout for _ in range(2)] == ["0\n", "1\n"]
    assert list((tmp_path / "home").rglob("*.nbc"))


def test_a_folder_named_after_the_objective_coverage_does_not_break_numba(tmp_path):
    (tmp_path / "coverage").mkdir()
    assert python("import tpa_env; print(tpa_env.associate.__name__)", cwd=tmp_path).stdout == "associate\n"
