"""Pilots as a code: a real K x T matrix, improved by gradient from the assignment that a search finds."""

from dataclasses import replace

import numpy as np

from agents.core.extra import require_extra
from agents.core.threads import one_thread
from tpa_env import Assignment, Network, Physics, Policy, Rules, Scorer, TpaError, make_policy
from tpa_env.extend import Caps, fair_rate, log_rates, soft_rates, strongest_first, whole

_JITTER = 0.1  # an assignment is a stationary point, as turning either way costs the same. This leaves it
_STEP = 0.1  # Adam's first step. It falls to 0 along a cosine


class PilotDesign(Policy):
    """Turns `local-search`'s pilots into a real code, by gradient on the fair rate. Its plans are coded.

    Each row has norm 1 and at most kappa_u links, like a UE with one pilot. `info` has the surrogate's fair
    rate for the `assignment` that it began with, and for the `code`, which can be the lower.

    Args:
        steps: Of gradient ascent.
        effort: That of `local-search`.
        physics: What the plans will be scored under: `mr`, or uplink `p-mmse` or `mmse`.
    """

    aim = "fair_rate"
    largest = (100, 250)
    instead = "local-search or scalable"

    def __init__(self, steps: int = 80, effort: float = 1, *, physics: Physics | None = None) -> None:
        self.steps = whole("steps", steps, 1, 10**6)
        self._search = make_policy("local-search", effort=effort, physics=physics)
        self.physics = (physics or Physics()).quick()
        one = np.ones((1, 1))
        try:
            soft_rates(Network([[1e-10]]), replace(self.physics, power=None), one, one)
        except TpaError as error:
            raise TpaError(f"pilot-design cannot serve this physics: {error}") from None
        require_extra()

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        start = self._search.solve(net, rules, int(rng.integers(2**31)))
        if not start.links.any():
            return start.replace(coded=True)
        scorer = Scorer(net, physics=self.physics)

        def score(plan: Assignment) -> float:
            return float(fair_rate(scorer.rates(plan)))

        links = max(_decodable_links(net, rules, start), key=lambda each: score(_coded(start.pilots, each)))
        plan = _coded(start.pilots + _JITTER * rng.standard_normal(start.pilots.shape), links)
        # Optimised powers, and a user's, have no gradient. They stay those of the first plan.
        holds_powers = callable(self.physics.power) or self.physics.optimises_power
        watts = scorer.powers(plan) if holds_powers else None
        plan = _coded(self._ascend(net, plan, watts), links)
        plan.info.update(assignment=score(start), code=score(plan))
        return plan

    def _ascend(self, net: Network, plan: Assignment, watts: np.ndarray | None) -> np.ndarray:
        """K x T pilots, after Adam has climbed the fair rate of `plan`'s links."""
        import torch

        rows = torch.tensor(plan.pilots, requires_grad=True)
        links = torch.tensor(plan.links.astype(float))
        sends = links.amax(dim=1, keepdim=True)
        powers = None if watts is None else torch.tensor(watts)
        optimiser = torch.optim.Adam([rows], lr=_STEP, maximize=True)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, self.steps)
        with one_thread(), torch.enable_grad():
            for _ in range(self.steps):
                optimiser.zero_grad()
                pilots = sends * torch.nn.functional.normalize(rows, dim=1)
                log_rates(soft_rates(net, self.physics, pilots, links, powers)).mean().backward()
                optimiser.step()
                schedule.step()
        return rows.detach().numpy()


def _decodable_links(net: Network, rules: Rules, start: Assignment) -> list[np.ndarray]:
    """Choices of boolean K x M links with at most T at an RRH, where a code's pilots must be independent.

    They come from `start`'s links, or from all of G. Each UE's best goes first, and then the strongest.
    """
    topology = rules.topology(net)
    served = start.links.any(axis=1, keepdims=True)
    caps = Caps.of(rules, net.shape)._replace(kappa=start.pilots_used, induced=False)
    choices = []
    for offered in (start.links, topology & served):
        gains = np.where(offered, net.beta, 0)
        is_best = (gains == gains.max(axis=1, keepdims=True)).ravel()
        order = net.link_order[np.argsort(~is_best[net.link_order], kind="stable")]
        on_one_pilot = np.where(offered, 0, -1)
        choices.append(strongest_first(order, topology, on_one_pilot, caps) == 0)
    return choices


def _coded(rows: np.ndarray, links: np.ndarray) -> Assignment:
    """The plan in which each UE with a link sends its row, scaled to norm 1."""
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    pilots = np.divide(rows, norms, out=np.zeros_like(rows), where=links.any(axis=1, keepdims=True))
    link_pilot = np.where(links, np.abs(pilots).argmax(axis=1)[:, None], -1)
    return Assignment(pilots, link_pilot, coded=True)
