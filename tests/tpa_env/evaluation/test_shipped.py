"""The suite's data is what the code gives: its best known plans, and a sample of its stored rows."""

import json

import pytest

import tpa_env
from tpa_env.evaluation import suite
from tpa_env.evaluation.results import RATE_MARGIN
from tpa_env.evaluation.rows import stored_rows
from tpa_env.policies.aims import aim_of
from tpa_env.policies.spec import parse_spec
from tpa_env.tasks import best_known, tracks

TRACKS = [f"tpa-v3/{name}" for name in tracks.track_tables("tpa-v3")]
# Rounding can steer a search or an agent to another plan on another processor. It cannot so steer the others.
STEERED = ("local-search", "agent", "agent-rl", "tabu", "hungarian", "cell-free-greedy", "lrmc")


def sample():
    """Each policy that has a row, once: on the first track that enters it, and on a network of its own."""
    first = {}
    for track in TRACKS:
        for row in stored_rows(track):
            first.setdefault(row.policy, (track, row))
    return [pytest.param(*each, place % 20, id=each[1].policy) for place, each in enumerate(first.values())]


@pytest.mark.parametrize("track", TRACKS)
def test_best_known_plans_are_legal_and_score_as_stated(track):
    task = tpa_env.task(track)
    known = best_known.read(tracks.FOLDER / track)
    assert len(known) == task.table["networks"] and not any(best.plan.coded for best in known)
    for number in range(0, len(known), 19):
        score = task.score(task.network(number, "benchmark"), task.best_plan(number))
        assert score == pytest.approx(known[number].score, rel=1e-5)


@pytest.mark.parametrize("track", TRACKS)
def test_each_entry_has_a_row_and_none_beats_the_best_known_plans(track):
    task = tpa_env.task(track)
    rows = stored_rows(track)
    assert {row.policy for row in rows} == set(suite.own_policies(task))
    best = list(suite.goal(track).best_known.values())
    for row in rows:
        assert (row.arrays[task.objective] <= [1.00001 * score for score in best]).all(), row.policy


@pytest.mark.parametrize(("track", "row", "number"), sample())
def test_a_stored_row_is_what_its_policy_gives(track, row, number):
    task = tpa_env.task(track)
    net = task.network(number, "benchmark")
    policy = tpa_env.make_policy(row.policy, task=task)
    score = task.score(net, policy.solve(net, task.rules, number))
    tolerance = 2 * RATE_MARGIN if parse_spec(row.policy)[0] in STEERED else 1e-4
    advice = f"run python -m scripts.suites.rows --policy '{row.policy}'"
    assert score == pytest.approx(row.arrays[task.objective][number], rel=tolerance), advice
    assert aim_of(policy) == row.aim, advice


def test_one_command_runs_only_the_users_policy_and_shows_the_rows_that_matter(tpa, no_figures):
    shown = tpa("benchmark --suite tpa-v3/book --policy scalable(association=relative) --quick")
    assert "Reused 0 of 10 solves" in shown.err
    names = [line.split()[0] for line in shown.out.splitlines() if line.endswith((" ms", " s"))]
    methods = {parse_spec(name.rstrip("\u2020*"))[0] for name in names}
    assert len(names) == 12 and {"scalable", "agent-rl", "local-search", "smwim", "greedy", "lrmc"} < methods
    leader = json.loads(suite.options_file("tpa-v3").read_text())["book"]["best-published"]
    (starred,) = (line for line in shown.out.splitlines() if "\u2605" in line)
    assert starred.strip().startswith(leader)


def test_rivals_that_are_listed_by_their_bare_names_aim_at_the_track():
    table = tpa_env.benchmark(["agent-rl", "smwim"], task="tpa-v3/coverage", networks=2).table()
    scores = table.set_index("policy")["score"]
    for name in ("agent-rl", "smwim"):
        assert scores[name] == pytest.approx(scores[f"{name}(objective=coverage)"], rel=2 * RATE_MARGIN)


def test_our_own_agent_sets_no_record():
    table = tpa_env.benchmark({"mine": "agent"}, task="tpa-v3/book", networks=12, seed=21).table()
    assert not table["records"].any()


def test_a_refusal_calls_a_policy_by_its_name():
    net = tpa_env.Network([[1e-9]] * 1001)
    with pytest.raises(tpa_env.TpaError, match=r"^agent-rl serves up to"):
        tpa_env.make_policy("agent-rl").solve(net, tpa_env.Rules())
