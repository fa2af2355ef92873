"""This module computes the logarithm of the determinant of a grounded Laplacian.

By Kirchhoff's theorem, that determinant is the weighted number of spanning trees.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh_tridiagonal

from ..._support import work
from ..._support.arrays import EPS, TINY, Ints, marks
from ..elimination import factor_without_subtraction
from ..laplacian import choose_ground, laplacian
from ..plan import SolverPlan
from ..reduction import Reduction
from ..solver import LaplacianSolver

_ELIMINATED_DEGREE = 8  # nodes of up to this degree are eliminated first, which leaves a core
# A core of up to this many nodes is eliminated as a dense matrix. The second limit applies if its
# weights are uneven.
_DENSE, _DENSE_IF_UNEVEN = 1_200, 8_000
_UNEVEN = 1e6  # above this ratio between a core's weights, a sparse factor would lose digits
_PROBES, _STEPS = 16, 40  # the random vectors of an estimate, and the Lanczos steps for each


class LogDeterminant(NamedTuple):
    """This tuple holds the logarithm of a determinant, which is either exact or an estimate."""

    value: float
    is_exact: bool


def log_determinant(W: sp.csr_array, ground: Ints) -> LogDeterminant:
    """Return the log-determinant of the grounded Laplacian of a connected graph with W ≥ 0.

    The result is an estimate if the graph is too well connected to factor.
    """
    if W.shape[0] == max(1, len(ground)):
        return LogDeterminant(0.0, True)
    reduction = Reduction(W, held := choose_ground(W, ground), _ELIMINATED_DEGREE)
    core, ground = reduction.core, np.searchsorted(reduction.nodes, held)
    free = np.flatnonzero(~marks(ground, core.shape[0]))
    is_uneven = core.data.max(initial=0) > _UNEVEN * core.data.min(initial=np.inf)
    # A small core is factored as a dense matrix, in which one last node stands for the ground.
    if len(free) <= (_DENSE_IF_UNEVEN if is_uneven else _DENSE):
        C = np.zeros((len(free) + 1,) * 2)
        C[:-1, :-1], C[:-1, -1] = core[free][:, free].toarray(), core[free][:, ground].sum(axis=1)
        pivots = factor_without_subtraction(C).diagonal()[:-1]
        return LogDeterminant(reduction.log_pivots + 2 * float(np.log(pivots).sum()), True)
    plan = SolverPlan.of(core, work.SOLVES_OF_A_DESIGN, ground)
    if plan.direct and (factor := LaplacianSolver(core, plan, ground).factor):
        return LogDeterminant(reduction.log_pivots + factor.log_determinant(), True)
    return LogDeterminant(
        reduction.log_pivots + _estimate_log_determinant(laplacian(core)[free][:, free]), False
    )


def _estimate_log_determinant(A: sp.csr_array) -> float:
    """Estimate log det A by stochastic Lanczos quadrature (Ubaru, Chen and Saad).

    A is first scaled to a unit diagonal.
    """
    n, scale = A.shape[0], sp.diags_array(A.diagonal() ** -0.5)
    unit = (scale @ A @ scale).tocsr()
    # Run Lanczos's iteration from each random probe. `along` and `off` collect the diagonal and the
    # off-diagonal of its tridiagonal matrix.
    V = np.random.default_rng(0).choice([-1.0, 1.0], (n, _PROBES)) / np.sqrt(n)
    last, along, off = np.zeros_like(V), [], [np.zeros(_PROBES)]
    for _ in range(_STEPS):
        Z = unit @ V - last * off[-1]
        along.append(np.einsum("ij,ij->j", V, Z))
        Z -= V * along[-1]
        off.append(np.linalg.norm(Z, axis=0))
        last, V = V, Z / np.maximum(off[-1], TINY)
    # The eigenvalues of each such matrix are the nodes of a Gauss quadrature for vᵀlog(A)v.
    total = 0.0
    for diagonal, beside in zip(np.transpose(along), np.transpose(off[1:-1]), strict=True):
        values, vectors = eigh_tridiagonal(diagonal, beside)
        total += vectors[0] ** 2 @ np.log(np.maximum(values, EPS))
    return float(np.log(A.diagonal()).sum() + n * total / _PROBES)
