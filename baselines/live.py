"""Policies for the live network. Each is a function of `env.unwrapped` that returns the K pilots."""

from typing import Any, cast

import numpy as np
from scipy.optimize import linear_sum_assignment

from tpa_env import Assignment, Network, Task, TpaError, check, make_policy
from tpa_env.extend import LiveEnv, TrainedOn, as_plan, number, whole


class Keep:
    """An arrival takes the pilot that is quietest at its strongest RRH. Nobody else changes."""

    def __call__(self, env: LiveEnv) -> np.ndarray:
        env = cast(LiveEnv, env.unwrapped)
        action = np.zeros(len(env.active), np.int64)
        net = env.active_network
        if net is not None:
            action[env.active] = self._pilots(env, net.beta, env.pilots[env.active])
        return action

    def _pilots(self, env: LiveEnv, beta: np.ndarray, pilot: np.ndarray) -> np.ndarray:
        """The active UEs' pilots, from their gains and their last ones, in which -1 is none."""
        for k in np.flatnonzero(pilot < 0).tolist():
            pilot[k] = _loudness(beta, pilot, k, env.rules.max_pilots).argmin()
        return pilot


class Hysteresis(Keep):
    """As `keep`, and a UE moves if the quietest pilot at its strongest RRH is `db` quieter than its own.

    The UEs decide in the order of their slots, and each sees the moves before its own.
    """

    def __init__(self, db: float = 6) -> None:
        self.db = number("db", db, 0, 300)

    def _pilots(self, env: LiveEnv, beta: np.ndarray, pilot: np.ndarray) -> np.ndarray:
        pilot = super()._pilots(env, beta, pilot)
        margin = 10 ** (self.db / 10)
        for k in range(len(pilot)):
            loudness = _loudness(beta, pilot, k, env.rules.max_pilots)
            if loudness[pilot[k]] > margin * loudness.min():
                pilot[k] = loudness.argmin()
        return pilot


class Resolve(Keep):
    """As `keep`, and every so many steps a static policy solves afresh.

    Its pilots are renamed so that the fewest UEs change. A UE to which it gives several takes that of its
    strongest link, and one that it leaves silent does as in `keep`. The links are the environment's.

    Args:
        policy: What `make_policy` takes. It gets the environment's physics, and its reward if one was given.
        every: It solves at the first step, and then after this many steps each time.
        options: The static policy's own.
    """

    def __init__(self, policy: Any, every: int = 10, **options: Any) -> None:
        self.policy = policy
        self.every = whole("every", every)
        self._options = options
        self.trained_on = TrainedOn.by(make_policy(policy, **options))  # and a mistake shows now
        self._solver: Any = None
        self._told: Any = None  # the physics and the objective for which the solver was made

    def _pilots(self, env: LiveEnv, beta: np.ndarray, pilot: np.ndarray) -> np.ndarray:
        if env.steps % self.every == 0:
            solved = renamed(self._solve(env, beta), pilot, env.rules.max_pilots)
            pilot = np.where(solved >= 0, solved, pilot)
        return super()._pilots(env, beta, pilot)

    def _solve(self, env: LiveEnv, beta: np.ndarray) -> np.ndarray:
        net = env.active_network
        assert net is not None
        if self._told != (env.physics, env.objective):
            self._solver = self._made_for(env, net)
            self._told = (env.physics, env.objective)
        plan = as_plan(net, env.rules, self._solver.solve(net, env.rules, seed=env.steps))
        check(net, env.rules, plan)
        if plan.coded:
            raise TpaError("resolve needs plain pilots, but its policy made a coded plan")
        link_pilot = Assignment.from_links(plan.link_pilot).link_pilot  # numbered without gaps
        best_rrh = np.where(plan.links, beta, -1).argmax(axis=1)
        return link_pilot[np.arange(len(beta)), best_rrh]

    def _made_for(self, env: LiveEnv, net: Network) -> Any:
        if env.objective is None:
            return make_policy(self.policy, physics=env.physics, **self._options)
        task = Task(net, rules=env.rules, physics=env.physics, objective=env.objective)
        return make_policy(self.policy, task=task, **self._options)


def renamed(pilot: np.ndarray, last: np.ndarray, budget: int) -> np.ndarray:
    """The same sharing as `pilot`, under the names with which most UEs keep their `last`. -1 is no pilot."""
    both = (pilot >= 0) & (last >= 0)
    kept = np.zeros((budget, budget))  # how many UEs keep their pilot, if the row takes the column's name
    np.add.at(kept, (pilot[both], last[both]), 1)
    _, names = linear_sum_assignment(kept, maximize=True)
    return np.where(pilot >= 0, names[pilot], -1)


def _loudness(beta: np.ndarray, pilot: np.ndarray, k: int, budget: int) -> np.ndarray:
    """Each pilot's summed gain from the other UEs, at UE k's strongest RRH."""
    heard = beta[:, beta[k].argmax()].copy()
    heard[k] = 0
    return np.bincount(pilot + 1, heard, budget + 1)[1:]
