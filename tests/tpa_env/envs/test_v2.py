"""The game of TPA-User-v2."""

import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import tpa_env
from tests.helpers import IDS_V2, masked_action, networks, rule_sets
from tests.tpa_env.envs.steps import Step, finish, total_reward
from tpa_env import Physics, Rules, TpaError
from tpa_env.association import LINK_RULES
from tpa_env.envs.observations import KEYS
from tpa_env.envs.single import UserEnvV2
from tpa_env.physics.settings import OBJECTIVES

UPLINK = Physics(direction="uplink", processing="p-mmse", method="surrogate")
PHYSICS = [
    Physics(method="surrogate"),
    Physics(method="uatf", power="sqrt", tau_p=9),
    Physics(method="uatf", estimator="ls"),
    Physics(realizations=8),
    UPLINK,
    Physics(direction="uplink", processing="mmse", method="surrogate", power="fractional", tau_p=8),
]
SMALL = tpa_env.scenario("small")


def make(env_id="TPA-User-v2", seed=0, **options):
    env = gymnasium.make(env_id, **{"scenario": "small", "strict": True, **options})
    env.reset(seed=seed)
    return env


@pytest.mark.parametrize("association", LINK_RULES)
@settings(max_examples=40)
@given(
    networks,
    rule_sets,
    st.sampled_from(PHYSICS),
    st.sampled_from(OBJECTIVES),
    st.booleans(),
    st.booleans(),
    st.integers(0, 99),
)
def test_masked_play_gives_the_rules_plan_and_earns_its_score(
    association, net, rules, physics, reward, dense, serve_all, seed
):
    options = {"association": association, "reward": reward, "dense": dense, "serve_all": serve_all}
    env = make(
        seed=seed, scenario=net, rules=rules, physics=physics, observe=KEYS if seed % 2 else None, **options
    )
    base = env.unwrapped
    rng = np.random.default_rng(seed)
    paid = 0.0
    over = False
    while not over:
        observation, pay, over, truncated, info = env.step(masked_action(env, rng))
        paid = paid + pay
        plan = tpa_env.associate(net, rules, observation["pilots"], association, physics=physics)
        assert observation in env.observation_space and not truncated and info["action_mask"].any()
        expected = tpa_env.score(net, rules, plan, reward, physics=physics, seed=base.fading_seed)
        assert paid == pytest.approx(
            expected if over or (dense and observation["pilots"].any()) else 0, abs=1e-6
        )
        if "rates" in observation:
            rates = tpa_env.rates(net, plan, physics=physics, seed=base.fading_seed)
            assert observation["rates"] == pytest.approx(rates, abs=1e-5)
            assert ((observation["link_pilot"] >= 0) == plan.links).all()
    assert base.assignment == plan and base.score(plan) == pytest.approx(paid, abs=1e-6)
    tpa_env.check(net, rules, plan)
    if serve_all and base.one_pilot:
        assert (observation["pilots"].sum(axis=1) == rules.topology(net).any(axis=1)).all()


@pytest.mark.parametrize("options", [{}, {"processing": "mmse", "power": "fractional"}], ids=str)
def test_correlated_networks_earn_their_score(options):
    env = make(
        scenario="book",
        ues=9,
        rrhs=19,
        max_pilots=3,
        direction="uplink",
        **{"processing": "p-mmse", **options},
    )
    paid = total_reward(finish(env))
    base = env.unwrapped
    assert paid == pytest.approx(
        tpa_env.score(base.network, base.rules, base.assignment, physics=base.physics)
    )


def test_the_mask_forbids_ending_while_a_ue_waits():
    env = make(max_pilots=2)
    free = make(max_pilots=2, serve_all=False)
    closing = [env.unwrapped.action_masks()[-1]]
    closing += [Step(*env.step(action)).info["action_mask"][-1] for action in (0, 8, 1)]
    assert closing == [0, 1, 0, 0]  # an empty pilot, a first sender, and the last pilot twice
    assert [Step(*env.step(k)).terminated for k in range(2, 8)] == [False] * 5 + [True]
    last = Step(*free.step(8))
    assert last.reward == pytest.approx(0.01) and last.terminated and not last.truncated


