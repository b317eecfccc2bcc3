"""Bjornson and Sanguinetti, "Scalable Cell-Free Massive MIMO Systems", 2020."""

import numpy as np

from baselines.peers.base import PilotPicker
from tpa_env import Network


class Scalable(PilotPicker):
    """Each UE takes the quietest pilot at its strongest RRH (Bjornson and Sanguinetti 2020)."""

    def _pilots(self, net: Network, count: int, rng: np.random.Generator) -> np.ndarray:
        pilot, loudness = np.arange(net.ues), net.beta[:count].copy()
        for k in range(count, net.ues):
            pilot[k] = loudness[:, net.beta[k].argmax()].argmin()
            loudness[pilot[k]] += net.beta[k]
        return pilot

    def _published_links(self, net: Network, count: int, pilot: np.ndarray) -> np.ndarray:
        """An RRH serves the strongest UE of each pilot, and those whose master it is."""
        links = np.zeros(net.shape, dtype=bool)
        links[np.arange(net.ues), net.beta.argmax(axis=1)] = True
        for t in range(count):
            senders = np.flatnonzero(pilot == t)
            links[senders[net.beta[senders].argmax(axis=0)], np.arange(net.rrhs)] = True
        return links
