"""The Newton direction: minimize gᵀd + ½ dᵀHd over d ≥ lower, where H has a diagonal of ones."""

from collections.abc import Callable

import numpy as np

from .._arrays import Floats

_SWEEPS = 2  # of coordinate descent, before the direct finish
_SETTLED = 1e-9  # a sweep that moves d by this share of itself needs no finish
_PIVOTS = 12
_RIDGE = 1e-12  # near-twin edges make H singular to working accuracy
_PRODUCTS = 60  # for one direction, where H is not stored


def minimize_quadratic(H: Floats, g: Floats, lower: Floats) -> Floats:
    """Coordinate descent, finished directly where it crawls. H is overwritten."""
    np.fill_diagonal(H, 1 + _RIDGE)
    d, settled = _coordinate_descent(H, g, lower)
    if settled:
        return d
    try:
        exact = _pivot(H, g, lower, d)
        if exact is None:
            exact = _least_squares(H, g, lower)
    except (np.linalg.LinAlgError, RuntimeError):  # rounding has left H indefinite
        return d
    return exact if g @ exact < 0 else d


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


def _pivot(H: Floats, g: Floats, lower: Floats, guess: Floats) -> Floats | None:
    """Block principal pivoting from the support of `guess`. None where that cycles."""
    free = guess > lower
    for _ in range(_PIVOTS):
        d = np.where(free, 0, lower)
        d[free] = np.linalg.solve(H[free][:, free], -(g + H @ d)[free])
        wrong = np.where(free, d < lower, g + H @ d < 0)
        if not wrong.any():
            return d
        free ^= wrong
    return None


def _least_squares(H: Floats, g: Floats, lower: Floats) -> Floats:
    """The same problem as non-negative least squares, which is slower and does not cycle."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls  # a slow import, and rarely needed

    C = np.linalg.cholesky(H)
    b = -solve_triangular(C, g + H @ lower, lower=True)
    size = np.linalg.norm(b)
    return lower + size * nnls(C.T, b / size, maxiter=10 * len(g))[0]


def minimize_by_products(product: Callable[[Floats], Floats], g: Floats, lower: Floats) -> Floats:
    """An inexact minimizer by L-BFGS-B, which needs only products with H."""
    from scipy.optimize import Bounds, minimize

    size = np.linalg.norm(g)

    def model(d: Floats) -> tuple[float, Floats]:
        Hd = product(d)
        return d @ (g / size + Hd / 2), g / size + Hd

    bound = lower / size
    options = {"maxfun": _PRODUCTS, "ftol": 0, "gtol": 1e-3 * abs(g).max() / size}
    d = minimize(
        model, np.zeros(len(g)), jac=True, method="L-BFGS-B", bounds=Bounds(bound), options=options
    ).x
    return np.where(d > bound, size * d, lower)
