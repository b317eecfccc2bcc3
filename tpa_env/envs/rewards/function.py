"""A user's function as a reward."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.errors import TpaError, name_of
from tpa_env.network.network import as_array

_MEANINGS = {"rates": "rates", "plan": "plan", "net": "net", "network": "net", "rules": "rules"}
_USUAL_ORDER = ["rates", "plan", "net"]


class FunctionReward(Reward):
    """A function of `(rates)`, `(rates, plan)` or `(rates, plan, net)`.

    Parameters that are all named `rates`, `plan`, `net`, `network` or `rules` may come in any order.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._name = f"the reward function {name_of(function)}"
        required = _required_parameters(function)
        positional = [each.name for each in required if each.kind != each.KEYWORD_ONLY]
        self._keywords = [each.name for each in required if each.kind == each.KEYWORD_ONLY]
        if len(required) > 1 and all(each.name in _MEANINGS for each in required):
            self._arguments = [_MEANINGS[name] for name in positional]
        elif len(positional) <= len(_USUAL_ORDER) and not self._keywords:
            self._arguments = _USUAL_ORDER[: max(1, len(positional))]
        else:
            raise TpaError(f"{self._name} must take (rates), (rates, plan) or (rates, plan, net)")
        self.needs_rates = "rates" in (*self._arguments, *self._keywords)

    def score(self, net: Any, rules: Any, plan: Any, rates: np.ndarray) -> float:
        known = {"rates": rates, "plan": plan, "net": net, "rules": rules}
        arguments = [known[name] for name in self._arguments]
        keywords = {name: known[_MEANINGS[name]] for name in self._keywords}
        return self._checked(as_array(self._function(*arguments, **keywords)))

    def score_batch(self, plans: Plans, rates: np.ndarray, wanted: np.ndarray, scores: np.ndarray) -> None:
        if self._arguments != ["rates"] or self._keywords:
            return super().score_batch(plans, rates, wanted, scores)
        for b in wanted.nonzero()[0].tolist():  # without the cost of building the plan
            scores[b] = self.score(None, None, None, rates[plans.rows(b)].copy())

    def _checked(self, answer: Any) -> float:
        if isinstance(answer, np.ndarray) and answer.size == 1:
            answer = answer.item()
        if isinstance(answer, np.ndarray | np.complexfloating | np.str_) or not hasattr(answer, "__float__"):
            is_array = hasattr(answer, "shape") and np.ndim(answer) > 0
            found = f"an array of shape {answer.shape}" if is_array else repr(answer)
            raise TpaError(f"{self._name} must return one real number, not {found}")
        if not np.isfinite(float(answer)):
            raise TpaError(f"{self._name} returned {answer}; it must cope with rates of 0, and with no links")
        return float(answer)


def _required_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # some built-in functions have no signature
        return []
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return [each for each in named if each.default is each.empty]
