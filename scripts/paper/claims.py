"""Every claim of the paper's results section, as a margin that is above 0 if the claim holds."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tpa_env.extend import fair_rate


class Case(NamedTuple):
    policy: str
    pilots: int = 20
    density: float = 0.75
    kappa: int = 2


BUDGETS = (2, 4, 8, 12, 16, 20, 24, 28, 32, 40)
DENSITIES = (0.3, 0.5, 0.75)
NO_CAP = 60  # pilots
PRINTED = "smwim(objective=listeners)"
RIVALS = ("semi-random", "cell-free-greedy", "structured", "lrmc-semi-random")

SMWIM = Case("smwim")
GREEDY = Case("greedy")
SEMI = Case("semi-random", 15)
CELL_FREE_GREEDY = Case("cell-free-greedy", 15)
STRUCTURED = Case("structured", 16)
LRMC = Case("lrmc-semi-random")
OTHERS = [SEMI, CELL_FREE_GREEDY, STRUCTURED, LRMC]
FIRST_FIGURE = [SMWIM, GREEDY, *OTHERS]


class Reading(NamedTuple):
    """Where the paper can be read in two ways, whether to take the second."""

    printed: bool = False  # sMWIM counts the listening RRHs, as Algorithm 2 is printed
    uncapped: bool = False  # the third figure sets no budget
    fair: bool = False  # "best" is by fair rate, not by sum rate

    def case(self, case: Case) -> Case:
        if self.printed and case.policy == "smwim":
            case = case._replace(policy=PRINTED)
        if self.uncapped:
            case = case._replace(pilots=NO_CAP)
        return case


class Solves(NamedTuple):
    """How a case's plan was found. Each field has one network's value, or an array of each network's."""

    seconds: Any
    pilots_used: Any
    hit_limit: Any


class Measured(NamedTuple):
    """The results under one physics, on the networks `picked`."""

    rates: dict[Case, np.ndarray]  # networks x UEs
    solves: dict[Case, Solves]
    picked: np.ndarray | slice = slice(None)
    reading: Reading = Reading()

    def of(self, case: Case) -> np.ndarray:
        return self.rates[self.reading.case(case)][self.picked]

    def total(self, case: Case) -> float:
        if self.reading.fair:
            return fair_rate(self.of(case)).mean()
        return self.of(case).sum(axis=1).mean()

    def percentile(self, level: float, case: Case) -> float:
        return float(np.percentile(self.of(case), level))

    def above(self, case: Case) -> float:
        return (self.of(case) > 2.5).mean()

    def seconds(self, case: Case) -> float:
        solves = self.solves[self.reading.case(case)]
        return float(np.median(solves.seconds[self.picked]))

    def pilots(self, case: Case) -> float:
        solves = self.solves[self.reading.case(case)]
        return solves.pilots_used[self.picked].mean()


Margin = Callable[[Measured], float]
Figure = Callable[[Measured, Case], float]
TOTAL: Figure = Measured.total


def percentile(level: float) -> Figure:
    return lambda measured, case: measured.percentile(level, case)


def lead(mine: float, theirs: float) -> float:
    """In percent of the larger, which stays finite when a percentile is 0."""
    return 100 * (mine - theirs) / max(mine, theirs, 1e-12)


def beats(figure: Figure, winner: Case, *losers: Case) -> Margin:
    """The winner's lead over the best of the losers."""
    return lambda m: lead(figure(m, winner), max(figure(m, case) for case in losers if case != winner))


def every(margins: Iterable[Margin]) -> Margin:
    listed = list(margins)
    return lambda m: min(margin(m) for margin in listed)


def falling(figure: Figure, cases: Iterable[Case]) -> Margin:
    return every(beats(figure, *pair) for pair in pairwise(cases))


def at(pilots: int) -> list[Case]:
    """All the curves of the second figure at one budget."""
    return [
        *by_density("smwim", pilots),
        *by_density("greedy", pilots),
        *(Case(name, pilots) for name in RIVALS),
    ]


def by_density(policy: str, pilots: int = 20) -> list[Case]:
    return [Case(policy, pilots, density) for density in DENSITIES]


def peaks(case: Case) -> Margin:
    other_budgets = [case._replace(pilots=t) for t in BUDGETS if abs(t - case.pilots) > 1]
    return beats(TOTAL, case, *other_budgets)


