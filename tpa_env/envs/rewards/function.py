"""A user's function as a reward."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.errors import TpaError, name_of
from tpa_env.network.network import as_array

_MEANINGS = {"rates": "rates", "plan": "plan", "net": "net", "network": "net", "rules": "rules"}


class FunctionReward(Reward):
    """A function of `(rates)`, `(rates, plan)` or `(rates, plan, net)`.

    Parameters that are all named `rates`, `plan`, `net`, `network` or `rules` may come in any order.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._name = function, f"the reward function {name_of(function)}"
        try:
            required = [p for p in inspect.signature(function).parameters.values() if _is_required(p)]
        except (TypeError, ValueError):  # some built-in functions have no signature
            required = []
        by_position = [p.name for p in required if p.kind != p.KEYWORD_ONLY]
        self._keywords = [p.name for p in required if p.kind == p.KEYWORD_ONLY]
        if len(required) > 1 and all(p.name in _MEANINGS for p in required):
            self._arguments = [_MEANINGS[name] for name in by_position]
        elif len(by_position) <= 3 and not self._keywords:
            self._arguments = ["rates", "plan", "net"][: max(1, len(by_position))]
        else:
            raise TpaError(f"{self._name} must take (rates), (rates, plan) or (rates, plan, net)")
        self.needs_rates = "rates" in (*self._arguments, *self._keywords)

    def score(self, net: Any, rules: Any, plan: Any, rates: np.ndarray) -> float:
        known = {"rates": rates, "plan": plan, "net": net, "rules": rules}
        keywords = {name: known[_MEANINGS[name]] for name in self._keywords}
        answer = as_array(self._function(*(known[name] for name in self._arguments), **keywords))
        if isinstance(answer, np.ndarray) and answer.size == 1:
            answer = answer.item()
        if isinstance(answer, np.ndarray | np.complexfloating | np.str_) or not hasattr(answer, "__float__"):
            found = (
                f"an array of shape {answer.shape}"
                if np.ndim(answer) and hasattr(answer, "shape")
                else repr(answer)
            )
            raise TpaError(f"{self._name} must return one real number, not {found}")
        if not np.isfinite(float(answer)):
            raise TpaError(f"{self._name} returned {answer}; it must cope with rates of 0, and with no links")
        return float(answer)

    def score_batch(self, plans: Plans, rates: np.ndarray, due: np.ndarray, scores: np.ndarray) -> None:
        if self._arguments != ["rates"] or self._keywords:
            return super().score_batch(plans, rates, due, scores)
        for b in due.nonzero()[0].tolist():  # without the cost of building the plan
            scores[b] = self.score(None, None, None, rates[b, : plans.ues[plans.game.slots[b]]].copy())


def _is_required(parameter: inspect.Parameter) -> bool:
    return parameter.default is parameter.empty and parameter.kind not in (
        parameter.VAR_POSITIONAL,
        parameter.VAR_KEYWORD,
    )
