"""This module multiplies by the inverse K of a Laplacian L, without forming an n × n array.

It uses a sparse factor or conjugate gradients, as a `SolverPlan` says.

A factor consists of a tree of *fronts*, which are small dense blocks (see `multifrontal`).
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints, column_means
from .._support.log import logger
from .._support.memory import require_memory
from .conjugate_gradients import ACCEPTED, MOST_STEPS, ConjugateGradients, has_approximate_cholesky
from .laplacian import IllConditioned, laplacian
from .multifrontal.batches import FrontLayout
from .multifrontal.factor import Factor
from .plan import SolverPlan

_CG_PATIENCE = 10  # a solve may take this many times the expected number of steps
_PROBES = 3  # the number of random vectors of potentials on which a factor is tested


class LaplacianSolver:
    """A solver computes K·B for the connected graph with the adjacency matrix W.

    The constructor raises LinAlgError if negative weights leave the Laplacian indefinite.
    """

    def __init__(self, W: sp.csr_array, plan: SolverPlan, ground: Ints = NO_NODES) -> None:
        self.W, self.n, self.plan, self.ground = W, W.shape[0], plan, ground
        self._is_empty = self.n == max(1, len(ground))
        self._has_tried_cholesky = False
        self.factor: Factor | None = None
        if plan.direct and not self._is_empty:
            self.factor = self._factorize()

    def __matmul__(self, B: Floats) -> Floats:
        return self.times(B, approximately=False)

    def times(self, B: Floats, approximately: bool) -> Floats:
        """Return K·B. With `approximately`, conjugate gradients may stop at two or three digits."""
        if len(self.ground):
            return self.potentials(B, approximately)
        X = self.potentials(B - column_means(B), approximately)
        X -= column_means(X)
        return X

    def potentials(self, B: Floats, approximately: bool = False) -> Floats:
        """Return a solution X of LX = B. Without a ground, the columns of B must sum to zero.

        X is not centred, since one loosely attached node would then swamp the digits of the others.
        With `approximately`, conjugate gradients may stop at two or three digits.
        """
        if self._is_empty:
            return np.zeros(B.shape)
        while not self.factor:
            cg, limit = self._conjugate_gradients
            X = cg.solve(B, limit, approximately)
            if X is not None and not (cg.is_strained and self._can_factor):
                return X
            self._fall_back(limit)
        return self.factor.solve(B)

    @property
    def _can_factor(self) -> bool:
        return self.plan.factor_seconds <= work.HOPELESS_FACTORING

    def _fall_back(self, limit: int) -> None:
        """Switch to a sturdier method, after conjugate gradients have failed within `limit` steps.

        It tries a sparse factor, then the stronger preconditioner, and then many more steps.
        """
        if self._can_factor:
            logger.info("Conjugate gradients converge too slowly, so a sparse factor takes over.")
            self.factor = self._factorize()
        elif has_approximate_cholesky() and not self._has_tried_cholesky:
            self._conjugate_gradients = self._make_cholesky_solver()
        elif limit < MOST_STEPS:
            self._conjugate_gradients = self._make_jacobi_solver(), MOST_STEPS
        else:
            raise IllConditioned.unconverged(limit, has_approximate_cholesky())

    @property
    def can_be_approximate(self) -> bool:
        """Tell whether single precision is enough for the solves that only propose edges."""
        if self.factor or self._is_empty:
            return False
        cg, limit = self._conjugate_gradients
        return cg.can_be_approximate(limit)

    @property
    def error(self) -> float:
        """Return an estimate of the relative error of the solutions so far."""
        if self._is_empty:
            return 0.0
        return self._error_of_factor if self.factor else ACCEPTED

    @cached_property
    def _error_of_factor(self) -> float:
        """Return the factor's largest error in recovering known potentials from their currents.

        Potentials that are all 1 reveal the rounding within a front. Random potentials reveal the
        error from currents that cancel.
        """
        assert self.factor is not None
        ground = np.flatnonzero(self.factor.layout.slot == self.factor.layout.ground)
        X = np.random.default_rng(0).random((self.n, 1 + _PROBES))
        X[:, 0], X[ground] = 1, 0
        B = laplacian(self.W) @ X
        B[:, 0] = self.W[ground].sum(axis=0)
        return float(abs(self.potentials(B) - X).max())

    @cached_property
    def _conjugate_gradients(self) -> tuple[ConjugateGradients, int]:
        """Return the iterative solver in use, and the number of steps that a solve may take."""
        if self.plan.approximate_cholesky:
            return self._make_cholesky_solver()
        return self._make_jacobi_solver(), _CG_PATIENCE * self.plan.iterations

    def _make_jacobi_solver(self) -> ConjugateGradients:
        """Return a solver with Jacobi's preconditioner, reusing the plan's if it has one."""
        return self.plan.jacobi or ConjugateGradients(self.W, self.ground)

    def _make_cholesky_solver(self) -> tuple[ConjugateGradients, int]:
        """Return a solver with the approximate Cholesky preconditioner, and its limit on steps.

        If that factor cannot be made, the solver uses Jacobi's preconditioner with the highest
        limit.
        """
        self._has_tried_cholesky = True
        try:
            cg = ConjugateGradients(self.W, self.ground, approximate_cholesky=True)
        except ValueError:  # approx_chol refuses the matrix
            return self._make_jacobi_solver(), MOST_STEPS
        return cg, _CG_PATIENCE * work.CHOLESKY_STEPS

    def _factorize(self) -> Factor:
        """Compute the sparse factor, or raise OutOfMemory if it cannot fit."""
        tree = self.plan.tree_of(self.W, self.ground)
        require_memory(
            tree.numbers,
            f"A sparse factor of these {self.n:,} nodes",
            "Only positive weights of a moderate range let conjugate gradients take its place.",
        )
        return Factor(self.W, FrontLayout(self.W, tree))
