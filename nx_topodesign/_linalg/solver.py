"""Products with K that form no n x n array: by a sparse factor, or by conjugate gradients."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints, marks
from .._support.memory import require_memory
from .factor import Factor, IllConditioned, laplacian
from .plan import NUMBERS_PER_ENTRY, Plan

_CG_TOLERANCE = 1e-11
_CG_ACCEPTED = 1e-7  # the true residual, which CG's own recurrence understates
_CG_PATIENCE = 30  # times the expected iterations


class LaplacianSolver:
    """K·B for a connected graph. Raises LinAlgError where negative weights prevent consensus."""

    def __init__(self, W: sp.csr_array, plan: Plan, ground: Ints = NO_NODES) -> None:
        self.n, self.plan, self.ground = W.shape[0], plan, ground
        self._L, self._is_empty = laplacian(W), self.n == max(1, len(ground))
        self._degree = self._L.diagonal()
        self._factor = self._factorize() if plan.direct and not self._is_empty else None
        self._system = self._L  # that CG solves
        if len(ground) and not plan.direct:
            free = sp.diags_array(1.0 - marks(ground, self.n))
            self._system = (free @ self._L @ free).tocsr()
            self._degree[ground] = 1

    def __matmul__(self, B: Floats) -> Floats:
        if len(self.ground):
            return self.potentials(B)
        X = self.potentials(B - B.mean(axis=0))
        X -= X.mean(axis=0)
        return X

    def potentials(self, B: Floats) -> Floats:
        """A solution of LX = B, whose columns sum to zero unless there is a ground.

        It is not centred, which would let one loosely attached node swamp the others' digits.
        """
        if self._factor:
            return self._factor.solve(B)
        X = np.array(B, order="F")
        X[self.ground] = 0
        if not self._is_empty:
            for x in X.T:
                x[:] = self._iterate(x)
        return X

    @property
    def error(self) -> float:
        """About the relative error of the solutions so far."""
        return self._factor.error if self._factor else _CG_ACCEPTED

    def _iterate(self, b: Floats) -> Floats:
        """By CG with Jacobi's preconditioner, and by a factor from the first time that fails."""
        if self._factor is None:
            limit = _CG_PATIENCE * self.plan.iterations
            jacobi = sp.diags_array(1 / self._degree)
            with np.errstate(all="ignore"):
                x, _ = cg(self._system, b, rtol=_CG_TOLERANCE, maxiter=limit, M=jacobi)
                if self._is_small(self._system @ x - b, b):
                    return x
            if self.plan.factor_seconds > work.HOPELESS_FACTORING:
                raise IllConditioned(
                    f"Conjugate gradients did not converge in {limit:,} steps, and the graph is "
                    "too well connected to factor. It is ill-conditioned."
                )
            self._factor = self._factorize()
        return self._factor.solve(b[:, None])[:, 0]

    def _is_small(self, residual: Floats, b: Floats) -> bool:
        """Also by degree, since a faint current into a loosely attached node moves it far."""
        return all(
            np.linalg.norm(residual * scale) <= _CG_ACCEPTED * np.linalg.norm(b * scale)
            for scale in (1, self._degree**-0.5)
        )

    def _factorize(self) -> Factor:
        require_memory(
            NUMBERS_PER_ENTRY * self.plan.fill,
            f"A sparse factor of these {self.n:,} nodes",
            "Only positive weights of a moderate range let conjugate gradients take its place.",
        )
        return Factor(self._L, self.ground)
