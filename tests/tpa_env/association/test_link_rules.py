import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import tpa_env
from tests.helpers import networks, rule_sets
from tpa_env import Physics, Rules, RuleViolation, TpaError, associate
from tpa_env.association import LINK_RULES

UPLINK = Physics(direction="uplink", processing="p-mmse", method="surrogate")
PHYSICS = [Physics(), Physics(power="fair"), Physics(processing="lp-mmse", tau_p=9), UPLINK]
SMALL = tpa_env.scenario("small")
NET = SMALL.network(0)
PILOT = np.arange(8) % 4
seeds = st.integers(0, 999)


def any_pilots(net, rules, seed, one_pilot):
    rng = np.random.default_rng(seed)
    if one_pilot:
        return 1 * (rng.integers(-1, rules.max_pilots, (net.ues, 1)) == np.arange(rules.max_pilots))
    return 1 * (rng.random((net.ues, rules.max_pilots)) < 0.4)


@pytest.mark.parametrize("name", LINK_RULES)
@given(networks, rule_sets, st.sampled_from(PHYSICS), seeds)
def test_every_rule_gives_a_legal_plan_of_the_senders(name, net, rules, physics, seed):
    pilots = any_pilots(net, rules, seed, LINK_RULES[name].one_pilot)
    plan = associate(net, rules, pilots, name, physics=physics)
    tpa_env.check(net, rules, plan)
    assert all(any((column <= given).all() for given in pilots.T) for column in plan.pilots.T)
    if name != "induced":  # there, a sender without a link still keeps RRHs from listening
        assert associate(net, rules, plan.pilots, name, physics=physics) == plan


@given(networks, rule_sets, seeds)
def test_strongest_is_assign_links(net, rules, seed):
    pilot = np.random.default_rng(seed).integers(-1, rules.max_pilots, net.ues)
    assert associate(net, rules, pilot) == tpa_env.assign_links(net, rules, pilot)


def by_gain(net, k, rrhs):
    return sorted(rrhs, key=lambda m: -net.beta[k, m])


@given(networks, rule_sets, seeds)
def test_induced_follows_its_definition(net, rules, seed):
    pilots = any_pilots(net, rules, seed, False)
    topology = rules.topology(net)
    expected = np.full(net.shape, -1)
    for t, senders in enumerate(pilots.T > 0):
        listens = topology[senders].sum(axis=0) <= (rules.kappa or np.inf)
        for k in np.flatnonzero(senders):
            free = np.flatnonzero(topology[k] & listens & (expected[k] < 0))
            expected[k, by_gain(net, k, free)[: rules.kappa_u]] = t
    assert associate(net, rules, pilots, "induced") == tpa_env.Assignment.from_links(expected)


@given(networks, rule_sets, seeds)
def test_coded_follows_its_definition(net, rules, seed):
    pilots = any_pilots(net, rules, seed, False)
    expected = np.zeros(net.shape, bool)
    for m in range(net.rrhs):
        for k in sorted(np.flatnonzero(rules.topology(net)[:, m]), key=lambda k: -net.beta[k, m]):
            rows = pilots[[*np.flatnonzero(expected[:, m]), k]]
            expected[k, m] = np.linalg.matrix_rank(rows) == len(rows)
    for k in range(net.ues):
        room = (rules.kappa_u or 99) * pilots[k].sum()
        expected[k, by_gain(net, k, np.flatnonzero(expected[k]))[room:]] = False
    assert (associate(net, rules, pilots, "coded").links == expected).all()


@pytest.mark.parametrize(("physics", "least"), [(Physics(method="surrogate"), 1.1), (UPLINK, 1.04)])
def test_worth_beats_strongest(physics, least):
    for seed in range(2):
        net = tpa_env.scenario("paper").network(seed, "validation")
        rules = Rules(10)
        plain = tpa_env.make_policy("scalable").solve(net, rules)
        plan = associate(net, rules, plain.pilots, "worth", physics=physics)
        scores = [tpa_env.score(net, rules, each, physics=physics) for each in (plan, plain)]
        assert scores[0] > least * scores[1]


def test_coverage_counts_links():
    net = tpa_env.Network(np.array([[4, 3, 0], [1, 2, 5]]) * 1e-10)
    rules = Rules(1, 1, kappa=1)
    plan = associate(net, rules, [0, 0], "induced")
    assert plan.links.tolist() == [[0, 0, 0], [0, 0, 1]]
    assert [tpa_env.score(net, rules, plan, name) for name in ("coverage", "weight")] == pytest.approx(
        [1 / 5, 1 / 3]
    )


def test_pilots_may_be_numbers_a_matrix_or_tensors():
    matrix = np.eye(4)[PILOT]
    forms = [
        PILOT.tolist(),
        matrix,
        matrix.tolist(),
        torch.tensor(PILOT),
        torch.tensor(matrix, requires_grad=True),
    ]
    plan = tpa_env.assign_links(NET, SMALL.rules, torch.tensor(1.0 * PILOT, requires_grad=True))
    assert all(associate(NET, SMALL.rules, form) == plan for form in forms)


def test_a_users_rule_gives_links_or_a_plan():
    def best_rrh(net, rules, pilots):
        return net.beta == net.beta.max(axis=1, keepdims=True)

    def borrowed(net, rules, pilots, physics):
        return associate(net, rules, pilots, "worth", physics=physics)

    assert (associate(NET, SMALL.rules, PILOT, best_rrh).links == best_rrh(NET, None, None)).all()
    plans = [associate(NET, SMALL.rules, PILOT, rule, physics=UPLINK) for rule in (borrowed, "worth")]
    assert plans[0] == plans[1]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "not None"),
        ("all", "not 'all'"),
        (np.ones((20, 8)), "shape"),
        (np.full((8, 20), np.nan), "other values"),
        (np.ones((8, 20), bool), "broke the rule density"),
        (tpa_env.assign_links(NET, SMALL.rules, np.arange(8) // 2), "who shares"),
    ],
)
def test_nonsense_from_a_users_rule_names_it(answer, cause):
    def mine(net, rules, pilots):
        return answer

    with pytest.raises(TpaError, match=f"the link rule mine .*{cause}"):
        associate(NET, SMALL.rules, PILOT, mine)


@pytest.mark.parametrize(
    ("pilots", "association", "error", "cause"),
    [
        (np.ones((8, 2)), "worth", TpaError, "induced and coded do"),
        (np.full((8, 2), 0.5), "induced", TpaError, "association='coded'"),
        (np.ones((7, 1)), "strongest", TpaError, "each of 8 UEs"),
        (np.arange(8), "strongest", RuleViolation, "over the budget of 4"),
        (PILOT, "worht", TpaError, "did you mean 'worth'"),
        (PILOT, lambda net: None, TpaError, r"must take \(net, rules, pilots\)"),
    ],
)
def test_bad_input_names_its_cause(pilots, association, error, cause):
    with pytest.raises(error, match=cause):
        associate(NET, SMALL.rules, pilots, association)
