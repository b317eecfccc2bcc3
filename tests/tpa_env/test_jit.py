import os
import subprocess
import sys

from tests.helpers import ROOT


def python(code, folder, **variables):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1", **variables}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_an_edit_in_another_file_is_never_missed(tmp_path):
    head = "from tpa_env.extend import kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{head}from inner import inner\n@kernel\ndef outer(): return inner()\n"
    )
    code, printed = "from outer import outer; print(outer(), len(outer.stats.cache_hits))", []
    for constant, added in ((1, 0), (1, 0), (1, 10), (2, 10)):
        (tmp_path / "constants.py").write_text(f"ONE = {constant}\n")
        inner = f"{head}from constants import ONE\n@kernel\ndef inner(): return ONE + {added}\n"
        (tmp_path / "inner.py").write_text(inner)
        printed += python(code, tmp_path)
    assert printed == ["1", "0", "1", "1", "11", "0", "12", "0"]


def test_an_edited_kernel_that_could_not_be_cached_is_not_served_in_its_old_form(tmp_path):
    code = "from edited import value; print(value(), len(value.stats.cache_hits))"
    # As on a disk that is nearly full, the small index is written and the compiled code is not.
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
    printed = []
    for result, limit in ((1, ""), (22, full), (22, "")):
        source = f"from tpa_env.extend import kernel\n@kernel\ndef value(): return {result}\n"
        if limit or not printed:
            (tmp_path / "edited.py").write_text(source)
        printed += python(limit + code, tmp_path)
    assert printed == ["1", "0", "22", "0", "22", "0"]


def test_a_damaged_cache_file_is_compiled_anew_and_mended(tmp_path):
    damages = {
        "empty": lambda data: b"",
        "short": lambda data: data[: len(data) // 2],
        "zeroed": lambda data: data[: len(data) // 3] + bytes(200) + data[len(data) // 3 + 200 :],
    }
    cases = [(damage, suffix) for damage in damages for suffix in ("nbi", "nbc")]
    names = [f"{damage}_{suffix}" for damage, suffix in cases]
    kernels = [f"@kernel\ndef {name}(): return 7\n" for name in names]
    (tmp_path / "hurt.py").write_text("from tpa_env.extend import kernel\n" + "".join(kernels))
    code = f"import hurt\nfor f in map(vars(hurt).get, {names}): print(f(), len(f.stats.cache_hits))"
    cache = str(tmp_path / "cache")
    python(code, tmp_path, NUMBA_CACHE_DIR=cache)
    for damage, suffix in cases:
        (path,) = tmp_path.rglob(f"*{damage}_{suffix}*.{suffix}")
        path.write_bytes(damages[damage](path.read_bytes()))
    assert python(code, tmp_path, NUMBA_CACHE_DIR=cache) == ["7", "0"] * len(cases)
    assert python(code, tmp_path, NUMBA_CACHE_DIR=cache) == ["7", "1"] * len(cases)


def test_everything_runs_with_compilation_switched_off(tmp_path):
    code = """
import gymnasium, tpa_env
net, rules = tpa_env.scenario("small", ues=4, rrhs=5, antennas=2).network(0), tpa_env.Rules(2)
for name in ("scalable", "smwim", "graph-coloring", "random", "local-search(effort=0.05)"):
    plan = tpa_env.make_policy(name).solve(net, rules)
    print(tpa_env.score(net, rules, plan, realizations=16), tpa_env.score(net, rules, plan, method="uatf"))
for processing, method in (("lp-mmse", "ergodic"), ("p-mmse", "ergodic"), ("mmse", "surrogate")):
    physics = tpa_env.Physics(direction="uplink", processing=processing, method=method, realizations=16)
    print(tpa_env.score(net, rules, plan, physics=physics))
for grain in ("Link", "User", "Pilot"):
    env = gymnasium.make(f"TPA-{grain}-v1", scenario=net)
    env.reset(seed=0)
    for _ in range(2):
        masks = env.unwrapped.action_masks()
        print(env.step(masks[1::2] & (net.beta > 1e-11).ravel() if grain == "Pilot" else masks.argmax())[1])
"""
    plain, compiled = (python(code, tmp_path, NUMBA_DISABLE_JIT=switch) for switch in "10")
    assert len(plain) == 19
    assert all(abs(float(a) - float(b)) < 1e-4 for a, b in zip(plain, compiled, strict=True))
