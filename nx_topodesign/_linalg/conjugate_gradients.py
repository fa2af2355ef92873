"""Solves by conjugate gradients, for graphs that are too well connected to factor.

Jacobi's preconditioner is best on a shallow graph with like weights. Nodes that share no edge are
then eliminated first, which leaves a core that takes fewer steps and fits the cache better.
Elsewhere an approximate Cholesky factor (Kyng and Sachdeva), from the extra `fast`, needs a few
dozen dearer steps.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, Ints, dot, marks, with_int32
from .laplacian import laplacian
from .reduction import independent

_TOLERANCE = 1e-11
ACCEPTED = 1e-7  # the true residual, which CG's own recurrence understates
MOST_STEPS = 20_000  # with Jacobi's preconditioner, where nothing else is left


@cache
def has_approximate_cholesky() -> bool:
    return find_spec("approx_chol") is not None


class ConjugateGradients:
    """For a connected graph with positive weights. With no `ground`, currents must sum to zero.

    Raises ValueError if an approximate Cholesky factor is asked for and cannot be made.
    """

    def __init__(self, W: sp.csr_array, ground: Ints, approximate_cholesky: bool = False) -> None:
        self._L, self._free = laplacian(W), ~marks(ground, W.shape[0])
        self._resistance = np.zeros(W.shape[0])
        self._resistance[self._free] = 1 / self._L.diagonal()[self._free]
        out = np.zeros_like(self._free) if approximate_cholesky else self._free & independent(W)
        self._out, self._core = np.flatnonzero(out), np.flatnonzero(self._free & ~out)
        self._A = with_int32(self._L[self._core][:, self._core])
        links = with_int32(W[self._out][:, self._core])
        self._links = links.T
        self._shares = with_int32(sp.diags_array(self._resistance[out]).tocsr() @ links)
        self._precondition: Callable[[Floats], Floats]
        self._precondition = partial(np.multiply, self._resistance[self._core])
        if approximate_cholesky:
            import approx_chol

            self._precondition = approx_chol.factorize(self._A).solve

    def solve(self, b: Floats, limit: int) -> tuple[Floats | None, int]:
        """The potentials, or None if `limit` steps do not find them, and the steps taken."""
        b = b * self._free
        with np.errstate(all="ignore"):
            x = b * self._resistance
            currents = b[self._core] + self._links @ x[self._out]
            on_core, steps = self._iterate(currents, _TOLERANCE**2 * dot(b, b), limit)
            x[self._core] = on_core
            x[self._out] += self._shares @ on_core
            if not self._is_small((self._L @ x - b) * self._free, b):
                return None, steps
        return x, steps

    def _product(self, x: Floats) -> Floats:
        """With the Laplacian that is left on the core, which is never formed."""
        product = self._A @ x
        if len(self._out):
            product -= self._links @ (self._shares @ x)
        return product

    def _iterate(self, b: Floats, goal: float, limit: int) -> tuple[Floats, int]:
        x, direction, residual, last = np.zeros(len(b)), np.zeros(len(b)), b.copy(), np.inf
        for step in range(limit):
            if not dot(residual, residual) > goal:
                return x, step
            z = self._precondition(residual)
            size = np.float64(dot(residual, z))
            direction *= size / last
            direction += z
            product = self._product(direction)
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
