"""One round's problem. Its value depends on the senders alone: an RRH listens if it hears at most kappa."""

from typing import NamedTuple

import numpy as np


class Round(NamedTuple):
    weights: np.ndarray
    """K x M: the gains of the links that remain, and 0 elsewhere."""
    topology: np.ndarray
    """All of G: a link that is assigned already still interferes."""
    kappa: int

    def links(self, senders: np.ndarray) -> np.ndarray:
        listens = self.topology[senders].sum(axis=0) <= self.kappa
        return (self.weights > 0) & senders[:, None] & listens

    def value(self, senders: np.ndarray) -> float:
        return float(self.weights[self.links(senders)].sum())


class Answer(NamedTuple):
    senders: np.ndarray
    optimal: bool
    bound: float
    """No set of senders is worth more."""
