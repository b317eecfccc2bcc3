"""One episode of a batch, as users see it."""

from typing import Any

import numpy as np
from gymnasium import spaces

from tpa_env.envs.batch import EpisodeBatch, Snapshot
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class EpisodeView:
    """What a user may ask of episode `b` of a `batch`. It holds no state of its own.

    A single environment is such a view, and a vector environment's `call` reaches one for each episode.
    """

    def __init__(self, batch: EpisodeBatch, b: int, render_mode: str | None) -> None:
        self._batch = batch
        self._b = b
        self.render_mode = render_mode
        self.observation_space: spaces.Space = batch.observer.space
        self.action_space: spaces.Space = batch.action_space

    def action_masks(self) -> np.ndarray:
        """Which actions are allowed now, as booleans."""
        return self._batch.game.masks()[self._b]

    def observation(self) -> dict[str, np.ndarray]:
        """What the episode shows now. Call it after `restore`."""
        self._batch.networks.check_started(self._b)
        return self._batch.observer.observe(self._b, copy=True)

    def snapshot(self) -> Snapshot:
        """The episode as it is now, for `restore`. Which networks later resets draw is not part of it."""
        return self._batch.snapshot(self._b)

    def restore(self, saved: Snapshot) -> None:
        """Go back to a `snapshot`, of this episode or of any other with the same options."""
        self._batch.restore(self._b, saved)

    def score(self, plan: Assignment) -> float:
        """The return that `plan` would earn in this episode, on its network and its fading."""
        return self._batch.payments.score(self._b, plan)

    def render(self) -> Any:
        """The plan so far as height x width x 3 bytes, if `render_mode` is "rgb_array"."""
        if not self.render_mode:
            return None
        if viewer := self._batch.options.viewer:
            return viewer(self.network, self.assignment)
        from tpa_env.drawing.maps import plan_image  # Matplotlib is slow to import

        return plan_image(self.network, self.assignment)

    @property
    def assignment(self) -> Assignment:
        """The plan so far, with the open pilot."""
        return self._batch.assignment(self._b)

    @property
    def network(self) -> Network:
        """This episode's network."""
        return self._batch.networks.network(self._b)

    @property
    def rules(self) -> Rules:
        """The rules that every plan obeys."""
        return self._batch.options.rules

    @property
    def physics(self) -> Physics:
        """The physics of the rewards, and of the rates in the observation."""
        return self._batch.options.physics

    @property
    def one_pilot(self) -> bool:
        """Whether a UE may send only one pilot."""
        return self._batch.options.one_pilot

    @property
    def fading_seed(self) -> int:
        """The `seed` with which `rates` repeats this episode's fading."""
        return self._batch.networks.fading_seed(self._b)
