"""The semidefinite relaxation of the paper's joint program, which the paper suggests and does not try.

On one pilot, x_k says that UE k sends, y_m that RRH m listens, and f_km that their link is on that pilot.
The relaxation replaces the products x_k x_j and x_k y_m by moments X_kj and z_km. Pilots are interchangeable,
so the mean over the T pilots of any solution is one too, and a single pilot's moments are enough:

    maximise    T sum(w f)
    such that   [1, x, y_m] has a positive semidefinite matrix of moments, for each RRH m
                x_k + y_m - 1 <= z_km <= min(x_k, y_m)
                sum over m's neighbours k of z_km <= kappa y_m
                0 <= f_km <= min(z_km, 1 / T),  and  sum over m of f_km <= kappa_u x_k

No row has the product of two y, so these M small matrices say as much as the one large matrix would.
"""

from importlib.util import find_spec
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from baselines.bqcqp import best_links
from baselines.interrupt import interruptible
from baselines.smwim.matching import Round
from tpa_env import Assignment, Network, Policy, Rules, TpaError
from tpa_env.extend import Caps, whole

_TOLERANCE = 1e-6  # a gap below this is the solver's own error


class Relaxed(NamedTuple):
    bound: float
    """No plan under the induced rule has a larger `weight`."""
    together: np.ndarray
    """K x K: X, the share of the pilots that two UEs both send. Its diagonal is x."""


class Sdp(Policy):
    """The semidefinite relaxation of the paper's joint program, rounded at random, with its upper bound.

    Args:
        samples: How many sets of senders to draw from the relaxation.
    """

    aim = "weight"
    largest = (16, 40)
    instead = "smwim"

    def __init__(self, samples: int = 200) -> None:
        if find_spec("clarabel") is None:
            raise TpaError("sdp needs the solver clarabel; install it with: pip install 'tpa-env[sdp]'")
        self.samples = whole("samples", samples, 1, 100_000)

    def _solve(self, net: Network, rules: Rules, rng: np.random.Generator) -> Assignment:
        topology = rules.topology(net)
        caps = Caps.of(rules, net.shape)
        if not topology.any():
            no_links = np.full(net.shape, -1)
            return Assignment.from_links(no_links, {"status": "optimal", "gap": 0.0, "bound": 0.0})
        problem = Round(net.beta * topology / net.beta[topology].sum(), topology, caps.kappa)
        relaxed = relax(problem, rules.max_pilots, caps.kappa_u)
        # One UE alone is always a valid set, so there is a plan even if every draw jams.
        sets = np.vstack([draw_senders(relaxed.together, self.samples, rng), np.eye(net.ues, dtype=bool)])
        reaches = [problem.links(senders) for senders in np.unique(sets, axis=0)]
        link_pilot = _choose(problem.weights, reaches, rules.max_pilots, caps.kappa_u)
        gap = max(0.0, 1 - float(problem.weights[link_pilot >= 0].sum()) / relaxed.bound)
        proof = {"status": "limit", "gap": gap} if gap > _TOLERANCE else {"status": "optimal", "gap": 0.0}
        return Assignment.from_links(link_pilot, proof | {"bound": relaxed.bound})


