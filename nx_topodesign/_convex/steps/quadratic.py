"""This module solves the subproblem of a proximal Newton step.

It minimizes the *model* gᵀd + ½ dᵀHd + penalty(z + d) over the step d. Here z holds the current
weights, g is the gradient, and the Hessian H has a unit diagonal. Once the sign of each weight is
fixed, and the negative coordinates are flipped, this is a quadratic program over d ≥ lower.
"""

import contextlib
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..._model.objective.penalty import Penalty
from ..._support.arrays import Bools, Floats

_SWEEPS = 2  # the sweeps of coordinate descent before the direct method
_SETTLED = 1e-9  # a sweep has converged if it changes d by at most this fraction
_PIVOTS = 4  # after this many exchanges, edges only leave the free set
_GOOD_ENOUGH = 0.99  # the fraction of coordinate descent's decrease that pivoting must reach
_RIDGE = 1e-12  # nearly identical edges make H singular to working accuracy

# These constants are for projected conjugate gradients, which do not store H.
_FORCING = 0.03  # the goal for the norm of the gradient, as a fraction of its first value
_MISSED_GOAL = 3  # missing that goal by this factor calls for a direct solve
_FACES = 4  # the most faces of the bounds that are searched
_CG_STEPS = 25  # the most steps of conjugate gradients on one face
_BACKTRACKS = 15  # the most lengths that one projected line search tries


def minimize_quadratic(H: Floats, g: Floats, z: Floats, penalty: Penalty) -> Floats:
    """Return the weights z + d that minimize the model, for a stored Hessian H.

    Coordinate descent comes first, and a direct method finishes if that has not converged. A small
    ridge is added to H in place.
    """
    np.fill_diagonal(H, 1 + _RIDGE)
    new, slope, settled = _descend_by_coordinates(H, g, z, penalty)
    if settled:
        return new
    sign = penalty.orthant(new, slope)
    g, lower = _restrict_to_orthant(g, z, penalty, sign)
    if penalty.signed:
        H = H * sign
        H *= sign[:, None]
    guess, crossing = sign * (new - z), penalty.price @ (sign * z - abs(z))

    def model(d: Floats) -> float:
        """Return the change in the model, with its penalty, for the step d within the orthant."""
        return float(d @ (g + H @ d / 2) + crossing)

    d = guess
    # Rounding may make H indefinite, and the result of coordinate descent is then kept.
    with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):
        if model(direct := _pivot(H, g, lower, guess)) <= _GOOD_ENOUGH * model(guess):
            d = direct
        elif np.isfinite(lower).all():
            d = min(_solve_by_least_squares(H, g, lower), guess, key=model)
    return z + sign * d


def _restrict_to_orthant(
    g: Floats, z: Floats, penalty: Penalty, sign: Floats
) -> tuple[Floats, Floats]:
    """Return the model's linear term and the lower bound on d, after flipping by `sign`."""
    return sign * g + penalty.price, np.where(penalty.kinked, -sign * z, -np.inf)


def _descend_by_coordinates(
    H: Floats, g: Floats, z: Floats, penalty: Penalty
) -> tuple[Floats, Floats, bool]:
    """Make a few sweeps of coordinate descent with soft thresholding.

    Return the new weights, the gradient of the model's quadratic part there, and whether the
    sweeps have converged.
    """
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
    """Minimize gᵀd + ½ dᵀHd over d ≥ lower by block principal pivoting, starting from `guess`.

    Exchanges can cycle, so after a few of them edges only leave the free set. The result is then
    feasible, but may not be optimal.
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


def _solve_by_least_squares(H: Floats, g: Floats, lower: Floats) -> Floats:
    """Minimize gᵀd + ½ dᵀHd over d ≥ lower by non-negative least squares.

    This is slower than pivoting, but always exact.
    """
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls  # a slow import, and rarely needed

    C = np.linalg.cholesky(H)
    b = -solve_triangular(C, g + H @ lower, lower=True)
    size = np.linalg.norm(b)
    return lower + size * nnls(C.T, b / size, maxiter=10 * len(g))[0]


def minimize_by_products(
    product: Callable[[Floats], Floats], g: Floats, z: Floats, penalty: Penalty
) -> tuple[Floats, bool]:
    """Minimize the model approximately, using only products with H.

    Return the weights z + d, and whether they are accurate enough.
    """
    sign = penalty.orthant(z, g)
    d, good = _solve_by_projected_cg(
        lambda v: sign * product(sign * v), *_restrict_to_orthant(g, z, penalty, sign)
    )
    return z + sign * d, good


def _solve_by_projected_cg(
    product: Callable[[Floats], Floats], g: Floats, lower: Floats
) -> tuple[Floats, bool]:
    """Minimize gᵀd + ½ dᵀHd over d ≥ lower approximately, by projected conjugate gradients.

    Conjugate gradients on a face of the bounds alternate with a projected line search. Return d,
    and whether it is accurate enough.
    """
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
    return d, bool(np.linalg.norm(slope[(d > lower) | (slope < 0)]) <= _MISSED_GOAL * goal)


def solve_on_face(
    product: Callable[[Floats], Floats], b: Floats, free: Bools, goal: float
) -> Floats:
    """Solve Hd = b approximately in the `free` coordinates, by conjugate gradients."""
    face = LinearOperator((len(b), len(b)), lambda v: free * product(v), dtype=float)
    return cg(face, free * b, rtol=0.1, atol=goal, maxiter=_CG_STEPS)[0]
