"""This module treats a connected graph as a network of resistors, and checks its own accuracy.

K is the pseudoinverse of the Laplacian. A *grounded inverse* is the inverse with one node, the
*ground*, held at a potential of zero.

Each quantity is first computed by a quick method, which can lose a very weak edge to rounding. If
it may have done so, an elimination without subtraction computes the quantity again. If the graph is
too large for that, there is a warning.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from .._engines.choice import factor_for_diagonal, fits_dense
from .._engines.dense import count_dense_numbers
from .._linalg.columns import Columns
from .._linalg.elimination import compute_all_resistances
from .._linalg.forms import QuadraticForm
from .._linalg.inverse import grounded_inverse, pseudoinverse
from .._linalg.laplacian import IllConditioned
from .._linalg.plan import SolverPlan
from .._linalg.solver import LaplacianSolver
from .._support import work
from .._support.arrays import Floats, Ints, blocks, unit_columns
from .._support.edges import Edges
from .._support.memory import fits_now, require_memory
from .._support.progress import Progress
from .._support.warning import TRUSTED, warn

_ACCURATE = TRUSTED / 5  # the largest relative error of a solve whose result is trusted
# Resistances are differences of entries of K, and no smaller than 1 / degree.
_WIDEST_SPREAD = 1e7  # They keep seven digits while K's diagonal times the degree is at most this.
_IN_CACHE = 2**16  # the number of potentials that are processed at a time
_FEW_COLUMNS = 64  # up to this many columns of K, solves are cheaper than an inverse
_ADVICE = "Narrow the range of the weights."

T = TypeVar("T")
# This maps columns of currents, each of which sums to zero, to columns of potentials.
Potentials = Callable[[Floats], Floats]


class Circuit:
    """A circuit holds an adjacency matrix W ≥ 0, and a solver that repeated calls share."""

    def __init__(self, W: sp.csr_array) -> None:
        self.W, self.n, self.degree = W, W.shape[0], W.sum(axis=1)
        self._solver: LaplacianSolver | None = None

    def by_solves(self, answer: Callable[[Potentials], T], solves: int, ground: int) -> T:
        """Call `answer` with a function that maps currents to potentials, and return its result.

        `solves` is the expected number of solves. The exact method holds `ground` at zero.
        """

        def quick() -> tuple[T, float]:
            """Return the answer from the shared solver, and that solver's relative error."""
            solver = self._solver_for(solves)
            return answer(solver.potentials), solver.error

        return self._compute_accurately(
            quick, lambda: answer(grounded_inverse(self.W, ground).__matmul__)
        )

    def by_diagonal(
        self, answer: Callable[[Floats, Floats], T], b: Floats, ground: int | None = None
    ) -> T:
        """Call `answer` with the diagonal of K and the product Kb, and return its result.

        If `answer` takes differences of these, the caller names a `ground`. Where the differences
        would cancel, the inverse that is grounded at that node then takes the place of K.
        """

        def quick() -> tuple[T, float]:
            """Return the answer from a sparse factor or a dense inverse, and its relative error."""
            Q = QuadraticForm.uniform(1, self.n)
            if fits_dense(self.n):
                columns = factor_for_diagonal(self.W, Q)
            else:
                columns = Columns(self.W, Q, self.n, None, Progress(False))
            if columns is None:
                K, error = pseudoinverse(self.W), 0.0
                diagonal, product = K.diagonal(), K @ b
            else:
                diagonal, error = columns.inverse_diagonal, columns.error
                product = columns.solve(b[:, None])[:, 0]
            cancelled = 0 if ground is None else self._estimate_cancellation(diagonal)
            return answer(diagonal, product), max(error, cancelled)

        def exact() -> T:
            """Return the answer from a dense inverse that loses no weak link."""
            X = pseudoinverse(self.W) if ground is None else grounded_inverse(self.W, ground)
            return answer(X.diagonal(), X @ b)

        return self._compute_accurately(quick, exact)

    def by_dipoles(self, answer: Callable[[Floats], Floats], edges: Edges, at: Ints) -> Floats:
        """Return one value for each edge, which `answer` computes from that edge's potentials.

        `answer` is given a matrix with a row for each edge of a block. The row holds the potentials
        at the nodes `at`, up to a constant, when a unit of current flows between the edge's ends.
        """
        height = max(1, _IN_CACHE // len(at))

        def by_differences(X: Floats, edges: Edges) -> Floats:
            """Return each edge's answer, from the difference of the rows of X at its ends."""
            parts = (edges[part] for part in blocks(len(edges), height))
            return np.concatenate([answer(X[part.i] - X[part.j]) for part in parts])

        def quick() -> tuple[Floats, float]:
            """Return the answers and their relative error, by the way that takes the least work.

            That is a dense inverse, a solve for each node of `at`, or a solve for each edge.
            """
            if len(at) > _FEW_COLUMNS and fits_dense(self.n, work.DENSE_NODES_FOR_DIAGONAL):
                K = pseudoinverse(self.W)
                columns = K if len(at) == self.n else K[:, at]
                return by_differences(columns, edges), self._estimate_cancellation(K.diagonal())
            source = Columns(
                self.W, QuadraticForm.uniform(1, self.n), len(at), None, Progress(False)
            )
            if len(at) <= _FEW_COLUMNS or (len(at) < self.n and fits_now(4 * self.n * len(at))):
                columns = source.solve(unit_columns(at, self.n))
                error = max(source.error, self._estimate_cancellation(columns))
                return by_differences(np.ascontiguousarray(columns), edges), error
            parts = (edges[part] for part in blocks(len(edges), _FEW_COLUMNS))
            solved = (source.solve(part.currents(self.n))[at].T for part in parts)
            return np.concatenate([answer(rows) for rows in solved]), source.error

        def exact() -> Floats:
            """Ground each cluster in turn, since a row is accurate only near the ground."""
            result, left = np.empty(len(edges)), np.arange(len(edges))
            while len(left):
                X = grounded_inverse(self.W, edges.i[left[0]])
                near = X.diagonal()[edges.i[left]] <= _WIDEST_SPREAD * edges[left].across(X)
                result[left[near]], left = by_differences(X[:, at], edges[left[near]]), left[~near]
            return result

        return self._compute_accurately(quick, exact)

    def resistances(self) -> Floats:
        """Return the matrix of the effective resistances between all pairs of nodes."""
        require_memory(
            count_dense_numbers(self.n), f"A table of {self.n:,} nodes", "Give nodeA, or nodeB too."
        )

        def quick() -> tuple[Floats, float]:
            """Return Kᵢᵢ + Kⱼⱼ − 2Kᵢⱼ for all pairs, and the relative error from cancellation."""
            K = pseudoinverse(self.W)
            diagonal = K.diagonal().copy()
            K *= -2
            K += diagonal
            K += diagonal[:, None]
            return K, self._estimate_cancellation(diagonal)

        return self._compute_accurately(quick, lambda: compute_all_resistances(self.W))

    def _estimate_cancellation(self, diagonal: Floats) -> float:
        """Estimate the relative error of a resistance that is a difference of entries of K."""
        return float(_ACCURATE * diagonal.max() * self.degree.max() / _WIDEST_SPREAD)

    def _compute_accurately(
        self, quick: Callable[[], tuple[T, float]], exact: Callable[[], T]
    ) -> T:
        """Return the result of `quick` if it is accurate enough, and otherwise that of `exact`.

        `quick` returns a result and its relative error. If the graph is too large for `exact`, the
        quick result is returned with a warning.
        """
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
        """Return the shared solver, which is first made for this number of solves.

        A second call suggests that the user is looping over many pairs. An iterative solver is then
        replaced by a factorization, if that pays for such a loop.
        """
        if self._solver is None:
            self._solver = LaplacianSolver(self.W, SolverPlan.of(self.W, solves))
        elif not self._solver.plan.direct:
            plan = SolverPlan.of(self.W, work.SOLVES_OF_A_LOOP)
            if plan.direct:
                self._solver = LaplacianSolver(self.W, plan)
        return self._solver