def relax(problem: Round, pilots: int, kappa_u: int) -> Relaxed:
    """Solve the relaxation, for weights that sum to 1."""
    ues, rrhs = problem.weights.shape
    # Each name holds the numbers of its variables. `moments` is over [1, x], and x_k x_k = x_k.
    moments = np.zeros((ues + 1, ues + 1), dtype=int)
    moments[np.triu_indices(ues + 1, 1)] = 1 + np.arange(ues * (ues + 1) // 2)
    moments += moments.T + np.diag(moments[0])
    one = moments[0, 0]
    x = moments[0, 1:]
    y = moments.max() + 1 + np.arange(rrhs)
    z, f = y.max() + 1 + np.arange(2 * ues * rrhs).reshape(2, ues, rrhs)
    variables = sparse.eye_array(f.max() + 1, format="csr")

    def each_link(numbers: np.ndarray) -> Any:
        return variables[np.broadcast_to(numbers, (ues, rrhs)).ravel()]

    ones, xs, ys, zs, fs = map(each_link, (one, x[:, None], y, z, f))
    over_neighbours = sparse.hstack([sparse.diags_array(heard) for heard in problem.topology.astype(float)])
    over_rrhs = sparse.kron(sparse.eye_array(ues), np.ones((1, rrhs)))
    not_negative = sparse.vstack(
        [
            *(xs - zs, ys - zs, ones - xs - ys + zs),
            problem.kappa * variables[y] - over_neighbours @ zs,
            *(fs, zs - fs, ones / pilots - fs),
            kappa_u * variables[x] - over_rrhs @ fs,
        ]
    )
    last_rows = [np.concatenate([[y[m]], z[:, m], [y[m]]]) for m in range(rrhs)]
    matrices = [_packed(variables, moments, row) for row in last_rows]
    objective = pilots * problem.weights.ravel() @ fs
    values, bound = _maximize(objective, variables[[one]], not_negative, matrices, ues + 2)
    return Relaxed(min(bound, 1.0), values[moments[1:, 1:]])


def _packed(variables: Any, moments: np.ndarray, last_row: np.ndarray) -> Any:
    """`moments` with one more row and column, as Clarabel takes a symmetric matrix: its triangle, scaled."""
    numbers = np.concatenate([moments[np.tril_indices(len(moments))], last_row])
    rows, columns = np.tril_indices(len(last_row))
    return sparse.diags_array(np.where(rows == columns, 1, np.sqrt(2))) @ variables[numbers]


def _maximize(
    objective: np.ndarray, is_one: Any, not_negative: Any, semidefinite: list[Any], size: int
) -> tuple[np.ndarray, float]:
    """The best variables, and the dual's value, which bounds them. Each constraint is a matrix of rows."""
    import clarabel

    rows = sparse.csc_matrix(-sparse.vstack([is_one, not_negative, *semidefinite]))
    constants = np.zeros(rows.shape[0])
    constants[0] = -1
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(not_negative.shape[0])]
    cones += [clarabel.PSDTriangleConeT(size)] * len(semidefinite)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1

    def solve(stop: Event) -> Any:
        no_squares = sparse.csc_matrix((len(objective), len(objective)))
        solver = clarabel.DefaultSolver(no_squares, -objective, rows, constants, cones, settings)
        solver.set_termination_callback(lambda progress: stop.is_set())
        return solver.solve()

    solution = interruptible(solve)
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise RuntimeError(f"Clarabel stopped with {solution.status}")
    return np.array(solution.x), -min(solution.obj_val, solution.obj_val_dual)


def draw_senders(together: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Boolean count x K: Gaussians with the relaxation's correlation, cut so that k sends with chance x_k."""
    x = np.clip(np.diag(together), 0, 1)
    values, vectors = np.linalg.eigh(together - np.outer(x, x))
    factor = vectors * np.sqrt(np.maximum(values, 1e-12))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    return special.ndtr(rng.standard_normal((count, len(x))) @ factor.T) < x


def _choose(weights: np.ndarray, reaches: list[np.ndarray], pilots: int, kappa_u: int) -> np.ndarray:
    """A `link_pilot`. Each pilot in turn takes the set that adds most to the others', until none changes."""
    chosen = np.zeros((pilots, *weights.shape), dtype=bool)
    best = 0.0
    changed = True
    while changed:
        changed = False
        for t in range(pilots):
            if best >= 1 - 1e-12:
                break
            trial = chosen.copy()
            for reach in reaches:
                trial[t] = reach
                if weights[trial.any(axis=0)].sum() <= best:  # even with no kappa_u
                    continue
                value = weights[best_links(weights, trial, kappa_u) >= 0].sum()
                if value > best + 1e-12:
                    chosen[t] = reach
                    best = value
                    changed = True
    return best_links(weights, chosen, kappa_u)
