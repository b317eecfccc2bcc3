"""Networks come in the order of their numbers, as a live environment plays them as steps in time."""

import gymnasium
import numpy as np
import pytest

from tests.helpers import DATA
from tpa_env import load_networks

FAULTS = DATA / "faults"


def first_gains(networks):
    return [round(10 * np.log10(net.beta[-1, 0]), 6) for net in networks]


def long_table(file, steps, written):
    """Step i has a gain of -80 - i dB. `written` is the order of the rows."""
    return file("network,ue,rrh,gain_db\n" + "".join(f"{steps[i]},k,a,{-80 - i}\n" for i in written))


@pytest.mark.parametrize("name", ["named_steps.csv", "timed"])
def test_the_samples_are_played_in_order(name):
    env = gymnasium.make("TPA-Live-v0", gains=FAULTS / name, max_pilots=2).unwrapped
    env.reset(seed=0)
    played = []
    for _ in range(3):
        played.append(10 * np.log10(env.network.beta[:, 0].max()))
        env.step(np.zeros(2, int))
    assert played == pytest.approx([-81.5, -82.5, -83.5])


@pytest.mark.parametrize(
    "steps",
    [
        ["t9", "t10", "t11"],
        ["t_0.0", "t_0.25", "t_0.5"],
        ["t0.5", "t1", "t1.5"],
        ["run2_step9", "run2_step10", "run2_step11"],
        ["2024-03-31", "2024-04-01", "2024-04-02"],
        ["0", "5", "10"],
    ],
)
def test_steps_follow_their_numbers(file, tmp_path, steps):
    (tmp_path / "folder").mkdir()
    for i, step in enumerate(steps):
        file(f"{-80 - i},-90\n", f"folder/{step}.csv")
    for path in (tmp_path / "folder", long_table(file, steps, written=[1, 2, 0])):
        networks = load_networks(path)
        assert first_gains(networks) == [-80, -81, -82]
        assert "gaps" not in networks.reading


def test_a_point_that_is_no_decimal_point(file, tmp_path):
    for i in range(11):
        file(f"{-80 - i},-90\n", f"run1.{i + 1}.csv")
    assert first_gains(load_networks(tmp_path)) == [-80 - i for i in range(11)]


@pytest.mark.parametrize("steps", [["morning", "noon", "evening"], ["31/01", "01/02", "02/02"]])
def test_other_names_keep_the_tables_order(file, steps):
    assert first_gains(load_networks(long_table(file, steps, written=[0, 1, 2]))) == [-80, -81, -82]


def test_missing_steps_get_a_note(file, tmp_path):
    (tmp_path / "folder").mkdir()
    for step in (0, 1, 4):
        file(f"{-80 - step},-90\n", f"folder/{step}.csv")
    for path in (tmp_path / "folder", long_table(file, ["0", "1", "4"], written=[0, 1, 2])):
        assert "gaps, as 4" in load_networks(path).reading
        with pytest.warns(UserWarning, match="gaps, as 4.* follows 1.*closed up"):
            gymnasium.make("TPA-Live-v0", gains=path, max_pilots=2)
