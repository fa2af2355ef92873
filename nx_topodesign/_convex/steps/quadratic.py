"""The Newton model: minimize gᵀd + ½ dᵀHd + penalty(z + d), where H has a diagonal of ones.

Once each weight has a sign, that is a quadratic over d ≥ lower, in coordinates turned by the signs.
"""

import contextlib
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..._model.objective.penalty import Penalty
from ..._support.arrays import Bools, Floats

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


def minimize_quadratic(H: Floats, g: Floats, z: Floats, penalty: Penalty) -> Floats:
    """z + d by coordinate descent, finished directly where that crawls. H gets a small ridge."""
    np.fill_diagonal(H, 1 + _RIDGE)
    new, slope, settled = _coordinate_descent(H, g, z, penalty)
    if settled:
        return new
    sign = penalty.orthant(new, slope)
    g, lower = _in_orthant(g, z, penalty, sign)
    if penalty.signed:
        H = H * sign
        H *= sign[:, None]
    guess, crossing = sign * (new - z), penalty.price @ (sign * z - abs(z))

    def model(d: Floats) -> float:
        return float(d @ (g + H @ d / 2) + crossing)

    d = guess
    with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):  # H indefinite by rounding
        if model(direct := _pivot(H, g, lower, guess)) <= _GOOD_ENOUGH * model(guess):
            d = direct
        elif np.isfinite(lower).all():
            d = min(_least_squares(H, g, lower), guess, key=model)
    return z + sign * d


def _in_orthant(g: Floats, z: Floats, penalty: Penalty, sign: Floats) -> tuple[Floats, Floats]:
    """The model's linear term and the bound on d, in the turned coordinates."""
    return sign * g + penalty.price, np.where(penalty.kinked, -sign * z, -np.inf)


def _coordinate_descent(
    H: Floats, g: Floats, z: Floats, penalty: Penalty
) -> tuple[Floats, Floats, bool]:
    """Soft-threshold sweeps: the weights, the model's slope there, and whether they settled."""
    new, slope, price = z.tolist(), g.copy(), penalty.price.tolist()
    for _ in range(_SWEEPS):
        moved = 0.0
        for k, row in enumerate(H):
            v = new[k] - slope.item(k)
            v = max(v - price[k], 0) + (min(v + price[k], 0) if penalty.signed else 0)
            if change := v - new[k]:
                slope += change * row
                new[k], moved = v, max(moved, abs(change))
    weights = np.array(new, dtype=float)
    return weights, slope, moved <= _SETTLED * abs(weights - z).max(initial=0)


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
    product: Callable[[Floats], Floats], g: Floats, z: Floats, penalty: Penalty
) -> tuple[Floats, bool]:
    """An inexact z + d from products with H, and whether it is a good one."""
    sign = penalty.orthant(z, g)
    d, good = _projected_cg(lambda v: sign * product(sign * v), *_in_orthant(g, z, penalty, sign))
    return z + sign * d, good


def _projected_cg(
    product: Callable[[Floats], Floats], g: Floats, lower: Floats
) -> tuple[Floats, bool]:
    """CG on a face of the bounds, in turn with a projected search."""
    d, slope, goal = np.zeros(len(g)), g, _FORCING * float(np.linalg.norm(g))
    for _ in range(_FACES):
        free = (d > lower) | (slope < 0)
        if np.linalg.norm(slope[free]) <= goal:
            break
        direction = solve_on_face(product, -slope, free, goal)
        for step in 0.25 ** np.arange(_BACKTRACKS):
            trial = np.maximum(d + step * direction, lower)
            trial_slope = g + product(trial)
            if (trial - d) @ (trial_slope + slope) < 0:  # twice the change in the model
                d, slope = trial, trial_slope
                break
        else:
            break
    return d, bool(np.linalg.norm(slope[(d > lower) | (slope < 0)]) <= _CRAWLING * goal)


def solve_on_face(
    product: Callable[[Floats], Floats], b: Floats, free: Bools, goal: float
) -> Floats:
    """A few steps of CG for Hd = b, in the `free` coordinates alone."""
    face = LinearOperator((len(b), len(b)), lambda v: free * product(v), dtype=float)
    return cg(face, free * b, rtol=0.1, atol=goal, maxiter=_CG_STEPS)[0]
