"""A connected graph as a network of resistors, whose answers check their own accuracy.

The quick ways can lose a weak link to rounding. Where they may have, the subtraction-free
elimination takes over, and where the graph is too large for that there is a warning.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from .._engines.choice import factored_for_diagonal, fits_dense
from .._engines.dense import inverse_numbers
from .._linalg.columns import Columns
from .._linalg.elimination import all_resistances
from .._linalg.forms import QuadraticForm
from .._linalg.inverse import grounded_inverse, pseudoinverse
from .._linalg.laplacian import IllConditioned
from .._linalg.plan import Plan
from .._linalg.solver import LaplacianSolver
from .._support import work
from .._support.arrays import Floats, Ints, blocks, unit_columns
from .._support.edges import Edges
from .._support.memory import fits_now, require_memory
from .._support.progress import Progress
from .._support.warning import TRUSTED, warn

_ACCURATE = TRUSTED / 5  # the error of a solve that leaves a result trusted
# Resistances are differences of entries of K, and no smaller than 1 / degree.
_WIDEST_SPREAD = 1e7  # of K's diagonal times the degree, at which they keep seven digits
_IN_CACHE = 2**16  # potentials at a time
_FEW_COLUMNS = 64  # that cost less by solves than by an inverse
_ADVICE = "Narrow the range of the weights."

T = TypeVar("T")
Potentials = Callable[[Floats], Floats]  # from columns of currents that sum to zero


class Circuit:
    """The adjacency matrix W ≥ 0, with the solver that repeated questions share."""

    def __init__(self, W: sp.csr_array) -> None:
        self.W, self.n, self.degree = W, W.shape[0], W.sum(axis=1)
        self._solver: LaplacianSolver | None = None

    def by_solves(self, answer: Callable[[Potentials], T], solves: int, ground: int) -> T:
        """`answer`, given a way to solve. If that must be exact, `ground` is held at zero."""

        def quick() -> tuple[T, float]:
            solver = self._solver_for(solves)
            return answer(solver.potentials), solver.error

        return self._checked(quick, lambda: answer(grounded_inverse(self.W, ground).__matmul__))

    def by_diagonal(
        self, answer: Callable[[Floats, Floats], T], b: Floats, ground: int | None = None
    ) -> T:
        """`answer`, given the diagonal of K and Kb.

        An answer that takes differences names a `ground`, and gets that node's grounded inverse in
        the place of K if they would cancel.
        """

        def quick() -> tuple[T, float]:
            Q = QuadraticForm.uniform(1, self.n)
            if fits_dense(self.n):
                columns = factored_for_diagonal(self.W, Q)
            else:
                columns = Columns(self.W, Q, self.n, None, Progress(False))
            if columns is None:
                K, error = pseudoinverse(self.W), 0.0
                diagonal, product = K.diagonal(), K @ b
            else:
                diagonal, error = columns.inverse_diagonal, columns.error
                product = columns.solve(b[:, None])[:, 0]
            cancelled = 0 if ground is None else self._cancellation(diagonal)
            return answer(diagonal, product), max(error, cancelled)

        def exact() -> T:
            X = pseudoinverse(self.W) if ground is None else grounded_inverse(self.W, ground)
            return answer(X.diagonal(), X @ b)

        return self._checked(quick, exact)

    def by_dipoles(self, answer: Callable[[Floats], Floats], edges: Edges, at: Ints) -> Floats:
        """`answer` for each edge, from a row of the potentials `at` some nodes.

        They are those of a unit of current between its ends, up to a constant.
        """
        height = max(1, _IN_CACHE // len(at))

        def by_differences(X: Floats, edges: Edges) -> Floats:
            parts = (edges[part] for part in blocks(len(edges), height))
            return np.concatenate([answer(X[part.i] - X[part.j]) for part in parts])

        def quick() -> tuple[Floats, float]:
            if len(at) > _FEW_COLUMNS and fits_dense(self.n, work.DENSE_NODES_FOR_DIAGONAL):
                K = pseudoinverse(self.W)
                columns = K if len(at) == self.n else K[:, at]
                return by_differences(columns, edges), self._cancellation(K.diagonal())
            source = Columns(
                self.W, QuadraticForm.uniform(1, self.n), len(at), None, Progress(False)
            )
            if len(at) <= _FEW_COLUMNS or (len(at) < self.n and fits_now(4 * self.n * len(at))):
                columns = source.solve(unit_columns(at, self.n))
                error = max(source.error, self._cancellation(columns))
                return by_differences(np.ascontiguousarray(columns), edges), error
            parts = (edges[part] for part in blocks(len(edges), _FEW_COLUMNS))
            solved = (source.solve(part.currents(self.n))[at].T for part in parts)
            return np.concatenate([answer(rows) for rows in solved]), source.error

        def exact() -> Floats:
            """An edge's row keeps its digits if the ground is near, so clusters take turns."""
            result, left = np.empty(len(edges)), np.arange(len(edges))
            while len(left):
                X = grounded_inverse(self.W, edges.i[left[0]])
                near = X.diagonal()[edges.i[left]] <= _WIDEST_SPREAD * edges[left].across(X)
                result[left[near]], left = by_differences(X[:, at], edges[left[near]]), left[~near]
            return result

        return self._checked(quick, exact)

    def resistances(self) -> Floats:
        """Between every two nodes."""
        require_memory(
            inverse_numbers(self.n), f"A table of {self.n:,} nodes", "Give nodeA, or nodeB too."
        )

        def quick() -> tuple[Floats, float]:
            K = pseudoinverse(self.W)
            diagonal = K.diagonal().copy()
            K *= -2
            K += diagonal
            K += diagonal[:, None]
            return K, self._cancellation(diagonal)

        return self._checked(quick, lambda: all_resistances(self.W))

    def _cancellation(self, diagonal: Floats) -> float:
        return float(_ACCURATE * diagonal.max() * self.degree.max() / _WIDEST_SPREAD)

    def _checked(self, quick: Callable[[], tuple[T, float]], exact: Callable[[], T]) -> T:
        """`quick` returns an answer and its relative error."""
        try:
            result, error = quick()
        except IllConditioned as failure:
            if not fits_dense(self.n, work.DENSE_NODES_FOR_RESCUE):
                raise IllConditioned(f"{failure} {_ADVICE}") from None
            return exact()
        if error <= _ACCURATE:
            return result
        if fits_dense(self.n, work.DENSE_NODES_FOR_RESCUE):
            del result
            return exact()
        warn(
            f"The Laplacian is ill-conditioned, and the result may be off by {error:.0e} of "
            f"itself. {self.n:,} nodes are too many to mend that. {_ADVICE}"
        )
        return result

    def _solver_for(self, solves: int) -> LaplacianSolver:
        """A user's loop over many pairs gets a factor, if that pays."""
        if self._solver is None:
            self._solver = LaplacianSolver(self.W, Plan.of(self.W, solves))
        elif not self._solver.plan.direct:
            plan = Plan.of(self.W, work.SOLVES_OF_A_LOOP)
            if plan.direct:
                self._solver = LaplacianSolver(self.W, plan)
        return self._solver
