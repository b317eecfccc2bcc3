"""The rates of a plan, in bit/s/Hz."""

from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, whole
from tpa_env.network.network import Network
from tpa_env.physics.dispatch import Engine
from tpa_env.physics.settings import Physics, physics_from, takes_physics
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check_fits


class Scorer:
    """Scores many plans on one network, all on the same fading.

    A rate is (1 - T / frame) log2(1 + SINR) in bit/s/Hz, for a plan that uses T pilots.

    Args:
        physics: How to score. By default, `Physics()`.
        seed: The fading draw. It is the same under any physics.
        threads: How many threads share the draws. The numbers are the same for any count.
        method, power, realizations, estimator, tau_p: You may give these fields of a downlink
            `Physics` in place of `physics`.
    """

    _keeps_fading = True

    @takes_physics
    def __init__(
        self,
        net: Network,
        *,
        physics: Physics | None = None,
        seed: int = 0,
        threads: int = 1,
        method: str | None = None,
        power: Any = None,
        realizations: int | None = None,
        estimator: str | None = None,
        tau_p: int | None = None,
    ) -> None:
        if not isinstance(net, Network):
            raise TpaError(f"a Scorer takes a Network, not {type(net).__name__}")
        self.net = net
        self.physics = physics_from(
            physics, method=method, power=power, realizations=realizations, estimator=estimator, tau_p=tau_p
        )
        threads = whole("threads", threads, 1, limits.WORKERS)
        self._engine = Engine(net, self.physics, whole("seed", seed, 0), self._keeps_fading, threads)

    def rates(self, plan: Assignment) -> np.ndarray:
        """The K rates, in bit/s/Hz. An unserved UE has 0."""
        return self._engine.rates(*self._arrays(plan))

    def powers(self, plan: Assignment) -> np.ndarray:
        """The mean data powers in watts: one for each link in the downlink, and for each UE in the uplink."""
        return self._engine.watts(*self._arrays(plan))

    def uncontaminated(self, plan: Assignment) -> np.ndarray:
        """The K rates if each UE had a pilot to itself, with the plan's links, pilot energy and overhead.

        No plan can do that, so it shows how much pilots can matter.
        """
        return self._engine.uncontaminated(*self._arrays(plan))

    def mse(self, plan: Assignment) -> np.ndarray:
        """The K x M errors of the channel estimates, as `estimation_mse` gives them."""
        return self._engine.errors(*self._arrays(plan))

    def _arrays(self, plan: Assignment) -> tuple[np.ndarray, np.ndarray, bool]:
        check_fits(self.net, plan)
        return plan.pilots, plan.link_pilot, plan.coded


class _SingleUse(Scorer):
    _keeps_fading = False


@takes_physics
def rates(
    net: Network,
    plan: Assignment,
    method: str | None = None,
    power: Any = None,
    realizations: int | None = None,
    seed: int = 0,
    *,
    physics: Physics | None = None,
    threads: int = 1,
    estimator: str | None = None,
    tau_p: int | None = None,
) -> np.ndarray:
    """The K rates of one plan, in bit/s/Hz. `Scorer` explains the options, and gives the same numbers."""
    physics = physics_from(
        physics, method=method, power=power, realizations=realizations, estimator=estimator, tau_p=tau_p
    )
    return _SingleUse(net, physics=physics, seed=seed, threads=threads).rates(plan)


@takes_physics
def estimation_mse(
    net: Network,
    plan: Assignment,
    *,
    physics: Physics | None = None,
    estimator: str | None = None,
    tau_p: int | None = None,
) -> np.ndarray:
    """The K x M mean square errors of the channel estimates, per antenna. Without a link, it is the gain."""
    return Scorer(net, physics=physics, estimator=estimator, tau_p=tau_p).mse(plan)
