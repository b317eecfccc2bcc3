"""`parallel_env`, which only needs PettingZoo when it is called."""

from importlib.util import find_spec
from typing import Any

from tpa_env.errors import TpaError


def parallel_env(*, team: bool = True, nearest: int = 4, **options: Any) -> Any:
    """`TPA-Live-v0` as a PettingZoo `ParallelEnv`, with one agent for each slot.

    An agent stays for the whole episode. While its slot is empty, its action is ignored. Its action is one of
    the T pilots, and `state()` is the single environment's observation, flattened.

    Observation:
        observation: 2 + T + (1 + T) `nearest` numbers. Whether the slot is active, and whether it is new; its
            last pilot, one-hot; the UE's SNR at its `nearest` strongest RRHs; and for each pilot, the summed
            SNR there of the other UEs that last sent it. SNRs are in hundreds of dB, and -1 is none.
        action_mask: T flags. An active slot may take any pilot, and an empty one has only the first.

    Args:
        team: If true, every agent gets the environment's reward. Otherwise, its own rate after the price.
        options: Those of `TPA-Live-v0`. `observe` picks the keys of the state.
    """
    if find_spec("pettingzoo") is None:
        raise TpaError("parallel_env needs PettingZoo; install it with: pip install 'tpa-env[pettingzoo]'")
    from tpa_env.envs.live.parallel import LiveParallelEnv

    return LiveParallelEnv(team, nearest, options)
