"""One round's problem. Its value depends on the senders alone: an RRH listens if it hears at most kappa."""

from typing import NamedTuple

import numpy as np


class Round(NamedTuple):
    weights: np.ndarray
    """K x M: the gains of the links that remain, or 1 for each, and 0 elsewhere."""
    topology: np.ndarray
    """All of G: a link that is assigned already still interferes."""
    kappa: int
    bonus: float = 0.0
    """What each listening RRH is worth, beside the weights of its links."""

    @property
    def ceiling(self) -> float:
        """The value if every link could be had."""
        return float(self.weights.sum() + self.bonus * self.weights.any(axis=0).sum())

    def links(self, senders: np.ndarray) -> np.ndarray:
        listens = self.topology[senders].sum(axis=0) <= self.kappa
        return (self.weights > 0) & senders[:, None] & listens

    def value(self, senders: np.ndarray) -> float:
        links = self.links(senders)
        return float(self.weights[links].sum() + self.bonus * links.any(axis=0).sum())

    def gap(self, answer: "Answer") -> float:
        """By what share of the optimum `answer` may fall short."""
        if answer.optimal:
            return 0.0
        return max(0.0, 1 - self.value(answer.senders) / float(min(answer.bound, self.ceiling)))


class Answer(NamedTuple):
    senders: np.ndarray
    optimal: bool
    bound: float
    """No set of senders is worth more."""
