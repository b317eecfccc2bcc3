import runpy
import shutil
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

import tpa_env
from tests.helpers import DATA, ROOT
from tpa_env import TpaError
from tpa_env.policies import registry
from tpa_env.policies.pinned import is_built_in, pin

SCRIPT = """
import dataclasses, functools, numpy as np, tpa_env

@dataclasses.dataclass
class Mine:
    option: int

def make(held):
    def policy(net, rules, inner, table, default=40):
        return held
    return policy

def policy(held=1, option=2, size=3, delta=4):
    inner = [Mine(option), tpa_env.make_policy("greedy", delta=delta)]
    return functools.partial(make(held), inner=inner, table=np.arange(5000) == size)
"""


def test_an_objects_digest_follows_its_options_and_its_source_file(tmp_path):
    def digest(text, **options):
        (tmp_path / "script.py").write_text(text)
        return pin(runpy.run_path(str(tmp_path / "script.py"))["policy"](**options)).digest

    changed = [digest(SCRIPT, **{key: 2500}) for key in ("held", "option", "size", "delta")]
    assert digest(SCRIPT) == digest(SCRIPT)
    assert len({digest(SCRIPT), digest(SCRIPT + "LIMIT = 2"), *changed}) == 6


def test_only_what_runs_our_code_alone_is_built_in(monkeypatch):
    registry.built_in()
    monkeypatch.setitem(registry.registered(), "plug", EntryPoint("plug", "plug:one", "policies"))
    run = DATA / "stored" / "v1" / "reinforce"
    assert all(map(is_built_in, ["smwim(solver=milp)", str(run), f"agent-fair(pilots={run})"]))
    users = ["plug", "mine.py:deal", "agent-fair(pilots=mine.py:deal)", tpa_env.make_policy("greedy")]
    assert not any(map(is_built_in, users))


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def own_files(pilots):
    return {
        "mine.py": "def policy(net, rules):\n    from tools import deal\n    return deal.deal(net.ues)",
        "tools/deal.py": "from .sizes import PILOTS\ndef deal(ues): return [k % PILOTS for k in range(ues)]",
        "tools/sizes.py": f"PILOTS = {pilots}",
    }


@pytest.mark.parametrize("spec", ["mine.py:policy", "mine:policy"])
def test_a_file_is_all_that_it_imports_and_each_policy_keeps_its_own(spec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, own_files(2))
    first = pin(spec)
    write(tmp_path, {"notes.py": "x = 1"})
    assert pin(spec).digest == first.digest != pin(f"{spec}(option=1)").digest
    write(tmp_path, own_files(3))
    second, used = pin(spec), []
    for pinned in (second, first, second):
        with pinned.running():
            plan = pinned.build(tpa_env.Task()).solve(tpa_env.scenario("small").network(0), tpa_env.Rules())
        used.append(plan.pilots_used)
    assert used == [3, 2, 3] and first.digest != second.digest and "tools" not in sys.modules


def test_a_run_that_trains_on_in_mid_sweep_is_noticed(tmp_path):
    run = shutil.copytree(DATA / "stored" / "v1" / "reinforce", tmp_path / "run")
    pinned, guided = pin(str(run)), pin(f"agent-fair(pilots={run})")
    shutil.copy(ROOT / "agents" / "shipped" / "agent-sum" / "weights.safetensors", run)
    assert pin(f"agent-fair(pilots={run})").digest != guided.digest
    with pytest.raises(TpaError, match="changed during the sweep"), pinned.running():
        assert Path(pinned.spec) == run
