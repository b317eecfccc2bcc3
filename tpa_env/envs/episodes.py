"""A batch of episodes: the options of every environment, and the parts that they set up."""

from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.envs import machine
from tpa_env.envs.actions import Actions
from tpa_env.envs.observations import Observer
from tpa_env.envs.referee import Referee, chosen_physics
from tpa_env.envs.rewards import as_reward
from tpa_env.envs.state import SETUP, empty_state, start
from tpa_env.errors import TpaError, choice, flag, whole
from tpa_env.network.network import Network
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, check_pilots
from tpa_env.plan.admission import Caps
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import SPLITS, Source, as_source

Viewer = Callable[[Network, Assignment], np.ndarray]

_OPTIONS = (
    *("scenario", "gains", "split", "rules", "one_pilot", "reward", "dense", "forecast", "physics"),
    *("observe_rates", "strict", "max_steps", "viewer", "render_mode", *PHYSICS_KEYS),
)


class Episodes:
    """`count` episodes side by side. `manual.py` explains the keywords, which every environment takes."""

    def __init__(
        self,
        actions: type[Actions],
        version: int,
        count: int,
        /,
        *,
        scenario: Any = None,
        gains: str | PathLike[str] | None = None,
        split: str = "train",
        rules: Rules | None = None,
        one_pilot: bool = False,
        reward: str | Callable[..., float] = "fair_rate",
        dense: bool = True,
        forecast: bool = False,
        physics: Physics | None = None,
        observe_rates: bool | None = None,
        strict: bool = False,
        max_steps: int | None = None,
        viewer: Viewer | None = None,
        **physics_keywords: Any,
    ) -> None:
        for key in physics_keywords:
            choice("option", key, _OPTIONS)
        if version == 0 and (one_pilot or forecast or observe_rates):
            raise TpaError("one_pilot, forecast and observe_rates are options of the -v1 environments")
        if viewer is not None and not callable(viewer):
            raise TpaError(f"viewer must be a function of a network and a plan, not {viewer!r}")
        self._source, self._split = _source(scenario, gains), choice("split", split, SPLITS)
        self._strict, self._viewer = flag("strict", strict), viewer
        self.rules = self._source.rules if rules is None else rules
        if not isinstance(self.rules, Rules):
            raise TpaError(f"rules must be a tpa_env.Rules, not {type(rules).__name__}")
        self.shape = ues, rrhs = self._source.shape
        self.physics, budget = chosen_physics(physics, physics_keywords), self.rules.max_pilots
        check_pilots(self.physics, budget)
        whole("num_envs", count, 1, limits.BATCH_VALUES // (ues * (rrhs + ues + budget) + 1000))

        self.actions = actions(ues, rrhs)
        max_steps = 2 * self.actions.longest(budget) if max_steps is None else max_steps
        shows_rates = version > 0 if observe_rates is None else flag("observe_rates", observe_rates)
        self._setups = np.zeros(1, SETUP)
        setup = self._setups[0]
        setup["grain"], setup["budget"] = self.actions.grain, budget
        setup["max_steps"] = whole("max_steps", max_steps, 1, 2**62)
        setup["one_pilot"] = self.one_pilot = flag("one_pilot", one_pilot)
        setup["kappa"], setup["kappa_u"], setup["induced"] = Caps.of(self.rules, self.shape)

        self._state = empty_state(count, ues, rrhs, budget)
        self.ledger = self._state.ledger
        when = flag("dense", dense), flag("forecast", forecast), shows_rates
        self.referee = Referee(self._state, self.rules, self.physics, as_reward(reward), *when)
        rates = self.referee.rates if shows_rates else None
        self.observer = Observer(self._state, self.rules, self.physics, version, rates)

    def reset(self, b: int, rng: np.random.Generator, net: Network | None = None) -> None:
        """Start episode `b` on `net`, or on a network that `rng` picks."""
        self.check_network(net)
        network_seed, fading_seed = rng.integers(2**62, size=2).tolist()
        net = net or self._source.network(network_seed, self._split)
        start(self._state, b, self.actions.grain, net, self.rules.topology(net))
        self.referee.start(b, net, fading_seed)
        self.observer.start(b, net)

    def check_network(self, net: Network | None) -> None:
        if net is not None and not (isinstance(net, Network) and net.shape == self.shape):
            raise TpaError(
                f"this environment takes a Network of shape {self.shape}, not {net!r}; "
                "make one for it with scenario=net"
            )

    def step(self, actions: np.ndarray) -> None:
        """Play a row of checked `actions` in each episode. The outcome is in the ledger."""
        if self._strict:
            running = ~self.finished()
            self.actions.refuse_masked(actions[running], self.masks()[running])
        machine.step(self._state, self._setups, actions)
        self.referee.settle()

    def finished(self) -> np.ndarray:
        return self.ledger["terminated"] | self.ledger["truncated"]

    def masks(self) -> np.ndarray:
        """One row of allowed actions for each episode."""
        s = self._state
        return self.actions.masks(
            machine.link_masks(
                s.ledger, s.topology, s.remaining, s.ue_load, s.rrh_load, s.heard, self._setups
            )
        )

    def network(self, b: int) -> Network:
        if b not in self.referee.plans.networks:
            raise TpaError("there is no episode yet: call reset() first")
        return self.referee.plans.networks[b]

    def assignment(self, b: int) -> Assignment:
        self.network(b)
        return Assignment.from_links(self._state.link_pilot[b])

    def score(self, b: int, plan: Assignment) -> float:
        self.network(b)
        return self.referee.score(b, plan)

    def picture(self, b: int) -> np.ndarray:
        if self._viewer is not None:
            return self._viewer(self.network(b), self.assignment(b))
        from tpa_env.drawing.maps import plan_image  # Matplotlib is slow to import

        return plan_image(self.network(b), self.assignment(b))


def _source(scenario: Any, gains: str | PathLike[str] | None) -> Source:
    if gains is None:
        return as_source("paper" if scenario is None else scenario)
    if scenario is not None:
        raise TpaError("give scenario or gains, not both")
    from tpa_env.files.gains.networks import load_networks

    return load_networks(gains)
