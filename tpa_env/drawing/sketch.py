"""What a map needs of a plan, as plain data that results can store."""

from typing import Any, NamedTuple

import numpy as np

from tpa_env.network.network import Network
from tpa_env.plan.assignment import Assignment


class Links(NamedTuple):
    """A sketch's links, with one entry for each in every array."""

    ue: np.ndarray
    rrh: np.ndarray
    pilot: np.ndarray
    strength: np.ndarray

    @classmethod
    def of(cls, drawn: dict[str, Any]) -> "Links":
        ue, rrh, pilot, strength = np.reshape(drawn["links"], (-1, 4)).T
        return cls(ue.astype(int), rrh.astype(int), pilot.astype(int), strength)


def sketch(net: Network, plan: Assignment, active: np.ndarray | None = None) -> dict[str, Any]:
    """Positions, and each link as UE, RRH, pilot and its gain over the UE's best; of the `active` UEs."""
    assert net.ue_positions is not None and net.rrh_positions is not None
    rows = slice(None) if active is None else active
    beta = net.beta[rows]
    link_pilot = plan.link_pilot[rows]
    strength = beta / np.maximum(beta.max(axis=1, keepdims=True), 1e-300)
    links = np.argwhere(link_pilot >= 0).tolist()
    return {
        "ues": net.ue_positions[rows].round(1).tolist(),
        "rrhs": net.rrh_positions.round(1).tolist(),
        "wrap_m": net.wrap_m,
        "links": [[k, m, int(link_pilot[k, m]), round(float(strength[k, m]), 4)] for k, m in links],
    }
