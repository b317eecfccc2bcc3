"""When a search stops. It counts its work, and not the time, so that a seed repeats."""

from collections.abc import Iterator
from typing import NamedTuple

_STEPS_IN_A_PIECE = 2e7  # in one call of a kernel, which Ctrl-C cannot enter


class MaxSteps(NamedTuple):
    """Stop after so many steps. A step is one pass through a move's innermost loop."""

    steps: float

    def moves(self, cost: int, wanted: float = float("inf")) -> float:
        """How many of the `wanted` moves fit, if each takes `cost` steps."""
        return min(wanted, self.steps / cost)


def pieces(moves: int, cost: int) -> Iterator[int]:
    """`moves` of `cost` steps each, in one piece or more."""
    most = max(1, int(_STEPS_IN_A_PIECE / cost))
    return (min(most, moves - done) for done in range(0, max(moves, 1), most))