def test_under_the_induced_rule_links_remain_until_their_pilot_closes():
    net = tpa_env.Network(np.array([[4, 3, 0], [0, 2, 5]]) * 1e-10)
    env = make(scenario=net, rules=Rules(3, 1, kappa=1), association="induced", reward="coverage", dense=True)
    steps = [Step(*env.step(action)) for action in (0, 1, 2, 1, 2, 0, 2)]
    assert [step.reward for step in steps] == [0.5, 0, 0, 0.25, 0, 0.25, 0] and steps[-1].terminated
    assert [step.observation["remaining"].sum() for step in steps] == [4, 4, 2, 2, 1, 1, 0]
    assert steps[4].observation["action_mask"].tolist() == [1, 0, 1]


PLAYERS = [
    *(("scalable", {"association": name}, {"association": name}) for name in LINK_RULES),
    ("least-error", {}, {}),
    ("smwim", {}, {"association": "induced"}),
    ("lrmc", {}, {"association": "coded", "density": 0.2, "max_pilots": 8}),
    ("greedy", {}, {"env_id": "TPA-Link-v2"}),
    ("greedy", {}, {"env_id": "TPA-Pilot-v2"}),
]


@pytest.mark.parametrize(("policy", "own", "options"), PLAYERS, ids=str)
def test_a_methods_plan_comes_back_link_for_link(policy, own, options):
    for seed in range(3):
        env = make(seed=seed, **options)
        base = env.unwrapped
        plan = tpa_env.make_policy(policy, **own).solve(base.network, base.rules)
        before = base.observation()
        actions = tpa_env.plan_actions(env, plan)
        assert data_equivalence(base.observation(), before)
        assert [Step(*env.step(action)).terminated for action in actions] == [False] * (len(actions) - 1) + [
            True
        ]
        assert base.assignment == plan
        env.reset(seed=seed)
        assert tpa_env.replay(env, plan) == pytest.approx(base.score(plan))


@pytest.mark.parametrize("association", ["strongest", "largest", "relative", "worth"])
@given(networks, rule_sets, st.booleans(), st.integers(0, 99))
def test_a_plan_replays_though_the_rules_left_some_ues_out(association, net, rules, serve_all, seed):
    serve_all &= association != "worth"  # there, a UE without links still changes the first drafts
    env = make(scenario=net, rules=rules, association=association, serve_all=serve_all)
    pilot = np.random.default_rng(seed).integers(rules.max_pilots, size=net.ues)
    plan = tpa_env.associate(net, rules, pilot, association)
    tpa_env.replay(env, plan)
    assert env.unwrapped.assignment == plan


@pytest.mark.parametrize("association", LINK_RULES)
@settings(max_examples=40)
@given(networks, rule_sets, st.integers(0, 99))
def test_a_plan_that_random_play_built_replays(association, net, rules, seed):
    env = make(scenario=net, rules=rules, association=association, reward="coverage", serve_all=False)
    earned = total_reward(finish(env, seed))
    plan = env.unwrapped.assignment
    env.reset()
    assert tpa_env.replay(env, plan) == pytest.approx(earned)
    assert env.unwrapped.assignment == plan


@pytest.mark.parametrize(("kappa", "kappa_u"), [(1, None), (2, 3)])
def test_so_does_one_of_the_papers_size_whose_senders_jam(kappa, kappa_u):
    rules = Rules(10, 0.2, kappa, kappa_u)
    env = make(scenario="paper", rules=rules, association="induced", reward="coverage")
    jammed = 0
    for seed in range(6):
        env.reset(seed=seed)
        finish(env, seed)
        plan = env.unwrapped.assignment
        env.reset(seed=seed)
        tpa_env.replay(env, plan)
        assert env.unwrapped.assignment == plan
        if env.unwrapped.observation()["pilots"].sum() > plan.pilots.sum():
            jammed += 1
    assert jammed >= 2


