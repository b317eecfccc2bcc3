"""`Physics`: all that says how a plan is scored, as one checked value."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from tpa_env import limits
from tpa_env.errors import TpaError, UnknownOption, choice, name_of, whole
from tpa_env.physics.model.filters import FILTERS
from tpa_env.physics.model.power import fixed, optimised

DIRECTIONS = ("downlink", "uplink")
METHODS = ("ergodic", "uatf", "surrogate")
ESTIMATORS = ("joint", "per-pilot", "ls")
RATE_OBJECTIVES = ("fair_rate", "sum_rate", "min_rate")
OBJECTIVES = (*RATE_OBJECTIVES, "weight", "coverage")
RRH_POWER_RULES = ("proportional", "sqrt", "equal")
"""The downlink power rules that an RRH applies from its own gains alone."""
UPLINK_POWERS = (*fixed.UPLINK, *optimised.RULES)
POWER_RULES = (*UPLINK_POWERS, *(rule for kind in FILTERS.values() for rule in kind.downlink_powers))
_QUICK_DRAWS = 16  # one block of the kernels: fewer would cost as much
_P = ParamSpec("_P")
_R = TypeVar("_R")


@dataclass(frozen=True, kw_only=True, eq=False)
class Physics:
    """How plans are scored. The default is the paper's: downlink conjugate beamforming.

    Scorers, environments, policies and benchmarks all take one. A combination that is not supported
    raises `TpaError`. `str(physics)` names it in words. Properties such as `centralised` and
    `links_cost_power` say what kind of physics it is, so that a policy need not know every filter's name.

    Args:
        direction: `downlink` or `uplink`. Each gets all of the frame that the pilots leave.
        processing: The filter: `mr` (maximum ratio) or `lp-mmse` at each RRH, or `p-mmse` or `mmse` over
            all of a UE's RRHs at once.
        method: `ergodic`, the mean rate over draws of the fading; `uatf`, the use-and-then-forget bound; or
            `surrogate`, a quick formula that ranks plans much as `ergodic` does.
        power: The rule for data power. None is the default for the direction and filter. A function
            `(net, plan)` gives watts itself: K x M in the downlink, and K in the uplink.
        realizations: How many draws, wherever the rate has no closed form.
        estimator: `joint` LMMSE over all pilots, the paper's `per-pilot` MMSE, or `ls` (least squares).
        tau_p: A fixed pilot length, in samples. By default it is T, the number of pilots that the plan uses.
    """

    direction: str = "downlink"
    processing: str = "mr"
    method: str = "ergodic"
    power: str | Callable[..., Any] | None = None
    realizations: int = 1000
    estimator: str = "joint"
    tau_p: int | None = None

    def __post_init__(self) -> None:
        choice("direction", self.direction, DIRECTIONS)
        choice("processing", self.processing, FILTERS)
        choice("rate method", self.method, METHODS)
        choice("estimator", self.estimator, ESTIMATORS)
        # Plain Python values, so that equal physics print, hash and save alike.
        self.__dict__["realizations"] = whole("realizations", self.realizations, 1, limits.REALIZATIONS)
        if self.tau_p is not None:
            self.__dict__["tau_p"] = whole("tau_p", self.tau_p, 1, 10**9)

        name = f"{self.direction} {self.processing}"
        if not callable(self.power_rule):
            choice(f"power rule for {name}:", self.power_rule, self._power_rules)
        if self.method == "surrogate" and not self.has_surrogate:
            raise TpaError(f"{name} has no surrogate; use the method ergodic or uatf")
        if self.centralised and self.estimator != "joint":
            raise TpaError(
                f"{self.processing} needs the joint estimator, not {self.estimator}: it also estimates "
                "channels that have no link, and so no pilot of their own"
            )

    @property
    def _power_rules(self) -> tuple[str, ...]:
        return UPLINK_POWERS if self.uplink else FILTERS[self.processing].downlink_powers

    @property
    def power_rule(self) -> str | Callable[..., Any]:
        """`power`, with the default filled in."""
        return self._power_rules[0] if self.power is None else self.power

    @property
    def uplink(self) -> bool:
        """Whether the UEs send the data."""
        return self.direction == "uplink"

    @property
    def centralised(self) -> bool:
        """Whether a UE's RRHs share one filter over all their antennas."""
        return FILTERS[self.processing].centralised

    @property
    def local(self) -> bool:
        """Whether each RRH filters alone."""
        return not self.centralised

    @property
    def matched(self) -> bool:
        """Whether the filter is maximum ratio, which is the channel estimate itself."""
        return FILTERS[self.processing].matched

    @property
    def has_surrogate(self) -> bool:
        """Whether this direction and filter take the method `surrogate`."""
        return self.matched or (self.uplink and FILTERS[self.processing].suppresses is not None)

    @property
    def uatf(self) -> bool:
        """Whether the rate is the use-and-then-forget bound, in which a UE's own variance interferes."""
        return self.method == "uatf"

    @property
    def closed_form(self) -> bool:
        """Whether the rate is a formula, which takes no draws of the fading."""
        return self.method == "surrogate" or (self.uatf and self.matched)

    @property
    def least_squares(self) -> bool:
        """Whether channels are estimated by least squares, and not by an MMSE estimator."""
        return self.estimator == "ls"

    @property
    def optimises_power(self) -> bool:
        """Whether powers are optimised for each plan, which costs far more than its rates do."""
        return self.power_rule in optimised.RULES

    @property
    def fractional_power(self) -> bool:
        """Whether the power rule is the one that favours weak UEs."""
        return self.power_rule == "fractional"

    @property
    def links_cost_power(self) -> bool:
        """Whether each link takes a share of its RRH's power, so that a weak link can do harm."""
        return not self.uplink and self.local and not self.optimises_power

    @property
    def splits_by_rrh(self) -> bool:
        """Whether each RRH forms conjugate beams from its own gains alone, as in the paper."""
        return not self.uplink and self.matched and self.power_rule in RRH_POWER_RULES

    @property
    def rrh_power_rule(self) -> str:
        """The power rule if it is `sqrt` or `equal`, which an RRH can apply alone, or else `proportional`."""
        return str(self.power_rule) if self.power_rule in RRH_POWER_RULES else RRH_POWER_RULES[0]

    def quick(self) -> "Physics":
        """What to search or train on: the surrogate, or where there is none, the rate on 16 fixed draws."""
        if self.closed_form:
            return self
        if self.has_surrogate and not self.uatf:
            return replace(self, method="surrogate")
        return replace(self, realizations=min(self.realizations, _QUICK_DRAWS))

    def nearest_conjugate(self) -> "Physics":
        """The nearest physics whose rates follow one link's change quickly: downlink `mr` in closed form."""
        return Physics(
            method="uatf" if self.uatf else "surrogate", power=self.rrh_power_rule, tau_p=self.tau_p
        )

    def to_dict(self) -> dict[str, Any]:
        """The fields, with the power rule filled in: `Physics(**physics.to_dict()) == physics`."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"power": self.power_rule}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Physics) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(self.to_dict().values()))

    def __str__(self) -> str:
        power = self.power_rule
        power = power if isinstance(power, str) else name_of(power)
        words = [f"{self.direction} {self.processing}", f"{self.method} rate", f"{power} power"]
        if self.estimator != "joint":
            words.append(f"{self.estimator} estimator")
        if self.tau_p is not None:
            words.append(f"tau_p {self.tau_p}")
        return ", ".join(words)


PHYSICS_KEYS = tuple(field.name for field in fields(Physics))


def physics_from(physics: Physics | None, **keywords: Any) -> Physics:
    """`physics`, or else the one that the `keywords` spell out. None is a keyword that was not given."""
    given = {choice("option", key, PHYSICS_KEYS): value for key, value in keywords.items()}
    given = {key: value for key, value in given.items() if value is not None}
    if physics is None:
        return Physics(**given)
    if not isinstance(physics, Physics):
        raise TpaError(f"physics must be a tpa_env.Physics, not {type(physics).__name__}")
    if given:
        raise TpaError(f"give physics or {', '.join(given)}, not both: Physics takes that option too")
    return physics


def check_keywords(who: str, given: dict[str, Any], known: Collection[str]) -> None:
    """Refuse keywords that `who` does not take. If they are fields of `Physics`, say how to pass them."""
    for key in given:
        try:
            choice("option", key, known)
        except TpaError as error:
            advice = f"pass physics={_as_call(given)}" if key in PHYSICS_KEYS else error
            raise UnknownOption(f"{who} got an unexpected keyword argument {key!r}: {advice}") from None


def _as_call(keywords: dict[str, Any]) -> str:
    """The call of `Physics` that takes those of the `keywords` which are its fields."""
    arguments = []
    for name, value in keywords.items():
        if name in PHYSICS_KEYS:
            shown = repr(value) if isinstance(value, str | int) else "..."
            arguments.append(f"{name}={shown}")
    return f"tpa_env.Physics({', '.join(arguments)})"


def takes_physics(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Give a function with a parameter `physics` the errors of `check_keywords`, in place of Python's."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]
    who = function.__qualname__.removesuffix(".__init__")

    @wraps(function)
    def checked(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        if keywords:
            check_keywords(who, keywords, known)
        return function(*arguments, **keywords)

    return checked


def check_pilots(physics: Physics, count: int) -> None:
    """Refuse more orthogonal pilots than a fixed pilot length can carry."""
    if physics.tau_p is not None and count > physics.tau_p:
        raise TpaError(f"tau_p = {physics.tau_p} samples cannot carry {count} orthogonal pilots")
