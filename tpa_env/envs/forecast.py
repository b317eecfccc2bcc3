"""A partial plan, completed in the best case: each UE that still waits gets a pilot of its own.

The score of the partial plan itself mostly counts the UEs that it serves so far. That of the completed one
changes only by what a step costs: the pilot that it shares, and the links that it leaves out.
"""

from dataclasses import replace

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.network.network import Network
from tpa_env.physics.dispatch import Engine
from tpa_env.physics.incremental.draft import Draft
from tpa_env.physics.model.rate import payload
from tpa_env.physics.settings import Physics
from tpa_env.plan.admission import admitted
from tpa_env.plan.rules import Rules

_ENDLESS_FRAME = 10**9


def check_room(ues: int, budget: int) -> None:
    if ues + budget > limits.PILOTS:
        raise TpaError(
            f"forecast needs a pilot for each of {ues:,} UEs beside the {budget:,} of the budget, "
            f"which is past the limit of {limits.PILOTS:,}"
        )


class Forecast:
    """Completes and rates the partial plans of one episode.

    The made-up pilots are free: pilot energy and overhead are those of T = min(budget, K) pilots. To that
    end the physics gets pilots long enough for everyone at a power that is lower in proportion, and a frame
    without overhead.
    """

    def __init__(self, net: Network, rules: Rules, physics: Physics, seed: int) -> None:
        pilots = min(rules.max_pilots, net.ues)
        length = rules.max_pilots + net.ues
        power = net.radio.pilot_power_w * (physics.tau_p or pilots) / length
        roomy_net = net.replace(radio=replace(net.radio, pilot_power_w=power, frame=_ENDLESS_FRAME))
        roomy_physics = replace(physics, tau_p=length)
        self._draft = Draft(roomy_net, roomy_physics, seed)
        self._engine = Engine(roomy_net, roomy_physics, seed)
        self._payload = payload(pilots, net.radio.frame)
        self._own_pilot = rules.max_pilots + np.arange(net.ues)
        self._alone = admitted(net, rules, np.broadcast_to(self._own_pilot[:, None], net.shape))
        self._links_alone = self._alone >= 0  # K x M: each UE's links if it shares nothing

    def rates(self, placed: np.ndarray, pilots: np.ndarray, link_pilot: np.ndarray) -> np.ndarray:
        """The K rates of a completed plan, from its K x budget `pilots` and K x M `link_pilot` so far.

        `placed` is like `pilots`, but also has the UEs that joined a pilot and got no link.
        """
        waits = placed.sum(axis=1) == 0
        if pilots.sum(axis=1).max() <= 1:  # the quick case
            links = link_pilot >= 0
            links[waits] = self._links_alone[waits]
            pilot = np.where(waits, self._own_pilot, pilots.argmax(axis=1))
            return self._payload * self._draft.rates(pilot, links)
        sent = np.hstack([pilots, np.diag(waits & self._links_alone.any(axis=1))])
        completed = np.where(waits[:, None], self._alone, link_pilot)
        return self._payload * self._engine.rates(sent, completed)
