import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import networks, rule_sets
from tpa_env import Assignment, Network, Rules, RuleViolation, TpaError, assign_links, check

NET = Network(np.array([[9, 8, 1], [7, 6, 2], [5, 4, 3]]) * 1e-10)
FREE = {"density": 1, "kappa": None, "kappa_u": None}
SHARED = [[1], [1], [0]]


@pytest.mark.parametrize(
    ("rule", "plan", "cause"),
    [
        ({"max_pilots": 1}, Assignment(np.eye(3)[:, :2], [[0, -1, -1], [1, -1, -1], [-1] * 3]), "max_pilots"),
        ({"density": 0.5}, Assignment(SHARED, [[-1, -1, 0], [0, -1, -1], [-1] * 3]), "density"),
        ({"kappa": 1}, Assignment(SHARED, [[0, -1, -1], [0, -1, -1], [-1] * 3]), "kappa: RRH 0"),
        ({"kappa_u": 1}, Assignment(SHARED, [[0, 0, -1], [0, -1, -1], [-1] * 3]), "kappa_u: UE 0"),
        ({"kappa": 1, "induced": True}, Assignment(SHARED, [[0, -1, -1], [-1, 0, -1], [-1] * 3]), "induced"),
        ({"kappa_u": 1}, Assignment(SHARED, [[0, 0, -1], [-1] * 3, [-1] * 3], coded=True), "kappa_u"),
    ],
)
def test_each_rule_is_named_when_it_alone_is_broken(rule, plan, cause):
    check(NET, Rules(**FREE), plan)
    with pytest.raises(RuleViolation, match=cause):
        check(NET, Rules(**FREE | rule), plan)


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (Assignment(SHARED, [[0, -1, -1], [-1] * 3, [-1] * 3]), "UE 1 sends pilot 0 but has no link"),
        (Assignment(SHARED, [[0, -1, -1]] * 3), "UE 2 does not send"),
        (Assignment([[0.5]] * 3, [[0, -1, -1]] * 3), "binary"),
        (Assignment([[1, 1], [1, 1], [1, 0]], [[0, -1, -1]] * 3, coded=True), "independent"),
        (Assignment([[1]], [[0]]), "shape"),
    ],
)
def test_malformed_plans_break_any_rules(plan, cause):
    with pytest.raises(RuleViolation, match=cause):
        check(NET, Rules(**FREE), plan)


def test_topology_by_share_or_threshold_leaves_out_zero_gains():
    net = Network([[1e-9, 1e-10], [1e-11, 0]])
    assert Rules(density=0.5).topology(net).tolist() == [[True, True], [False, False]]
    assert Rules(density=1).topology(net).sum() == 3
    assert Rules(threshold_db=-100).topology(net).tolist() == [[True, True], [False, False]]


@given(networks, rule_sets, st.integers(0, 99))
def test_strongest_first_matches_asking_the_check_about_each_link(net, rules, seed):
    pilot = np.random.default_rng(seed).integers(rules.max_pilots, size=net.ues)
    links = np.full(net.shape, -1)
    for link in np.argsort(-net.beta, axis=None, kind="stable"):
        k, m = divmod(link, net.rrhs)
        links[k, m] = pilot[k]
        try:
            check(net, rules, Assignment.from_links(links))
        except RuleViolation:
            links[k, m] = -1
    assert assign_links(net, rules, pilot) == Assignment.from_links(links)


@pytest.mark.parametrize(
    "rule",
    [
        {"max_pilots": 0},
        {"max_pilots": 2.5},
        {"density": 0},
        {"density": 75},
        {"kappa": 0},
        {"induced": "no"},
    ],
)
def test_impossible_rules_are_refused(rule):
    with pytest.raises(TpaError, match=next(iter(rule))):
        Rules(**rule)
