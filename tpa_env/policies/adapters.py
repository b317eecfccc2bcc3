"""Plain functions as policies."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from tpa_env.envs.options import option_names
from tpa_env.envs.single import ENVS
from tpa_env.envs.versions import VERSIONS
from tpa_env.errors import TpaError, choice
from tpa_env.network.network import Network, as_array
from tpa_env.plan.admission import assign_links
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules
from tpa_env.plan.serving import check_with_remedy, serving_plan
from tpa_env.tasks.task import Task

F = TypeVar("F", bound=Callable[..., Any])

# The benchmark chooses the network, the rules and the physics.
_PLAYERS_OPTIONS = "one_pilot", "observe_rates", "association", "serve_all", "observe", "max_steps"


def plays(
    env_id: str, *, one_pilot: bool = False, observe_rates: bool | None = None, **options: Any
) -> Callable[[F], F]:
    """Mark a function from observation and mask to an action as a policy in the environment `env_id`.

    From `-v1` on, it runs under `physics.quick()`, for the physics that the plans will be scored under.
    Given a task, it plays that task's game, as `gymnasium.make(env_id, task=task)` does.

    Args:
        options: The options that a `-v2` environment had in training, such as `association` and `observe`.
        one_pilot, observe_rates: The options of those names that a `-v1` environment had in training.
    """
    kind = ENVS[choice("environment", env_id, ENVS)]
    options |= {"one_pilot": one_pilot} if one_pilot else {}
    options |= {} if observe_rates is None else {"observe_rates": observe_rates}
    for key in options:
        known = option_names(kind.actions, kind.version, batch=False)
        choice(f"option of plays({env_id!r}):", key, [name for name in known if name in _PLAYERS_OPTIONS])

    def mark(function: F) -> F:
        function.env_id = env_id  # type: ignore[attr-defined]
        function.env_options = options  # type: ignore[attr-defined]
        return function

    return mark


def play(env_id: str, net: Network, rules: Rules, act: Callable[..., Any], **options: Any) -> Assignment:
    """The plan that `act(observation, mask)` builds in one episode on `net`. A masked action raises.

    Args:
        options: The environment's own, such as `physics`.
    """
    options = {"strict": True, **options}
    env = ENVS[choice("environment", env_id, ENVS)].without_reward(scenario=net, rules=rules, **options)
    observation, _ = env.reset(seed=0)
    over = False
    while not over:
        observation, _, terminated, truncated, _ = env.step(act(observation, env.action_masks()))
        over = terminated or truncated
    return env.assignment


class FunctionPolicy:
    """A function `(net, rules)` that returns a plan or K pilot numbers, or one marked by `plays`.

    If the function has a parameter `seed`, it gets the solve's: in an environment, a new one at each step.
    """

    def __init__(
        self, function: Callable[..., Any], options: dict[str, Any], task: Task | None = None
    ) -> None:
        self._function = function
        self._options = options
        self._task = task
        self.aim = getattr(function, "aim", options.get("objective"))
        self.trained_on = getattr(function, "trained_on", None)
        parameters = inspect.signature(function).parameters
        self._seeded = "seed" in parameters
        if "mask" in parameters and not hasattr(function, "env_id"):
            raise TpaError('a function of observation and mask names its environment: @plays("TPA-User-v2")')

    def solve(self, net: Network, rules: Rules, seed: int = 0) -> Assignment:
        if not hasattr(self._function, "env_id"):
            return as_plan(net, rules, self._call((net, rules), seed))
        env_id = self._function.env_id
        options = dict(getattr(self._function, "env_options", {}))
        if self._task is not None and VERSIONS[ENVS[env_id].version].takes_physics:
            options["physics"] = self._task.physics.quick()
        if self._task is not None and self._task.tells_policies and env_id == "TPA-User-v2":
            options.setdefault("association", self._task.association)
        rng = np.random.default_rng(seed)
        return play(env_id, net, rules, lambda *shown: self._call(shown, rng.integers(2**31)), **options)

    def _call(self, arguments: tuple[Any, ...], seed: Any) -> Any:
        return self._function(*arguments, **self._options, **({"seed": int(seed)} if self._seeded else {}))


def as_plan(net: Network, rules: Rules, answer: Any) -> Assignment:
    """A user's answer as a plan. Bare pilot numbers get their links strongest first.

    A pair of K pilot numbers and a K x M serving matrix keeps exactly its links, or raises `RuleViolation`.
    """
    if isinstance(answer, Assignment):
        return answer
    answer = as_array(answer)
    if not isinstance(answer, list | tuple | range | np.ndarray):
        raise TpaError(f"a policy returns an Assignment or K pilot numbers, not {type(answer).__name__}")
    if isinstance(answer, list | tuple) and len(answer) == 2 and np.ndim(answer[1]) == 2:
        plan = serving_plan(net, np.ravel(answer[0]), answer[1])
        check_with_remedy(net, rules, plan)
        return plan
    return assign_links(net, rules, answer)
