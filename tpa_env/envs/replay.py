"""Plans as actions."""

from typing import Any

import gymnasium
import numpy as np

from tpa_env.association import LINK_RULES
from tpa_env.association.base import as_assignment
from tpa_env.association.plans import associate
from tpa_env.envs.games.base import LINK, PILOT, USER
from tpa_env.envs.single import TpaEnv
from tpa_env.errors import TpaError
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check


def plan_actions(env: gymnasium.Env, plan: Assignment) -> list[Any]:
    """The actions that build `plan`, link for link, in an environment that has just been reset.

    They are an expert's actions, for imitation. The environment is left as it was. If it cannot express the
    plan, the error says which link rule or id can.
    """
    base = env.unwrapped
    if not isinstance(base, TpaEnv):
        raise TpaError(f"a plan is played in a single TPA environment, not in a {type(base).__name__}")
    check(base.network, base.rules, plan)
    if base._episodes.ledger["steps"][0] and (
        base._episodes.game.pilots.any() or base._episodes.finished()[0]
    ):
        raise TpaError("a plan is played in a fresh episode: call reset() first")
    plan = as_assignment(plan.pilots, plan.link_pilot, plan.coded)
    actions = _sender_actions(base, plan) if base.actions.grain == USER else _link_actions(base, plan)
    return _until_the_end(base, actions, plan)


def replay(env: gymnasium.Env, plan: Assignment) -> float:
    """Play `plan_actions(env, plan)` in an environment that has just been reset, and sum the rewards."""
    total, actions = 0.0, plan_actions(env, plan)
    for done, action in enumerate(actions, 1):
        _, reward, terminated, truncated, _ = env.step(action)
        total += float(reward)
        if (truncated and not terminated) or (terminated and done < len(actions)):
            raise TpaError("the step cap cut the replay short: raise max_episode_steps")
    return total


def _link_actions(env: TpaEnv, plan: Assignment) -> list[Any]:
    if plan.coded:
        raise _inexpressible(env, plan, "this environment builds uncoded plans, and the plan is coded")
    if env.one_pilot and plan.pilots.sum(axis=1).max() > 1:
        raise TpaError("a UE of this plan sends several pilots, which one_pilot=True forbids")
    pilots = [(plan.link_pilot == t).ravel() for t in range(plan.pilots.shape[1] + 1)]  # the last is empty
    if env.actions.grain == PILOT:
        return [links.astype(np.int8) for links in pilots]
    assert env.actions.grain == LINK
    return [action for links in pilots for action in [*np.flatnonzero(links).tolist(), links.size]]


def _sender_actions(env: TpaEnv, plan: Assignment) -> list[int]:
    options, net = env._episodes.options, env.network
    if options.link_rule is None:
        raise _inexpressible(
            env, plan, "in this id a UE takes its links as it joins, so plans cannot be replayed"
        )
    rule, pilots = options.link_rule(net, env.rules, env.physics, env.rules.topology(net)), plan.pilots.copy()

    def is_expressed() -> bool:
        return _same(rule.plan(pilots if pilots.size else np.zeros((net.ues, 1))), plan)

    if not _are_senders(plan, rule.one_pilot) or not is_expressed():
        raise _inexpressible(env, plan, "this environment's link rule gives the plan's senders other links")
    # Under serve_all, a UE that the plan leaves out must join a pilot that has no room for it.
    for k in np.flatnonzero(rule.topology.any(axis=1) & ~pilots.any(axis=1) & options.serve_all):
        for row in np.eye(pilots.shape[1]):
            pilots[k] = row
            if is_expressed():
                break
        else:
            raise TpaError(f"this plan leaves UE {k} without a pilot: give the environment serve_all=False")
    close = options.shape[0]
    return [action for senders in pilots.T for action in [*np.flatnonzero(senders).tolist(), close]] + [close]


def _until_the_end(env: TpaEnv, actions: list[Any], plan: Assignment) -> list[Any]:
    """The episode may end before the last `actions`. Only the game plays them, so nothing is scored."""
    episodes, saved, played = env._episodes, env.snapshot(), list[Any]()
    try:
        while not episodes.finished()[0]:
            played.append(actions[len(played)])
            episodes.game.step(episodes.actions.checked(played[-1], 1))
        if not _same(env.assignment, plan):
            raise TpaError("the step cap would cut this plan short: raise max_steps")
    finally:
        env.restore(saved)
    return played


def _are_senders(plan: Assignment, one_pilot: bool) -> bool:
    return bool(np.isin(plan.pilots, (0, 1)).all() and not (one_pilot and plan.pilots.sum(axis=1).max() > 1))


def _same(first: Assignment, second: Assignment) -> bool:
    """In a coded plan an RRH decodes over all pilots, so a link's own pilot does not count."""
    if first.coded and second.coded:
        return np.array_equal(first.pilots, second.pilots) and np.array_equal(first.links, second.links)
    return first == second


def _inexpressible(env: TpaEnv, plan: Assignment, cause: str) -> TpaError:
    ways = [
        f"TPA-User-v2 with association={name!r}"
        for name, rule in LINK_RULES.items()
        if _are_senders(plan, rule.one_pilot)
        and _same(associate(env.network, env.rules, plan.pilots, name, physics=env.physics), plan)
    ]
    ways += [] if plan.coded else ["TPA-Link-v2", "TPA-Pilot-v2"]
    if ways:
        return TpaError(f"{cause}; it can be played in {', or '.join(ways)}")
    why = (
        "the rule 'coded' gives other links" if _are_senders(plan, False) else "its pilots are not all 0 or 1"
    )
    return TpaError(f"{cause}; no environment can play this coded plan, as {why}")
