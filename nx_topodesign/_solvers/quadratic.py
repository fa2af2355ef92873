"""The Newton direction: minimize gᵀd + ½ dᵀHd over d ≥ lower, where H has a diagonal of ones."""

import contextlib
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._arrays import Bools, Floats

_SWEEPS = 2  # of coordinate descent, before the direct finish
_SETTLED = 1e-9  # a sweep that moves d by this share of itself needs no finish
_PIVOTS = 4  # exchanges, after which edges only leave the free set
_GOOD_ENOUGH = 0.99  # the share of coordinate descent's decrease that pivoting must reach
_RIDGE = 1e-12  # near-twin edges make H singular to working accuracy

# Where H is not stored:
_FORCING = 0.03  # the share of the gradient that a direction may leave
_CRAWLING = 3  # missing that goal by this factor calls for a direct solve
_FACES = 4
_CG_STEPS = 25
_BACKTRACKS = 15


def minimize_quadratic(H: Floats, g: Floats, lower: Floats) -> Floats:
    """Coordinate descent, finished directly where it crawls. H is overwritten."""
    np.fill_diagonal(H, 1 + _RIDGE)
    d, settled = _coordinate_descent(H, g, lower)
    if settled:
        return d

    def model(d: Floats) -> float:
        return float(d @ (g + H @ d / 2))

    with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):  # H indefinite by rounding
        if model(direct := _pivot(H, g, lower, d)) <= _GOOD_ENOUGH * model(d):
            return direct
        return min(_least_squares(H, g, lower), d, key=model)
    return d


def _coordinate_descent(H: Floats, g: Floats, lower: Floats) -> tuple[Floats, bool]:
    d, slope, bound = [0.0] * len(g), g.copy(), lower.tolist()
    for _ in range(_SWEEPS):
        moved = 0.0
        for k, row in enumerate(H):
            new = max(d[k] - slope.item(k), bound[k])
            if change := new - d[k]:
                slope += change * row
                d[k], moved = new, max(moved, abs(change))
    return np.array(d), moved <= _SETTLED * max(map(abs, d), default=0)


def _pivot(H: Floats, g: Floats, lower: Floats, guess: Floats) -> Floats:
    """Block principal pivoting from the support of `guess`.

    Exchanges can cycle, so after a few it only removes edges, which ends at a feasible point.
    """
    free, exchanges = guess > lower, 0
    while True:
        d = np.where(free, 0, lower)
        d[free] = np.linalg.solve(H[np.ix_(free, free)], -(g + H @ d)[free])
        wrong = d < lower
        if exchanges < _PIVOTS:
            wrong |= ~free & (g + H @ d < 0)
        if not wrong.any():
            return d
        free, exchanges = free ^ wrong, exchanges + 1


def _least_squares(H: Floats, g: Floats, lower: Floats) -> Floats:
    """The same problem as non-negative least squares, which is slower and always exact."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls  # a slow import, and rarely needed

    C = np.linalg.cholesky(H)
    b = -solve_triangular(C, g + H @ lower, lower=True)
    size = np.linalg.norm(b)
    return lower + size * nnls(C.T, b / size, maxiter=10 * len(g))[0]


def minimize_by_products(
    product: Callable[[Floats], Floats], g: Floats, lower: Floats
) -> tuple[Floats, bool]:
    """An inexact minimizer from products with H, and whether it is a good one.

    It alternates CG on a face of the bounds with a projected search.
    """
    d, slope, goal = np.zeros(len(g)), g, _FORCING * float(np.linalg.norm(g))
    for _ in range(_FACES):
        free = (d > lower) | (slope < 0)
        if np.linalg.norm(slope[free]) <= goal:
            break
        direction = _solve_on_face(product, -slope, free, goal)
        for step in 0.25 ** np.arange(_BACKTRACKS):
            trial = np.maximum(d + step * direction, lower)
            trial_slope = g + product(trial)
            if (trial - d) @ (trial_slope + slope) < 0:  # twice the change in the model
                d, slope = trial, trial_slope
                break
        else:
            break
    return d, bool(np.linalg.norm(slope[(d > lower) | (slope < 0)]) <= _CRAWLING * goal)


def _solve_on_face(
    product: Callable[[Floats], Floats], b: Floats, free: Bools, goal: float
) -> Floats:
    face = LinearOperator((len(b), len(b)), lambda v: free * product(v), dtype=float)
    return cg(face, free * b, rtol=0.1, atol=goal, maxiter=_CG_STEPS)[0]
