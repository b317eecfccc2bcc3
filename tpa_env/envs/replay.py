"""Plans as actions."""

from typing import Any

import gymnasium
import numpy as np

from tpa_env.association import LINK_RULES
from tpa_env.association.base import LinkRule, as_assignment
from tpa_env.association.induced import Induced
from tpa_env.envs.games.base import PILOT, USER
from tpa_env.envs.jamming import with_jammers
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
    if not _is_fresh(base):
        raise TpaError("a plan is played in a fresh episode: call reset() first")
    plan = as_assignment(plan.pilots, plan.link_pilot, plan.coded)
    actions = _sender_actions(base, plan) if base.actions.action_type == USER else _link_actions(base, plan)
    return _until_the_end(base, actions, plan)


def replay(env: gymnasium.Env, plan: Assignment) -> float:
    """Play `plan_actions(env, plan)` in an environment that has just been reset, and sum the rewards."""
    actions = plan_actions(env, plan)
    total = 0.0
    for played, action in enumerate(actions, 1):
        _, reward, terminated, truncated, _ = env.step(action)
        total += float(reward)
        if (truncated and not terminated) or (terminated and played < len(actions)):
            raise TpaError("the step cap cut the replay short: raise max_episode_steps")
    return total


def _is_fresh(env: TpaEnv) -> bool:
    """Whether no action has had an effect yet. A masked one has none."""
    batch = env._batch
    has_stepped = batch.progress["steps"][0] > 0
    return not (has_stepped and (batch.game.pilots.any() or batch.finished()[0]))


def _link_actions(env: TpaEnv, plan: Assignment) -> list[Any]:
    if plan.coded:
        raise _inexpressible(env, plan, "this environment builds uncoded plans, and the plan is coded")
    if env.one_pilot and plan.pilots.sum(axis=1).max() > 1:
        raise TpaError("a UE of this plan sends several pilots, which one_pilot=True forbids")
    # A last, empty pilot ends the episode.
    links_by_pilot = [(plan.link_pilot == t).ravel() for t in range(plan.pilots.shape[1] + 1)]
    if env.actions.action_type == PILOT:
        return [links.astype(np.int8) for links in links_by_pilot]
    return _one_by_one(links_by_pilot, close=env._batch.actions.largest)


def _sender_actions(env: TpaEnv, plan: Assignment) -> list[int]:
    options = env._batch.options
    if options.link_rule is None:
        raise _inexpressible(
            env, plan, "in this id a UE takes its links as it joins, so plans cannot be replayed"
        )
    rule = _on_network(env, options.link_rule)
    pilots = _pilots_for(rule, plan)
    if pilots is None:
        raise _inexpressible(env, plan, "this environment's link rule gives the plan's senders other links")
    if options.serve_all:
        _place_the_unserved(rule, pilots, plan)
    nobody = np.zeros(len(pilots))
    return _one_by_one([*pilots.T, nobody], close=env._batch.actions.largest)


def _on_network(env: TpaEnv, link_rule: Any) -> LinkRule:
    return link_rule(env.network, env.rules, env.physics, env.rules.topology(env.network))


def _pilots_for(rule: LinkRule, plan: Assignment) -> np.ndarray | None:
    """K x T: who must join which pilot for `rule` to make `plan`, if it can."""
    if not _are_senders(plan, rule.one_pilot):
        return None
    pilots = with_jammers(rule, plan) if isinstance(rule, Induced) and not plan.coded else plan.pilots.copy()
    return pilots if pilots is not None and _makes(rule, pilots, plan) else None


def _place_the_unserved(rule: LinkRule, pilots: np.ndarray, plan: Assignment) -> None:
    """Under `serve_all`, a UE that the plan leaves out must join a pilot that has no room for it."""
    unserved = rule.topology.any(axis=1) & ~pilots.any(axis=1)
    for k in np.flatnonzero(unserved):
        for row in np.eye(pilots.shape[1]):
            pilots[k] = row
            if _makes(rule, pilots, plan):
                break
        else:
            raise TpaError(f"this plan leaves UE {k} without a pilot: give the environment serve_all=False")


def _makes(rule: LinkRule, pilots: np.ndarray, plan: Assignment) -> bool:
    if not pilots.size:  # a rule takes one pilot at least
        pilots = np.zeros((len(pilots), 1))
    return _same(rule.plan(pilots), plan)


def _one_by_one(flags_by_pilot: list[np.ndarray], close: int) -> list[int]:
    """For each pilot, an action for each of its flagged links or UEs, and one that closes it."""
    actions = []
    for flags in flags_by_pilot:
        actions += np.flatnonzero(flags).tolist()
        actions.append(close)
    return actions


def _until_the_end(env: TpaEnv, actions: list[Any], plan: Assignment) -> list[Any]:
    """The episode may end before the last `actions`. Only the game plays them, so nothing is scored."""
    batch = env._batch
    saved = env.snapshot()
    played = 0
    try:
        while not batch.finished()[0]:
            batch.game.step(batch.actions.checked(actions[played], 1))
            played += 1
        if not _same(env.assignment, plan):
            raise TpaError("the step cap would cut this plan short: raise max_steps")
    finally:
        env.restore(saved)
    return actions[:played]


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
        for name, link_rule in LINK_RULES.items()
        if _pilots_for(_on_network(env, link_rule), plan) is not None
    ]
    if not plan.coded:
        ways += ["TPA-Link-v2", "TPA-Pilot-v2"]
    if ways:
        return TpaError(f"{cause}; it can be played in {', or '.join(ways)}")
    is_binary = _are_senders(plan, one_pilot=False)
    why = "the rule 'coded' gives other links" if is_binary else "its pilots are not all 0 or 1"
    return TpaError(f"{cause}; no environment can play this coded plan, as {why}")
