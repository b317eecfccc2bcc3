"""Agents are trained for a task, and told it."""

import json
from pathlib import Path

import pytest

import tpa_env
from tpa_env import Physics, Task, make_policy

SHORT = "--steps 4 --evaluations 1 --validation-networks 2 --width 4"
TASK = 'scenario = "small"\nmax_pilots = 3\ndensity = 0.3\nkappa = 1\nkappa_u = "none"\ninduced = true\n'
FLAGS = "--scenario small --pilots 3 --density 0.3 --kappa 1 --kappa-u none --induced --realizations 1000"


def config(folder):
    return json.loads(Path(folder, "config.json").read_text())["config"]


def test_a_task_stands_for_its_flags_and_picks_todays_learner(tpa):
    Path("task.toml").write_text(f'{TASK}objective = "coverage"\n')
    by_task = tpa(f"train --task task.toml --kappa 1 {SHORT} --out task --json").json
    by_flags = tpa(f"train --env TPA-User-v2 --objective coverage {FLAGS} {SHORT} --out flags --json").json
    assert config("task") == config("flags") and config("task")["algorithm"] == "actor-critic"
    assert by_task["best"]["validation"] == by_flags["best"]["validation"]
    assert tpa("train --task task.toml --resume --out task").code == 0
    assert make_policy("task", task="tpa-v3/weight").aim == "coverage"


def test_a_track_of_fixed_networks_is_learned_on_others(tpa):
    assert tpa("train --task tpa-v3/munich --steps 0 --validation-networks 1 --width 4 --out run").code == 0
    task = tpa_env.task("tpa-v3/munich")
    trained_on = make_policy("run").trained_on
    assert trained_on.digests and not trained_on.among(task.network(n, "benchmark") for n in range(20))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--task tpa-v3/coverage --objective weight", "objective=weight contradicts"),
        ("--task tpa-v3/coverage --pilots 5", "max_pilots=5 contradicts"),
        ("--task tpa-v3/coverage --track ues=5", "--task or --track"),
        ("--task own.toml", "cannot learn the objective median"),
        ("--task tpa-v3/cover", "unknown task"),
    ],
)
def test_bad_input_names_its_cause(tpa, flags, cause):
    Path("own.toml").write_text(f'{TASK}objective = "numpy:median"\n')
    assert tpa(f"train {flags}").refused(cause)


def test_a_bare_command_stays_as_released_and_points_to_a_task(tpa):
    outcome = tpa("train --scenario small --steps 0 --validation-networks 1 --width 4")
    assert "--task tpa-v3/coverage" in outcome.err and config("runs/agent")["env"] == "TPA-User-v1"


@pytest.mark.parametrize("objective", ["fair_rate", "sum_rate", "min_rate", "weight", "coverage", sum])
def test_each_agent_aims_at_the_objective_or_says_what_it_aims_at(objective):
    task = Task("small", objective=objective, physics=Physics(method="uatf"))
    names = ["agent-rl", "agent", "agent-fair", "agent-sum", "agent-ppo", "pilot-design"]
    aims = {name: make_policy(name, task=task).aim for name in names}
    own = objective if objective in ("weight", "coverage") else "fair_rate"
    assert aims == dict.fromkeys(names, "fair_rate") | {"agent-rl": own, "agent-sum": "sum_rate"}


def test_the_best_sample_is_chosen_by_the_tasks_rate():
    task = Task("paper", rules=tpa_env.Rules(10), physics=Physics(method="uatf"))
    told = make_policy("agent-rl(samples=12)", task=task)
    untold = make_policy("agent-rl(samples=12)", physics=task.physics)
    nets = [task.network(number, "validation") for number in range(10)]
    gains = [
        task.score(net, told.solve(net, task.rules)) - task.score(net, untold.solve(net, task.rules))
        for net in nets
    ]
    assert min(gains) >= -1e-6 and max(gains) > 1e-4