def test_jammers_spare_an_rrh_that_listens():
    """On the second pilot two more UEs must jam RRH 1, but UEs 2 and 3 together would also jam RRH 0."""
    net = tpa_env.Network(np.array([[1, 1, 0], [0, 1, 0], [1, 1, 0], [1, 1, 0], [0, 1, 1]]) * 1e-10)
    rules = Rules(2, 1, kappa=2, kappa_u=None)
    env = make(scenario=net, rules=rules, association="induced")
    plan = tpa_env.associate(net, rules, [[0, 1], [0, 1], [1, 1], [1, 0], [1, 0]], "induced")
    assert plan.link_pilot.tolist() == [[1, -1, -1], [-1, -1, -1], [0, -1, -1], [0, -1, -1], [-1, -1, 0]]
    tpa_env.replay(env, plan)
    assert env.unwrapped.assignment == plan


def test_a_silent_sender_joins_only_where_the_plan_needs_it():
    net = tpa_env.Network(np.array([[4, 3, 0], [0, 2, 0], [0, 0, 1]]) * 1e-10)
    env = make(scenario=net, rules=Rules(1, 1, kappa=1), association="induced")
    whole, jammed, impossible = ([[*row, -1], [-1] * 3, [-1] * 3] for row in ([0, 0], [0, -1], [-1, 0]))
    assert tpa_env.plan_actions(env, tpa_env.Assignment.from_links(whole)) == [0, 3]
    assert tpa_env.plan_actions(env, tpa_env.Assignment.from_links(jammed)) == [0, 1, 3]
    with pytest.raises(TpaError, match="other links; it can be played in TPA-Link-v2"):
        tpa_env.plan_actions(env, tpa_env.Assignment.from_links(impossible))


@pytest.mark.parametrize(
    ("policy", "options", "cause"),
    [
        ("smwim", {"max_pilots": 8}, "association='induced', or TPA-Link-v2"),
        ("scalable", {"association": "relative"}, "association='strongest'"),
        ("scalable", {"env_id": "TPA-User-v1"}, "TPA-User-v2 with association='strongest'"),
        (
            "lrmc",
            {"env_id": "TPA-Link-v2", "density": 0.2, "max_pilots": 8},
            "TPA-User-v2 with association='coded'$",
        ),
        ("mds", {"association": "coded"}, "not all 0 or 1"),
        ("scalable", {"max_steps": 3}, "raise max_steps"),
    ],
    ids=str,
)
def test_a_plan_that_cannot_be_expressed_says_what_would_do(policy, options, cause):
    env = make(**options)
    with pytest.raises(TpaError, match=cause):
        tpa_env.replay(env, tpa_env.make_policy(policy).solve(env.unwrapped.network, env.unwrapped.rules))


def test_a_plan_with_a_silent_ue_needs_serve_all_off():
    env = make()
    with pytest.raises(TpaError, match=r"UE 0 .* serve_all=False"):
        tpa_env.plan_actions(
            env, tpa_env.associate(env.unwrapped.network, SMALL.rules, [-1, 0, 1, 2, 3, 0, 1, 2])
        )


@pytest.mark.parametrize(
    "reward",
    [
        lambda rates, plan: rates.sum() - plan.links.sum() / 20,
        lambda r, p, n: r.sum() - p.links.sum() / n.rrhs,
        lambda network, plan, rates: rates.sum() - plan.links.sum() / network.rrhs,
        lambda rates, plan, rrhs=20: np.array([rates.sum() - plan.links.sum() / rrhs]),
    ],
)
def test_a_reward_may_take_the_plan_and_the_network(reward):
    env = make(reward=reward, dense=True)
    paid = total_reward(finish(env))
    base = env.unwrapped
    rates = tpa_env.rates(base.network, base.assignment, physics=base.physics)
    assert (
        paid == pytest.approx(rates.sum() - base.assignment.links.sum() / 20) == base.score(base.assignment)
    )


