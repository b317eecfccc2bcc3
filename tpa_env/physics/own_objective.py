"""A user's function that scores a plan. It serves as a reward, as an objective and in a search alike."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from tpa_env.errors import ObjectiveError, name_of, one_line
from tpa_env.network.network import as_array

_MEANINGS = {"rates": "rates", "plan": "plan", "net": "net", "network": "net", "rules": "rules"}
_BY_POSITION = ("rates", "plan", "net")


class OwnObjective:
    """A function of `(rates)`, `(rates, plan)` or `(rates, plan, net)`, whose answers are checked.

    Parameters that are all named `rates`, `plan`, `net`, `network` or `rules` may come in any order.
    `needs` has those that it takes, so that a caller can pass None for the others, and save the work.

    Args:
        role: What messages call it.
    """

    def __init__(self, function: Callable[..., Any], role: str = "objective") -> None:
        self._function = function
        self._called = f"the {role} {name_of(function)}"
        required = _required(function)
        positional = [each.name for each in required if each.kind != each.KEYWORD_ONLY]
        self._keywords = [each.name for each in required if each.kind == each.KEYWORD_ONLY]
        if len(required) > 1 and all(each.name in _MEANINGS for each in required):
            self._arguments = [_MEANINGS[name] for name in positional]
        elif len(positional) <= len(_BY_POSITION) and not self._keywords:
            self._arguments = list(_BY_POSITION[: max(1, len(positional))])
        else:
            raise ObjectiveError(f"{self._called} must take (rates), (rates, plan) or (rates, plan, net)")
        self.needs = frozenset([*self._arguments, *(_MEANINGS[name] for name in self._keywords)])

    def __call__(self, net: Any, rules: Any, plan: Any, rates: Any) -> float:
        """The score. Whatever goes wrong in the function raises `ObjectiveError`, and blames no policy."""
        try:
            return self.unguarded(net, rules, plan, rates)
        except ObjectiveError:
            raise
        except Exception as error:
            raise ObjectiveError(f"{self._called} raised {one_line(error)[:300]}") from error

    def unguarded(self, net: Any, rules: Any, plan: Any, rates: Any) -> float:
        """The score. The function's own errors pass as they are."""
        known = {"rates": rates, "plan": plan, "net": net, "rules": rules}
        arguments = [known[name] for name in self._arguments]
        keywords = {name: known[_MEANINGS[name]] for name in self._keywords}
        return self._number(as_array(self._function(*arguments, **keywords)))

    def _number(self, answer: Any) -> float:
        if isinstance(answer, np.ndarray) and answer.size == 1:
            answer = answer.item()
        if isinstance(answer, np.ndarray | np.complexfloating | np.str_) or not hasattr(answer, "__float__"):
            is_array = hasattr(answer, "shape") and np.ndim(answer) > 0
            found = f"an array of shape {answer.shape}" if is_array else repr(answer)
            raise ObjectiveError(f"{self._called} must return one real number, not {found}")
        if not np.isfinite(float(answer)):
            raise ObjectiveError(
                f"{self._called} returned {answer}; it must cope with rates of 0, and with no links"
            )
        return float(answer)


def _required(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # some built-in functions have no signature
        return []
    single = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return [each for each in single if each.default is each.empty]
