"""The logarithm of a grounded Laplacian's determinant, which counts the spanning trees."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh_tridiagonal

from ..._support import work
from ..._support.arrays import EPS, TINY, Ints, marks
from ..elimination import cholesky_without_subtraction
from ..laplacian import held_at_zero, laplacian
from ..plan import Plan
from ..reduction import Reduction
from ..solver import LaplacianSolver

_DEGREE = 8  # up to which nodes are eliminated first
_DENSE, _DENSE_IF_UNEVEN = 1_200, 8_000  # nodes of a core that needs no sparse factor
_UNEVEN = 1e6  # the range of its weights, from which that would lose digits
_PROBES, _STEPS = 16, 40  # of an estimate


class LogDeterminant(NamedTuple):
    value: float
    is_exact: bool


def log_determinant(W: sp.csr_array, ground: Ints) -> LogDeterminant:
    """For a connected W ≥ 0. It is an estimate if the graph is too well connected to factor."""
    if W.shape[0] == max(1, len(ground)):
        return LogDeterminant(0.0, True)
    reduction = Reduction(W, held := held_at_zero(W, ground), _DEGREE)
    core, ground = reduction.core, np.searchsorted(reduction.nodes, held)
    free = np.flatnonzero(~marks(ground, core.shape[0]))
    is_uneven = core.data.max(initial=0) > _UNEVEN * core.data.min(initial=np.inf)
    if len(free) <= (_DENSE_IF_UNEVEN if is_uneven else _DENSE):
        C = np.zeros((len(free) + 1,) * 2)
        C[:-1, :-1], C[:-1, -1] = core[free][:, free].toarray(), core[free][:, ground].sum(axis=1)
        pivots = cholesky_without_subtraction(C).diagonal()[:-1]
        return LogDeterminant(reduction.log_pivots + 2 * float(np.log(pivots).sum()), True)
    plan = Plan.of(core, work.SOLVES_OF_A_DESIGN, ground)
    if plan.direct and (factor := LaplacianSolver(core, plan, ground).factor):
        return LogDeterminant(reduction.log_pivots + factor.log_determinant(), True)
    return LogDeterminant(reduction.log_pivots + _estimate(laplacian(core)[free][:, free]), False)


def _estimate(A: sp.csr_array) -> float:
    """By stochastic Lanczos quadrature (Ubaru, Chen and Saad), with A scaled to a unit diagonal."""
    n, scale = A.shape[0], sp.diags_array(A.diagonal() ** -0.5)
    unit = (scale @ A @ scale).tocsr()
    V = np.random.default_rng(0).choice([-1.0, 1.0], (n, _PROBES)) / np.sqrt(n)
    last, along, off = np.zeros_like(V), [], [np.zeros(_PROBES)]
    for _ in range(_STEPS):
        Z = unit @ V - last * off[-1]
        along.append(np.einsum("ij,ij->j", V, Z))
        Z -= V * along[-1]
        off.append(np.linalg.norm(Z, axis=0))
        last, V = V, Z / np.maximum(off[-1], TINY)
    total = 0.0
    for diagonal, beside in zip(np.transpose(along), np.transpose(off[1:-1]), strict=True):
        values, vectors = eigh_tridiagonal(diagonal, beside)
        total += vectors[0] ** 2 @ np.log(np.maximum(values, EPS))
    return float(np.log(A.diagonal()).sum() + n * total / _PROBES)
