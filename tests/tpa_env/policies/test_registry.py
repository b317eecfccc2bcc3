from functools import partial

import numpy as np
import pytest

import tpa_env
from tpa_env import Rules, TpaError, make_policy

MINE = """
import numpy as np
import tpa_env

def in_turn(net, rules, shift=0):
    print("a stray print")
    return (np.arange(net.ues) + shift) % rules.max_pilots

@tpa_env.plays("TPA-User-v0")
def first(observation, mask):
    return mask.argmax()

@tpa_env.plays("TPA-User-v0")
def stubborn(observation, mask):
    return 0

class Alone:
    def __init__(self, power):
        assert power == "sqrt"

    def solve(self, net, rules, seed=0):
        return tpa_env.assign_links(net, rules, [0] + [-1] * (net.ues - 1))
"""
NET = tpa_env.scenario("small").network(0)


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_a_users_file_joins_the_benchmark(tpa, mine, no_figures):
    names = ["mine.py:in_turn(shift=1)", "mine.py:first", "mine:Alone", "mine.py:stubborn"]
    table = tpa("benchmark --scenario small --networks 2 --power sqrt --json --policy", ",".join(names))
    rows = {row["policy"]: row for row in table.json["table"]}
    assert [rows[name]["scored"] for name in names] == [2, 2, 2, 0]
    assert rows["mine:Alone"]["unserved"] == 7 and "masked" in rows["mine.py:stubborn"]["message"]


def test_a_policys_own_option_is_not_taken_for_the_physics():
    physics, received = tpa_env.Physics(power="sqrt"), []

    def recording(power):
        received.append(power)
        return [0] * NET.ues

    def annotated(net, rules, power: float | None = None):
        return recording(power)

    cases = [
        (lambda net, rules, power=2.0: recording(power), {}, 2.0),
        (lambda net, rules, power="loud": recording(power), {}, "loud"),
        (lambda net, rules, physics=False: recording(physics), {}, False),
        (lambda net, rules, physics, power=2: recording((physics, power)), {"power": 3}, (physics, 3)),
        (lambda net, rules, method: recording(method), {"method": "quick"}, "quick"),
        (partial(lambda net, rules, power: recording(power), power="equal"), {}, "equal"),
        (annotated, {}, None),
        (lambda net, rules, power=None: recording(power), {}, "sqrt"),
        (lambda net, rules, power="proportional": recording(power), {}, "sqrt"),
    ]
    for function, options, _ in cases:
        make_policy(function, physics=physics, **options).solve(NET, Rules(4))
    assert received == [expected for *_, expected in cases]


def test_pilot_numbers_get_their_links_strongest_first(mine):
    plan = make_policy(f"{mine}:in_turn", shift=1).solve(NET, Rules(4))
    assert plan == tpa_env.assign_links(NET, Rules(4), (np.arange(8) + 1) % 4)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("gredy", "did you mean 'greedy'"),
        ("greedy(detla=1)", "did you mean 'delta'"),
        ("greedy(delta=2**3)", "delta must be a number"),
        ("absent.py:policy", "no such file"),
        ("runs/absent", "no such run folder"),
        ("math:pi", "not a policy"),
        (lambda observation, mask: 0, "names its environment"),
    ],
)
def test_a_bad_policy_names_its_cause(spec, cause):
    with pytest.raises(TpaError, match=cause):
        make_policy(spec)
