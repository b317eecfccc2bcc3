"""Whether a plan obeys the rules. It shares no code with the masks or the policies, to catch their errors."""

import numpy as np

from tpa_env.errors import RuleViolation, first
from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


def check(net: Network, rules: Rules, plan: Assignment) -> None:
    """Raise `RuleViolation`, naming the rule, unless `plan` obeys `rules` on `net`.

    In an uncoded plan a UE sends exactly the pilots of its links. In a coded one, `kappa` and `induced` give
    way to one rule: the pilots of an RRH's linked UEs are linearly independent.
    """
    check_fits(net, plan)
    if plan.pilots_used > rules.max_pilots:
        raise RuleViolation(
            f"max_pilots: the plan uses {plan.pilots_used} pilots, over the budget of {rules.max_pilots}"
        )
    topology = _topology(net, rules)
    if at := first(plan.links & ~topology):
        k, m = at
        rule = "density" if rules.threshold_db is None else "threshold_db"
        raise RuleViolation(f"{rule}: the link of UE {k} and RRH {m} is outside the topology G")
    if plan.coded:
        _check_coded(rules, plan)
    else:
        _check_uncoded(rules, plan, topology)


def check_fits(net: Network, plan: Assignment) -> None:
    """The least that a plan needs to have rates: the network's shape, and links on pilots that are sent."""
    if not isinstance(plan, Assignment):
        raise RuleViolation(f"a plan must be an Assignment, not {type(plan).__name__}")
    if plan.link_pilot.shape != net.shape:
        raise RuleViolation(f"shape: the plan is for {plan.link_pilot.shape}, but the network is {net.shape}")
    ues, rrhs = np.nonzero(plan.links)
    silent = plan.pilots[ues, plan.link_pilot[ues, rrhs]] == 0
    if at := first(silent):
        k, m = ues[at], rrhs[at]
        raise RuleViolation(
            f"link_pilot: RRH {m} listens on pilot {plan.link_pilot[k, m]}, which UE {k} does not send"
        )


def _topology(net: Network, rules: Rules) -> np.ndarray:
    if rules.density is None:
        assert rules.threshold_db is not None
        with np.errstate(divide="ignore"):
            return 10 * np.log10(net.beta) >= rules.threshold_db - 1e-11
    gains = net.beta.ravel()
    count = max(1, round(rules.density * gains.size))
    weakest = np.partition(gains, -count)[-count]
    stronger = gains > weakest
    tied = gains == weakest
    inside = stronger | (tied & (np.cumsum(tied) <= count - stronger.sum()))
    return (inside & (gains > 0)).reshape(net.shape)


def _check_uncoded(rules: Rules, plan: Assignment, topology: np.ndarray) -> None:
    if at := first((plan.pilots != 0) & (plan.pilots != 1)):
        k, t = at
        raise RuleViolation(f"pilots: an uncoded plan is binary, but pilots[{k}, {t}] is {plan.pilots[k, t]}")
    for t, senders in enumerate(plan.pilots.T == 1):
        links = plan.link_pilot == t
        per_ue = links.sum(axis=1)
        per_rrh = links.sum(axis=0)
        if at := first(senders & (per_ue == 0)):
            (k,) = at
            raise RuleViolation(f"pilots: UE {k} sends pilot {t} but has no link on it")
        if rules.kappa_u is not None and per_ue.max() > rules.kappa_u:
            raise RuleViolation(
                f"kappa_u: UE {per_ue.argmax()} has {per_ue.max()} links on pilot {t}, over {rules.kappa_u}"
            )
        if rules.kappa is None:
            continue
        if per_rrh.max() > rules.kappa:
            raise RuleViolation(
                f"kappa: RRH {per_rrh.argmax()} has {per_rrh.max()} links on pilot {t}, over {rules.kappa}"
            )
        heard = np.where(per_rrh > 0, topology[senders].sum(axis=0), 0)
        if rules.induced and heard.max() > rules.kappa:
            raise RuleViolation(
                f"induced: RRH {heard.argmax()} uses pilot {t}, which {heard.max()} of its neighbours send, "
                f"over kappa = {rules.kappa}"
            )


def _check_coded(rules: Rules, plan: Assignment) -> None:
    links = plan.links
    for m in np.flatnonzero(links.any(axis=0)):
        rows = plan.pilots[links[:, m]]
        directions = rows / np.abs(rows).max(axis=1, keepdims=True)  # a row's scale has no say in the rank
        if np.linalg.matrix_rank(directions) < len(rows):
            raise RuleViolation(
                f"coded: the pilots of RRH {m}'s {len(rows)} UEs are not linearly independent"
            )
    if rules.kappa_u is not None:
        sent = np.count_nonzero(plan.pilots, axis=1)
        per_ue = links.sum(axis=1)
        if at := first(per_ue > min(rules.kappa_u, links.shape[1]) * sent):
            (k,) = at
            raise RuleViolation(
                f"kappa_u: UE {k} has {per_ue[k]} links on {sent[k]} pilots, over {rules.kappa_u} for each"
            )