def spread(m: Measured, policy: str) -> float:
    return float(np.ptp([m.total(case) for case in by_density(policy)]))


def kappa_claims(name: str) -> dict[str, Margin]:
    one, two, three = (Case(name, kappa=kappa) for kappa in (1, 2, 3))
    return {
        f"{name}: kappa 2 and 3 raise the median rate over kappa 1": every(
            beats(percentile(50), case, one) for case in (two, three)
        ),
        f"{name}: they lower the 10th percentile": beats(percentile(10), one, two, three),
        f"{name}: kappa 2 has the best mean rate": beats(TOTAL, two, one, three),
    }


BEST_BUDGET_CLAIMS: dict[str, Margin] = {
    "T = 15 is semi-random's best budget": peaks(SEMI),
    "And cell-free-greedy's": peaks(CELL_FREE_GREEDY),
}
KAPPA_CLAIMS: dict[str, Margin] = {
    "Fig. 3. At kappa 1, smwim and greedy have the same mean rate (2% less their gap)": lambda m: (
        2 - abs(beats(TOTAL, Case("smwim", kappa=1), Case("greedy", kappa=1))(m))
    ),
    "greedy uses the fewest pilots at kappa 1": every(
        beats(Measured.pilots, Case("greedy", kappa=kappa), Case("greedy", kappa=1)) for kappa in (2, 3)
    ),
    **kappa_claims("smwim"),
    **kappa_claims("greedy"),
}
CLAIMS: dict[str, Margin] = {
    "Fig. 1. smwim has a higher 10th percentile than every rival": beats(percentile(10), SMWIM, *OTHERS),
    "So has greedy": beats(percentile(10), GREEDY, *OTHERS),
    "A weaker claim: smwim has a higher sum rate than semi-random": beats(TOTAL, SMWIM, SEMI),
    "And so has greedy": beats(TOTAL, GREEDY, SEMI),
    "structured has the best 90th percentile": beats(percentile(90), STRUCTURED, *FIRST_FIGURE),
    **BEST_BUDGET_CLAIMS,
    "Fig. 2, sum rate. LRMC's dimension improves semi-random": beats(TOTAL, LRMC, SEMI),
    "The same, with semi-random's own links (T = 20 against 15)": beats(TOTAL, Case("semi-random"), SEMI),
    "At T = 20, smwim with G = 75% is the best": beats(TOTAL, SMWIM, *at(20)),
    "structured beats it at a small T (4)": beats(TOTAL, Case("structured", 4), Case("smwim", 4)),
    "And at a large T (32)": beats(TOTAL, Case("structured", 32), Case("smwim", 32)),
    "At a small T (8), a sparser G is better for smwim": falling(TOTAL, by_density("smwim", 8)),
    "Past T = 12 (at 20), a denser G is better": falling(TOTAL, by_density("smwim")[::-1]),
    "smwim with G = 30% loses from T = 12 to 32": beats(
        TOTAL, Case("smwim", 12, 0.3), Case("smwim", 32, 0.3)
    ),
    "At a very small T (2), semi-random is the best": beats(TOTAL, Case("semi-random", 2), *at(2)),
    "Past T = 24, structured is the best": every(
        beats(TOTAL, Case("structured", t), *at(t)) for t in (28, 32, 40)
    ),
    "At T = 20, greedy beats the rivals": beats(TOTAL, GREEDY, *map(Case, RIVALS)),
    "smwim peaks at T = 20 for G = 75%": peaks(SMWIM),
    "At T = 16 for G = 50%": peaks(Case("smwim", 16, 0.5)),
    "At T = 12 for G = 30%": peaks(Case("smwim", 12, 0.3)),
    **KAPPA_CLAIMS,
    "Fig. 4. smwim's 10th percentile is higher at G = 75% than at 30%": beats(
        percentile(10), SMWIM, Case("smwim", density=0.3)
    ),
    "Its 90th percentile is higher at 30%": beats(percentile(90), Case("smwim", density=0.3), SMWIM),
    "At 30%, more UEs exceed 2.5 bit/s/Hz": beats(Measured.above, Case("smwim", density=0.3), SMWIM),
    "greedy's mean rate varies less with G": lambda m: lead(spread(m, "smwim"), spread(m, "greedy")),
    "smwim has a higher mean rate than greedy": beats(TOTAL, SMWIM, GREEDY),
    "greedy takes less time": beats(Measured.seconds, SMWIM, GREEDY),
}
