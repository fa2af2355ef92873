"""This module implements "sdp", which solves the problem as a semidefinite program with cvxpy.

It takes only the problem's data, and none of the derivatives that the other methods share, so that
it is an independent check on them. The matrices are written in an orthonormal basis of the vectors
that sum to zero, or with leaders of those that vanish on the leaders. With CCᵀ = Q + Lp R Lp, and
the other symbols as in docs/method.md, the Schur-complement form is

    minimize  tr(Z) + cᵀx + γ wᵀ|x|    subject to    [[Z, Cᵀ], [C, Lp + E diag(x) Eᵀ]] ⪰ 0
"""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.linalg import null_space

from ..._linalg.forms import QuadraticForm
from ..._model.objective.point import Point
from .interior_point import drop_negligible_weights

# The solver aims at 1e-10, and accepts 1e-6 if it cannot get there. The weights have about half as
# many correct digits as the objective.
_TOLERANCES = {
    prefix + name: value
    for name in ("tol_gap_abs", "tol_gap_rel", "tol_feas")
    for prefix, value in (("", 1e-10), ("reduced_", 1e-6))
}


def semidefinite(start: Point) -> Iterator[Point]:
    """Yield the solution of the semidefinite program, or nothing if the solver finds none."""
    try:
        import cvxpy as cp
    except ImportError as error:
        raise ImportError('method="sdp" needs cvxpy: install nx-topodesign[sdp].') from error

    problem, edges = start.space.problem, start.space.edges
    W = problem.network.W.toarray()
    leaders = problem.network.leaders
    # The columns of V span the deviations that count: those that are zero at the leaders, or else
    # those that sum to zero. All matrices are expressed in that basis.
    V = null_space(np.eye(len(W))[leaders] if len(leaders) else np.ones((1, len(W))))
    L = np.diag(W.sum(axis=1)) - W
    Lp, M = V.T @ L @ V, V.T @ (problem.network.Q.dense() + L @ (problem.R @ L)) @ V
    E, C = (V[edges.i] - V[edges.j]).T, QuadraticForm(M.diagonal(), M).root().dense()
    c, price = edges.across(problem.R.dense()), problem.gamma * edges.cost

    # The solver's tolerances are absolute, so bring the closed loop and the objective near 1.
    unit = np.trace(Lp + (E * start.x) @ E.T) / len(Lp)
    size = np.sum(C**2) / unit / len(Lp)
    C = C / np.sqrt(unit * size)
    x, Z = cp.Variable(len(edges), nonneg=not problem.signed), cp.Variable(Lp.shape, symmetric=True)
    outer = np.einsum("il,jl->ijl", E, E).reshape(-1, len(edges))
    closed_loop = Lp / unit + cp.reshape(outer @ x, Lp.shape, order="C")
    paid = price[price > 0] @ cp.abs(x[price > 0]) if problem.signed and price.any() else price @ x
    # By the Schur complement, the constraint says that Z is at least CᵀL⁻¹C, where L is the
    # Laplacian with the edges added.
    program = cp.Problem(
        cp.Minimize(cp.trace(Z) + unit / size * (c @ x + paid)),
        [cp.bmat([[Z, C.T], [C, closed_loop]]) >> 0],
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # see _TOLERANCES
        try:
            program.solve(cp.CLARABEL, **_TOLERANCES)
        except cp.SolverError:
            return
    solved = program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) and x.value is not None
    if solved and (point := start.space.at(unit * np.asarray(x.value))):
        yield drop_negligible_weights(point)