@pytest.mark.parametrize("answer", [None, "3", np.nan, -np.inf, np.ones(2), [1.0], 1j])
def test_nonsense_from_a_reward_names_it(answer):
    def energy(rates, plan):
        return answer

    with pytest.raises(TpaError, match="the reward function energy"):
        finish(make(reward=energy))


def test_a_users_link_rule_plays_as_the_named_one_does():
    def mine(net, rules, pilots):
        return tpa_env.associate(net, rules, pilots, "largest")

    assert total_reward(finish(make(association=mine))) == pytest.approx(
        total_reward(finish(make(association="largest")))
    )


@pytest.mark.parametrize(
    "options",
    [{"env_id": env_id} for env_id in IDS_V2]
    + [{"association": "induced"}, {"physics": UPLINK, "spread_deg": 9, "antennas": 2}],
    ids=str,
)
def test_a_snapshot_restores_here_after_a_reset_and_elsewhere(options):
    env, other = (make(seed=seed, dense=True, observe=KEYS, **options) for seed in (0, 1))
    shown = env.step(masked_action(env, np.random.default_rng(0)))[0]
    saved = env.unwrapped.snapshot()
    steps = finish(env)
    for again, snapshot in ((env, saved), (env, saved), (other, pickle.loads(pickle.dumps(saved)))):
        again.unwrapped.restore(snapshot)
        assert data_equivalence(again.unwrapped.observation(), shown, exact=True)
        assert data_equivalence(finish(again), steps, exact=True)
        again.reset()
    with pytest.raises(TpaError, match="same options"):
        make(max_pilots=3).unwrapped.restore(saved)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"physics": UPLINK},
        {"physics": Physics(realizations=8)},
        {"reward": "coverage"},
        {"forecast": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("env_id", IDS_V2)
def test_padding_changes_no_score(env_id, options):
    few = tpa_env.scenario("small", ues=5).network(0)
    mixed = [SMALL.network(0), few, tpa_env.scenario("small", antennas=2, spread_deg=9).network(0)]
    env = make(env_id, scenario=mixed, rules=SMALL.rules, **options)
    for net in [*mixed, few]:
        observation, _ = env.reset(options={"network": net})
        assert observation["active"].tolist() == [1] * net.ues + [0] * (8 - net.ues)
        assert (observation["beta"][net.ues :] == -1).all() and not observation["remaining"][net.ues :].any()
        paid = total_reward(finish(env))
        base = env.unwrapped
        scoring = {"physics": base.physics, "seed": base.fading_seed}
        expected = tpa_env.score(
            net, base.rules, base.assignment, options.get("reward", "fair_rate"), **scoring
        )
        assert paid == pytest.approx(expected, abs=1e-6)


def test_plays_takes_the_new_id_and_its_options():
    @tpa_env.plays("TPA-User-v2", association="worth", observe=["open_senders"])
    def pairs(observation, mask):
        return len(mask) - 1 if observation["open_senders"].sum() == 2 else mask.argmax()

    net = SMALL.network(0)
    plan = tpa_env.make_policy(pairs, physics=UPLINK).solve(net, SMALL.rules)
    assert plan == tpa_env.associate(net, SMALL.rules, np.arange(8) // 2, "worth", physics=UPLINK)
    with pytest.raises(TpaError, match="max_pilots"):
        tpa_env.plays("TPA-User-v2", max_pilots=3)


def test_a_game_without_a_reward_builds_the_same_plan_and_scores_nothing():
    def never(rates):
        raise AssertionError("the plan was scored")

    paid = make(forecast=True)
    unpaid = UserEnvV2.without_reward(scenario="small", reward=never, forecast=True)
    unpaid.reset(seed=0)
    for action in (0, 1, 8, 2, 3, 8, 4, 5, 6, 7):
        paid.step(action)
        step = Step(*unpaid.step(action))
        assert step.reward == 0
    assert step.terminated
    assert unpaid.assignment == paid.unwrapped.assignment
