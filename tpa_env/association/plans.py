"""`associate`: a plan from pilots, by a link rule that is named or is the user's own function."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tpa_env import limits
from tpa_env.association import LINK_RULES
from tpa_env.association.base import LinkRule, served_only
from tpa_env.errors import RuleViolation, TpaError, choice, first, name_of, whole
from tpa_env.network.network import Network, as_array, frozen, real_matrix
from tpa_env.physics.settings import Physics, physics_from, takes_physics
from tpa_env.plan.admission import pilot_numbers
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check
from tpa_env.plan.rules import Rules

Association = str | Callable[..., Any]


@takes_physics
def associate(
    net: Network,
    rules: Rules,
    pilots: ArrayLike,
    association: Association = "strongest",
    *,
    physics: Physics | None = None,
) -> Assignment:
    """The legal plan that a link rule makes of the UEs' pilots. A UE that gets no link stays silent.

    Args:
        pilots: K pilot numbers from 0, with -1 for a silent UE; or the K x T matrix of who sends what.
        association: The link rule. Under `induced` and `coded` a UE may send several pilots.
            `strongest` takes all of the topology G, strongest first, while the rules allow.
            `largest` does that with the RRHs that hold 95% of each UE's gain, and `relative` with the UEs to
            which each RRH matters most.
            `worth` chooses links by what each adds under the `physics`.
            `induced` is the paper's: an RRH listens to a pilot if at most kappa of its neighbours send it.
            `coded` lets each RRH take UEs while their rows of `pilots` stay linearly independent.
            Your own function `(net, rules, pilots)` gets the K x T matrix, and the `physics` if it has a
            parameter of that name. It returns boolean K x M links, or a plan.
    """
    if not isinstance(net, Network) or not isinstance(rules, Rules):
        raise TpaError(
            f"associate takes a Network and Rules, not {type(net).__name__} and {type(rules).__name__}"
        )
    rule = link_rule(association)(net, rules, physics_from(physics), rules.topology(net))
    name = association if isinstance(association, str) else name_of(association)
    return rule.plan(_matrix(pilots, rule, name))


def link_rule(association: Association) -> Any:
    """What makes the `LinkRule` of a network, its rules and a physics. It has `one_pilot` and `coded`."""
    if callable(association):
        return _Maker(association)
    return LINK_RULES[choice("association", association, LINK_RULES)]


def _has_rows(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(np.ndim(row) for row in given)
    return getattr(given, "ndim", 1) > 1


def _matrix(pilots: ArrayLike, rule: LinkRule, name: str) -> np.ndarray:
    """The K x T `pilots`, checked, and without unused columns."""
    given = as_array(pilots)
    net = rule.net
    if _has_rows(given):
        sends = frozen("pilots", real_matrix("pilots", given, "UE by pilot"))
        if len(sends) != net.ues:
            raise TpaError(
                f"pilots must have a row for each of {net.ues} UEs, but its shape is {sends.shape}"
            )
        whole("the number of pilots", sends.shape[1], 0, limits.PILOTS)
    else:
        numbers = pilot_numbers(given, net.ues)
        sends = (numbers[:, None] == np.arange(numbers.max() + 1)).astype(float)
    if not rule.coded and (at := first((sends != 0) & (sends != 1))):
        raise TpaError(f"pilots{list(at)} is {sends[at]:g}; only association='coded' takes more than 0 and 1")
    if rule.one_pilot and (at := first(sends.sum(axis=1) > 1)):
        raise TpaError(f"UE {at[0]} sends several pilots, which {name} does not allow; induced and coded do")
    used = sends.any(axis=0)
    if used.sum() > rule.rules.max_pilots:
        raise RuleViolation(
            f"max_pilots: {used.sum()} pilots are sent, over the budget of {rule.rules.max_pilots}"
        )
    return sends[:, used] if used.any() else np.zeros((net.ues, 1))


class _Maker:
    one_pilot = True
    coded = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"the link rule {name_of(function)}"
        signature = inspect.signature(function)
        self.takes_physics = "physics" in signature.parameters
        keywords = {"physics": None} if self.takes_physics else {}
        try:
            signature.bind(None, None, None, **keywords)
        except TypeError:
            raise TpaError(f"{self.name} must take (net, rules, pilots), not {signature}") from None

    def __call__(self, net: Network, rules: Rules, physics: Physics, topology: np.ndarray) -> LinkRule:
        return _UsersRule(self, net, rules, physics, topology)


class _UsersRule(LinkRule):
    """A user's function, whose answer is checked each time."""

    def __init__(self, maker: _Maker, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._maker = maker

    def link_pilot(self, pilots: np.ndarray) -> np.ndarray:
        maker = self._maker
        net = self.net
        sends = pilots.any(axis=1, keepdims=True)
        extra = {"physics": self.physics} if maker.takes_physics else {}
        answer = maker.function(net, self.rules, pilots.astype(np.int64), **extra)
        links = self._links_of(answer)
        # A rule that looks at the gains alone also names links for the UEs that do not send yet.
        link_pilot = np.where(links & sends, pilots.argmax(axis=1)[:, None], -1)
        plan = Assignment.from_links(link_pilot)
        if isinstance(answer, Assignment) and not _same_sharing(answer, plan):
            raise TpaError(f"{maker.name} changed who shares a pilot; it may only choose the links")
        try:
            check(net, self.rules, plan)
        except RuleViolation as error:
            raise RuleViolation(f"{maker.name} broke the rule {error}") from None
        return link_pilot

    def _links_of(self, answer: Any) -> np.ndarray:
        """The boolean K x M links in the function's answer."""
        shape = self.net.shape
        links = np.asarray(as_array(answer.links if isinstance(answer, Assignment) else answer), object)
        if links.ndim == 0:
            found = repr(answer)
        elif links.shape != shape:
            found = f"an array of shape {links.shape}"
        elif not np.isin(links, (0, 1)).all():
            found = "other values than 0 and 1"
        else:
            return links.astype(bool)
        raise TpaError(f"{self._maker.name} must return a plan or boolean {shape} links, not {found}")


def _same_sharing(first: Assignment, second: Assignment) -> bool:
    sent = served_only(first.pilots, first.link_pilot)
    return np.array_equal(sent @ sent.T, second.pilots @ second.pilots.T)
