"""The scores of a batch of whole plans, for environments in which an action may change any part of one."""

from typing import Any

import numpy as np

from tpa_env.association.batch import BatchLinks
from tpa_env.envs.games.base import NOT_ONE_LINK, pilot_type
from tpa_env.envs.rewards.base import Plans, Reward
from tpa_env.network.network import Network
from tpa_env.physics.incremental.batch import BatchRates
from tpa_env.physics.incremental.routes import Batch
from tpa_env.physics.settings import Physics
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class WholePlans:
    """B plans for K UEs, M RRHs and T pilots, which are scored afresh each time, in three stages:

        pilots --link()--> sent, link_pilot --rate()--> rates --apply_reward()--> scores

    `load` the networks, write the `pilots`, and call `score`, which runs all three. A caller may also run
    them one by one, and write an array in place of a stage: its own links, or rates after a price. Each stage
    takes B flags for the `wanted` plans, and leaves the others as they are.

    A network with fewer than K UEs has the first rows, and the `pilots` of the other rows are ignored.

    Args:
        slots: B numbers: which of up to B loaded networks each plan is for. The caller may change them.
        link_rule: As `tpa_env.association.plans.link_rule` returns it.
        one_pilot: Whether the caller gives each UE one pilot at most, which allows quicker kernels.
        with_rates: Whether the caller wants rates even if the reward does not.
    """

    def __init__(
        self,
        slots: np.ndarray,
        shape: tuple[int, int],
        rules: Rules,
        physics: Physics,
        link_rule: Any,
        reward: Reward,
        *,
        one_pilot: bool,
        with_rates: bool = False,
    ) -> None:
        count = len(slots)
        ues, rrhs = shape
        self.slots = slots
        self.pilots = np.zeros((count, ues, rules.max_pilots), np.int8)
        """X: who is put on which pilot."""
        self.sent = np.zeros_like(self.pilots)
        """Who sends it in the plan, in which a UE without a link is silent."""
        self.link_pilot = np.full((count, ues, rrhs), -1, pilot_type(rules.max_pilots))
        self.rates = np.zeros((count, ues))
        self.scores = np.zeros(count)

        self._reward = reward
        self._has_rates = with_rates or reward.needs_rates
        self._networks: dict[int, Network] = {}
        self._any_padding = False
        new_link = np.full(count, NOT_ONE_LINK)
        self._plans = Plans(
            slots=slots,
            pilots=self.sent,
            link_pilot=self.link_pilot,
            new_link=new_link,
            ues=np.zeros(count, np.int64),
            network=self.network,
            rules=rules,
            coded=link_rule.coded,
        )
        self._batch_links = BatchLinks(link_rule, rules, physics, count, shape)
        self._batch_rates = BatchRates(
            physics,
            Batch(slots, self.sent, self.link_pilot, new_link, self.rates),
            one_pilot=one_pilot,
            by_link=False,
            coded=link_rule.coded,
        )

    def load(self, slot: int, net: Network, fading_seed: int) -> None:
        """Network `slot` is now `net`, under the fading of this seed."""
        topology = self._plans.rules.topology(net)
        self._networks[slot] = net
        self._plans.ues[slot] = net.ues
        self._any_padding |= net.ues < self.pilots.shape[1]
        self._batch_links.load(slot, net, topology)
        self._reward.load(self._plans, slot, net, topology)
        if self._has_rates:
            self._batch_rates.load(slot, net, fading_seed)

    def score(self, wanted: np.ndarray) -> np.ndarray:
        """Run all stages, and return `scores`."""
        self.link(wanted)
        if self._has_rates:
            self.rate(wanted)
        self.apply_reward(wanted)
        return self.scores

    def link(self, wanted: np.ndarray) -> None:
        """Write `sent` and `link_pilot`, as the link rule makes them of `pilots`."""
        if self._any_padding:  # a larger network may have left links in the rows that are padding now
            self.link_pilot[wanted] = -1
        self._batch_links.associate(wanted, self.slots, self.pilots, self.link_pilot, self.sent)

    def rate(self, wanted: np.ndarray) -> None:
        """Write the `rates` of `sent` and `link_pilot`."""
        if self._any_padding:
            self.rates[wanted] = 0
        self._batch_rates.update(wanted)

    def apply_reward(self, wanted: np.ndarray) -> None:
        """Write the `scores` of the plans, with their `rates` as they stand."""
        self._reward.score_batch(self._plans, self.rates, wanted, self.scores)

    def network(self, b: int) -> Network:
        return self._networks[self.slots[b]]

    def assignment(self, b: int) -> Assignment:
        """Plan `b` as it was last linked, without its padding."""
        return self._plans.assignment(b)
