"""One episode of a batch, as users see it."""

from typing import Any

import numpy as np

from tpa_env.envs.episodes import Episodes, Snapshot
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class Episode:
    """What a user may ask of one episode. A single environment is one, and a batch's `call` reaches each."""

    def __init__(self, episodes: Episodes, b: int, render_mode: str | None) -> None:
        self._episodes, self._b, self.render_mode = episodes, b, render_mode

    def action_masks(self) -> np.ndarray:
        """Which actions are allowed now, as booleans."""
        return self._episodes.game.masks()[self._b]

    def observation(self) -> dict[str, np.ndarray]:
        """What the episode shows now. Call it after `restore`."""
        self._episodes.networks.check_started(self._b)
        return self._episodes.observer.observe(self._b, copy=True)

    def snapshot(self) -> Snapshot:
        """The episode as it is now, for `restore`. Which networks later resets draw is not part of it."""
        return self._episodes.snapshot(self._b)

    def restore(self, saved: Snapshot) -> None:
        """Go back to a `snapshot`, of this episode or of any other with the same options."""
        self._episodes.restore(self._b, saved)

    def score(self, plan: Assignment) -> float:
        """The return that `plan` would earn in this episode, on its network and its fading."""
        return self._episodes.referee.score(self._b, plan)

    def render(self) -> Any:
        """The plan so far as height x width x 3 bytes, if `render_mode` is "rgb_array"."""
        if not self.render_mode:
            return None
        if viewer := self._episodes.options.viewer:
            return viewer(self.network, self.assignment)
        from tpa_env.drawing.maps import plan_image  # Matplotlib is slow to import

        return plan_image(self.network, self.assignment)

    @property
    def assignment(self) -> Assignment:
        """The plan so far, with the open pilot."""
        return self._episodes.assignment(self._b)

    @property
    def network(self) -> Network:
        """This episode's network."""
        return self._episodes.networks.network(self._b)

    @property
    def rules(self) -> Rules:
        """The rules that every plan obeys."""
        return self._episodes.options.rules

    @property
    def physics(self) -> Physics:
        """The physics of the rewards, and of the rates in the observation."""
        return self._episodes.options.physics

    @property
    def one_pilot(self) -> bool:
        """Whether a UE may send only one pilot."""
        return self._episodes.options.one_pilot

    @property
    def fading_seed(self) -> int:
        """The `seed` with which `rates` repeats this episode's fading."""
        return self._episodes.networks.fading_seed(self._b)
