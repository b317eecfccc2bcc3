"""Plans as actions."""

from typing import Any

import gymnasium
import numpy as np

from tpa_env.envs.single import TpaEnv
from tpa_env.envs.state import PILOT, USER
from tpa_env.errors import TpaError
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check


def plan_actions(plan: Assignment, whole_pilots: bool = False) -> list[Any]:
    """The Link or Pilot actions that build an uncoded plan. The episode may end before the last ones."""
    pilots = [(plan.link_pilot == t).ravel() for t in np.flatnonzero(plan.pilots.any(axis=0))]
    pilots.append(np.zeros(plan.link_pilot.size, dtype=bool))  # an empty pilot ends the episode
    if whole_pilots:
        return [links.astype(np.int8) for links in pilots]
    return [action for links in pilots for action in [*np.flatnonzero(links).tolist(), links.size]]


def replay(env: gymnasium.Env, plan: Assignment) -> float:
    """Play `plan` in a Link or Pilot environment that has just been reset, and return the summed reward."""
    base = env.unwrapped
    if not isinstance(base, TpaEnv) or base.actions.grain == USER:
        raise TpaError("replay needs a single Link or Pilot environment: only they can express every plan")
    check(base.network, base.rules, plan)
    if plan.coded:
        raise TpaError("a coded plan cannot be replayed: the environments build uncoded plans")
    if base.assignment.links.any():
        raise TpaError("replay needs a fresh episode: call reset() first")
    if base.one_pilot and Assignment.from_links(plan.link_pilot).pilots.sum(axis=1).max() > 1:
        raise TpaError("a UE of this plan sends several pilots, which one_pilot=True forbids")
    total = 0.0
    for action in plan_actions(plan, base.actions.grain == PILOT):
        _, reward, terminated, truncated, _ = env.step(action)
        total += float(reward)
        if truncated:
            raise TpaError("the step cap cut the replay short: raise max_steps")
        if terminated:
            break
    return total
