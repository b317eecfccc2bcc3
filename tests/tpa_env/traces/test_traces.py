"""The traces' statistics, against their definitions."""

from itertools import pairwise

import numpy as np
import pytest

import tpa_env
from tpa_env import Network, TpaError
from tpa_env.network.propagation import distances, offsets
from tpa_env.traces.moving import Movement, Moving
from tpa_env.traces.recorded import Recorded


def frames(traces, steps, number=0):
    found = [traces.first(number, 0)]
    while len(found) < steps:
        found.append(traces.after(found[-1]))
    return found


def moving(name="paper", split="train", scenario=None, **options):
    return Moving(tpa_env.scenario(name, **(scenario or {})), split, Movement(**options), 100)


def shadowing(net, name):
    metres = distances(net.ue_positions, net.rrh_positions, net.wrap_m)
    if name == "book":
        return 10 * np.log10(net.beta) + 30.5 + 36.7 * np.log10(np.hypot(metres, 10))
    return 10 * np.log10(net.beta) - tpa_env.scenario(name).propagation.path_gain_db(metres)


@pytest.mark.parametrize(("name", "spread"), [("book", 4), ("paper", 8)])
def test_shadowing_keeps_its_spread_and_forgets_with_distance(name, spread):
    traces = moving(name, scenario={"spread_deg": None}, speeds_mps=1.5, step_s=2, stay_s=None)
    values = np.array([shadowing(frame.net, name) for frame in frames(traces, 60)])
    assert values[-1].std() == pytest.approx(spread, rel=0.04)
    assert values.mean() == pytest.approx(0, abs=0.1)
    for lag in (1, 3, 6):
        found = np.corrcoef(values[lag:].ravel(), values[:-lag].ravel())[0, 1]
        assert found == pytest.approx(2 ** (-3 * lag / 9), abs=0.015)


@pytest.mark.parametrize(("stay", "gap"), [(12, 6), (12, 0)])
def test_the_mean_stay_and_the_mean_load(stay, gap):
    traces = moving(scenario={"ues": 300, "rrhs": 1}, stay_s=stay, gap_s=gap, step_s=2)
    found = frames(traces, 300)
    active, new = (np.array([getattr(frame, key) for frame in found]) for key in ("active", "new"))
    assert active.mean() == pytest.approx(stay / (stay + gap), abs=0.01)
    assert 2 * active[1:].sum() / new[1:].sum() == pytest.approx(stay, rel=0.03)
    stayed = active & ~new
    assert (stayed[2:] & new[1:-1]).sum() / new[1:-1].sum() == pytest.approx(1 - 2 / stay, abs=0.015)
    starts = [traces.first(number, 0).active.mean() for number in range(20)]
    assert np.mean(starts) == pytest.approx(stay / (stay + gap), abs=0.02)
    assert (new[0] == active[0]).all()
    assert not (active[1:] & ~active[:-1] & ~new[1:]).any()


def test_ues_keep_their_speeds_and_turn_slowly_on_a_square_that_wraps():
    found = frames(moving(scenario={"ues": 300, "rrhs": 1, "side_m": 100}, stay_s=None), 30)
    places = np.array([frame.net.ue_positions for frame in found])
    moves = ((np.diff(places, axis=0) + 50) % 100 - 50) @ [1, 1j]
    assert places.min() >= 0 and places.max() < 100
    assert np.abs(moves).std(axis=0).max() < 1e-9
    assert np.quantile(np.abs(moves[0]), [0, 0.5, 1]) == pytest.approx([1, 5.5, 10], abs=0.6)
    assert np.angle(moves[1:] / moves[:-1]).std() == pytest.approx(0.1, rel=0.03)
    assert abs((moves[0] / np.abs(moves[0])).mean()) < 0.15


def test_an_arrival_has_a_new_place_and_new_shadowing():
    first, second = frames(moving(speeds_mps=0, stay_s=2, gap_s=0), 2)
    assert 5 < second.new.sum() < 35
    before, after = (shadowing(frame.net, "paper") for frame in (first, second))
    assert np.allclose(before[~second.new], after[~second.new])
    assert abs(np.corrcoef(before[second.new].ravel(), after[second.new].ravel())[0, 1]) < 0.1
    assert ((first.net.ue_positions != second.net.ue_positions).all(axis=1) == second.new).all()


def test_a_trace_starts_from_the_scenarios_network_and_its_correlation_follows_the_angles():
    first, *_, last = frames(moving("book", "validation", {"ues": 9, "rrhs": 5}), 20, number=3)
    static = tpa_env.scenario("book", ues=9, rrhs=5).network(3, "validation")
    assert np.array_equal(first.net.beta, static.beta[first.active])
    net = last.net
    anew = Network(net.beta, 4, ue_positions=net.ue_positions, rrh_positions=net.rrh_positions, wrap_m=1000)
    assert np.allclose(net.correlation, anew.with_scattering(15, 10).correlation)
    assert np.array_equal(last.padded.correlation[last.active], net.correlation)
    assert not last.padded.beta[~last.active].any()


def test_a_users_propagation_follows_the_positions():
    def propagation(ues, rrhs, wrap_m, rng):
        return rng.uniform(1, 2, (len(ues), len(rrhs))) / (1 + np.abs(offsets(ues, rrhs, wrap_m)[0]))

    found = frames(moving(scenario={"propagation": propagation}, stay_s=None), 3)
    draws = [
        f.net.beta * (1 + np.abs(offsets(f.net.ue_positions, f.net.rrh_positions, 1000)[0])) for f in found
    ]
    assert all(np.allclose(a, b) for a, b in pairwise(draws))
    assert not np.allclose(found[0].net.beta, found[2].net.beta)


def test_in_a_stack_a_ue_with_no_path_is_absent():
    stack = 1e-9 * np.array([[[1, 2], [0, 0]], [[1, 0], [3, 4]], [[0, 0], [0, 0]], [[5, 6], [0, 0]]])
    found = frames(Recorded([Network(beta) for beta in stack], "stack", None), 4)
    assert [f.active.tolist() for f in found] == [[1, 0], [1, 1], [0, 0], [1, 0]]
    assert [f.new.tolist() for f in found] == [[1, 0], [0, 1], [0, 0], [1, 0]]
    assert np.array_equal([f.padded.beta for f in found], stack)
    halves = Recorded([Network(beta) for beta in stack], "stack", 2)
    assert halves.count == 2
    assert np.array_equal([f.padded.beta for f in frames(halves, 2, number=1)], stack[2:])


def test_named_ues_keep_their_slots():
    steps = [
        Network([[1], [2]], ue_labels="ab"),
        Network([[3], [4]], ue_labels="ca"),
        Network([[5]], ue_labels="c"),
    ]
    found = frames(Recorded(steps, "stack", None), 3)
    assert [f.padded.beta.ravel().tolist() for f in found] == [[1, 2, 0], [4, 0, 3], [0, 0, 5]]
    assert found[1].net.ue_labels == ("a", "c")


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (Network([[1, 1, 1]]), "keep its RRHs, but step 1 of stack has 3 RRHs"),
        (Network([[1, 1]], 2), "2 antennas"),
        (Network([[1, 1]], rrh_labels="xy"), "other names"),
        (Network([[1, 1]], rrh_positions=np.eye(2)), "other positions"),
        (Network([[1, 1], [1, 1]]), "give each UE a name"),
    ],
)
def test_a_stack_that_is_no_trace_is_refused(other, cause):
    with pytest.raises(TpaError, match=cause):
        Recorded([Network([[1, 1]]), other], "stack", None)
