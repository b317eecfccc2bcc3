"""Changed copies of networks and plans."""

import numpy as np
import pytest

from tpa_env import Assignment, Radio, TpaError, scenario

NET = scenario("book", ues=4, rrhs=3, antennas=2).network(0).replace(ue_labels="abcd", rrh_labels="xyz")
PLAN = Assignment([[1, 0], [0, 2]], [[0, -1], [1, 1]], coded=True, info={"gap": 0.5})


def differing(first, second):
    names = (vars(first).keys() | vars(second).keys()) - {"link_order"}
    return {name for name in names if not np.array_equal(getattr(first, name), getattr(second, name))}


@pytest.mark.parametrize(
    ("value", "changes"),
    [
        (NET, {}),
        (NET, {"radio": Radio(frame=100)}),
        (NET, {"correlation": None, "wrap_m": None}),
        (PLAN, {"coded": False}),
        (PLAN, {"pilots": np.eye(2)}),
    ],
)
def test_a_copy_differs_in_the_named_fields_alone(value, changes):
    assert differing(value, value.replace(**changes)) == set(changes)


def test_new_gains_are_sorted_anew():
    order = NET.link_order
    assert np.array_equal(NET.replace(beta=1e-22 / NET.beta).link_order, order[::-1])


@pytest.mark.parametrize(
    ("value", "changes", "cause"),
    [
        (NET, {"beta": NET.beta[:2]}, "correlation must be"),
        (NET, {"antennas": 3}, "correlation must be"),
        (NET, {"ue_labels": "ab"}, "ue_labels has 2 names"),
        (NET, {"antenna": 3}, "did you mean 'antennas'"),
        (PLAN, {"pilots": [[1], [1]]}, "not -1 or one of the 1 pilots"),
    ],
)
def test_a_copy_is_checked(value, changes, cause):
    with pytest.raises(TpaError, match=cause):
        value.replace(**changes)


def test_a_subset_keeps_all_that_belongs_to_its_ues():
    part = NET.subset([3, 1])
    assert part.ue_labels == ("d", "b")
    assert differing(NET, part) == {"ues", "beta", "correlation", "ue_positions", "ue_labels"}
    for name in ("beta", "correlation", "ue_positions"):
        assert np.array_equal(getattr(part, name), getattr(NET, name)[[3, 1]])
    assert not differing(NET.subset([1, 3]), NET.subset([False, True, False, True]))


@pytest.mark.parametrize("ues", [[], [4], [-1], [0.5], [True, False], [[0]], [False] * 4, 2])
def test_a_subset_of_ues_that_do_not_exist_is_refused(ues):
    with pytest.raises(TpaError, match=r"at least one UE|numbers from 0 to 3"):
        NET.subset(ues)
