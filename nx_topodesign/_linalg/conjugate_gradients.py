"""Solves by conjugate gradients, for graphs that are too well connected to factor.

Jacobi's preconditioner is best on a shallow graph with like weights. Elsewhere an approximate
Cholesky factor (Kyng and Sachdeva), from the extra `fast`, needs a few dozen dearer steps.
"""

from collections.abc import Callable
from functools import cache
from importlib.util import find_spec

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, Ints, dot, marks
from .laplacian import laplacian

_TOLERANCE = 1e-11
ACCEPTED = 1e-7  # the true residual, which CG's own recurrence understates


@cache
def has_approximate_cholesky() -> bool:
    return find_spec("approx_chol") is not None


class ConjugateGradients:
    """For a connected graph with positive weights. With no `ground`, currents must sum to zero."""

    def __init__(self, W: sp.csr_array, ground: Ints, approximate_cholesky: bool = False) -> None:
        self._A, self._free = laplacian(W), ~marks(ground, W.shape[0])
        if len(ground):
            self._A = self._A[self._free][:, self._free]
        self._resistance = 1 / self._A.diagonal()
        self._precondition: Callable[[Floats], Floats] = self._resistance.__mul__
        if approximate_cholesky:
            import approx_chol

            self._precondition = approx_chol.factorize(self._A).solve

    def solve(self, b: Floats, limit: int) -> tuple[Floats | None, int]:
        """The potentials, or None if `limit` steps do not find them, and the steps taken."""
        potentials, b = np.zeros(len(b)), b[self._free]
        with np.errstate(all="ignore"):
            x, steps = self._iterate(b, limit)
            if not self._is_small(self._A @ x - b, b):
                return None, steps
        potentials[self._free] = x
        return potentials, steps

    def _iterate(self, b: Floats, limit: int) -> tuple[Floats, int]:
        x, direction, residual = np.zeros(len(b)), np.zeros(len(b)), b.copy()
        goal, last = _TOLERANCE**2 * dot(b, b), np.inf
        for step in range(limit):
            if not dot(residual, residual) > goal:
                return x, step
            z = self._precondition(residual)
            size = np.float64(dot(residual, z))
            direction *= size / last
            direction += z
            product = self._A @ direction
            length, last = size / dot(direction, product), size
            x += np.multiply(direction, length, out=z)
            residual -= np.multiply(product, length, out=product)
        return x, limit

    def _is_small(self, residual: Floats, b: Floats) -> bool:
        """Also by degree, since a faint current into a loosely attached node moves it far."""
        return all(
            dot(residual, residual * scale) <= ACCEPTED**2 * dot(b, b * scale)
            for scale in (1, self._resistance)
        )
