"""Graph colouring by Brelaz's rule: next is the vertex whose neighbours have the most colours."""

import numpy as np

from tpa_env.extend import kernel


@kernel
def dsatur(conflicts: np.ndarray, palette: int, balance: bool) -> tuple[np.ndarray, bool]:
    """Colours below `palette`, and whether no conflict is left within one.

    A vertex takes the colour with the fewest conflicts: the lowest such, or with `balance` the least used.
    """
    size = len(conflicts)
    colour = np.full(size, -1)
    uses = np.zeros(palette, np.int64)
    clashes = np.zeros((palette, size), np.int32)  # each vertex's neighbours of each colour
    urgency = conflicts.sum(axis=1)  # its degree, plus `size` for each colour among its neighbours
    proper = True
    for _ in range(size):
        v = urgency.argmax()
        cost = clashes[:, v] * (size + 1)
        if balance:
            cost += uses
        c = cost.argmin()
        colour[v] = c
        proper &= clashes[c, v] == 0
        uses[c] += 1
        urgency[v] = -1
        for other in range(size):
            if conflicts[v, other] and colour[other] < 0:
                urgency[other] += size * (clashes[c, other] == 0)
                clashes[c, other] += 1
    return colour, proper
