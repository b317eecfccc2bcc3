"""`TPA-Live-v0`."""

from typing import Any, Self

import gymnasium
import numpy as np

from tpa_env.association.plans import Association
from tpa_env.envs.arguments import METADATA, read_render_mode, read_reset_options
from tpa_env.envs.keys import Observation
from tpa_env.envs.live.game import LiveGame
from tpa_env.envs.live.options import read_options
from tpa_env.envs.live.state import Snapshot, State
from tpa_env.envs.signature import check_snapshot
from tpa_env.errors import TpaError
from tpa_env.network.network import Network
from tpa_env.physics.settings import Physics
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.rules import Rules


class LiveEnv(gymnasium.Env):
    """`TPA-Live-v0`: keep good pilots while users (UEs) move, leave and arrive.

    There are K slots, each empty or with a UE, M radio heads (RRHs) and T pilots. At each step every UE is
    given a pilot, and a link rule works out its links. Movement, arrivals and fading, together called a
    trace, come from the seed alone, so no action can change them.

    Action:
        `MultiDiscrete([T] * K)`: a pilot for each slot. The pilot of an empty slot is ignored.

    Observation:
        beta, correlation: As in `TPA-User-v2`. They show the network that the next action will be scored
            on, in which an empty slot has no path.
        pilots: K x T, 0 or 1. The last pilots. A new UE has none.
        active, new: K, 0 or 1. The slots that have a UE, and those whose UE has just arrived.

    Reward:
        The objective of the active UEs' rates after the price, or 0 if there is no UE. `info` has those K
        `rates`, K flags for the UEs that were `scored`, and K flags for those that `changed` their pilots.

    Args:
        horizon: The episode is truncated after this many steps: 100, or all of your own trace. With 1, the
            task is to choose all pilots at once.
        step_s: The seconds in a step, 1 by default.
        speeds_mps: Each arrival draws its speed uniformly from this range, by default (1, 10). Its heading
            starts uniform, and gains Gaussian noise of 0.1 rad at each step.
        stay_s, gap_s: A slot is full, then empty, for geometric times with these means, by default 60 and 10.
            With `stay_s=None` nobody leaves, and with `gap_s=0` the next UE comes at once. An episode starts
            in the steady state.
        price: The share of its rate that a UE loses in a step in which its pilot changed, 0.1 by default.
            An arrival pays nothing, and links change for free.
        scenario, gains: The UEs of a scenario move on its square, whose edges meet. A list of networks, or a
            stack or folder of `gains`, is read as steps in time, in which a UE with no path is absent.
        observe: The observation's keys that you want. It also takes `topology`, `physics` and `rates`.
        task, split, holdout, association, reward, viewer, rules, physics: As in `TPA-User-v2`. So are the
            keywords that change the rules, the physics and the scenario. A task on links has no price.

    `reset(options={"trace": n})` plays trace number n of the split, as `tpa live` does.
    """

    metadata = METADATA

    def __init__(self, render_mode: str | None = None, **options: Any) -> None:
        self._join(LiveGame(read_options(options)), render_mode)

    @classmethod
    def sharing(cls, game: LiveGame, render_mode: str | None) -> Self:
        """One of several episodes of the same game."""
        env = cls.__new__(cls)
        env._join(game, render_mode)
        return env

    def _join(self, game: LiveGame, render_mode: str | None) -> None:
        self._game = game
        self._options = game.options
        self._current: Snapshot | None = None
        self.metadata = dict(self.metadata)
        self.render_mode = read_render_mode(render_mode)
        self.observation_space = game.observer.space
        self.action_space = game.actions.space()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode on a new trace, or on `options["trace"]`."""
        trace = self._game.checked_trace(read_reset_options(options, "trace")["trace"])
        super().reset(seed=seed)
        number, fading_seed = self.np_random.integers(2**62, size=2).tolist()
        state = self._game.start(number if trace is None else trace, fading_seed)
        self._current = Snapshot(self._game.signature, state)
        nobody = np.zeros(len(state.rates), bool)
        return self.observation(), _info(state.rates, nobody, nobody)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Score these pilots on the present network, and then let the UEs move on."""
        horizon = self.horizon
        before = None if self._current is None else self._current._state
        if before is None or before.frame.step >= horizon:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")
        after, outcome = self._game.step(before, self._checked(action))
        self._current = Snapshot(self._game.signature, after)
        info = _info(outcome.rates, before.frame.active, outcome.changed)
        truncated = after.frame.step >= horizon
        return self._game.observer.observe(after), outcome.reward, False, truncated, info

    def score(self, action: Any) -> float:
        """The reward that `action` would earn at this step."""
        return self._game.score(self._state, self._checked(action)).reward

    def plan(self, action: Any) -> Assignment:
        """The plan that `action` would make on `network`."""
        return self._game.plan(self._state.frame, self._checked(action))

    def observation(self) -> Observation:
        """What the episode shows now. Call it after `restore`."""
        return self._game.observer.observe(self._state)

    def snapshot(self) -> Snapshot:
        """The episode as it is now, for `restore`. The rest of its trace follows from it."""
        if self._current is None:
            raise TpaError("there is no episode yet: call reset() first")
        return self._current

    def restore(self, saved: Snapshot) -> None:
        """Go back to a `snapshot`, of this episode or of any other with the same options."""
        check_snapshot(saved, Snapshot, self._game.signature)
        self._current = saved

    def render(self) -> Any:
        """The active UEs with their last pilots, as height x width x 3 bytes. An arrival has none yet."""
        if not self.render_mode:
            return None
        state = self._state
        plan = self._game.plan(state.frame, state.pilots)
        if self._options.viewer:
            return self._options.viewer(self.network, plan)
        from tpa_env.drawing.maps import plan_image  # Matplotlib is slow to import

        return plan_image(self.network, plan, self.active)

    def _checked(self, action: Any) -> np.ndarray:
        return self._game.actions.checked(action, 1)[0]

    @property
    def _state(self) -> State:
        return self.snapshot()._state

    @property
    def network(self) -> Network:
        """The next action's network, with a row for each slot. An empty slot has no path."""
        return self._state.frame.padded

    @property
    def active_network(self) -> Network | None:
        """The network of the active UEs alone, or None if there is no UE. Rules and rates apply to it."""
        return self._state.frame.net

    @property
    def active(self) -> np.ndarray:
        """K flags for the slots that have a UE."""
        return self._state.frame.active

    @property
    def new(self) -> np.ndarray:
        """K flags for the UEs that have just arrived. At the first step, all have."""
        return self._state.frame.new

    @property
    def pilots(self) -> np.ndarray:
        """The K last pilots, with -1 for a new UE or an empty slot."""
        return self.snapshot().pilots

    @property
    def steps(self) -> int:
        """How many steps the episode has taken."""
        return self._state.frame.step

    @property
    def fading_seed(self) -> int:
        """The `seed` with which `rates` repeats the next step's fading, on `active_network`."""
        return self._state.frame.fading_seed

    @property
    def horizon(self) -> int:
        """The steps in an episode."""
        return self._options.traces.horizon

    @property
    def price(self) -> float:
        """The share of a step's rate that changing a pilot costs."""
        return self._options.price

    @property
    def association(self) -> Association:
        """The link rule."""
        return self._options.association

    @property
    def objective(self) -> Any:
        """The reward's name or function, or None if none was given, so that it is `fair_rate`."""
        return self._options.objective

    @property
    def rules(self) -> Rules:
        """The rules that every plan obeys."""
        return self._options.rules

    @property
    def physics(self) -> Physics:
        """The physics of the rates."""
        return self._options.physics


def _info(rates: np.ndarray, scored: np.ndarray, changed: np.ndarray) -> dict[str, Any]:
    return {"rates": rates.copy(), "scored": scored.copy(), "changed": changed.copy()}
