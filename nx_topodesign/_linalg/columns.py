"""This module computes exact parts of K and KQK without forming either matrix.

K is the inverse of the Laplacian, and Q weighs the nodes. A column of K takes one linear solve, and
a column of KQK takes a second. If the graph has a sparse factor, then the diagonals and the values
across all its edges come from a *selected inverse* (see `selected`), with no solve for each.

The functions below the class are *jobs*. Each takes a `System` and a task, and may run on a worker
(see `workers`).

A factor consists of a tree of *fronts*, which are small dense blocks (see `multifrontal`).
"""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from .._support import work
from .._support.arrays import (
    EPS,
    NO_NODES,
    Floats,
    Ints,
    blocks,
    thin_width,
    tile_height,
    unit_columns,
)
from .._support.edges import Edges
from .._support.log import logger
from .._support.memory import OutOfMemory, could_fit
from .._support.options import Options
from .._support.progress import Progress
from .._support.warning import TRUSTED, warn
from .forms import Demands, QuadraticForm
from .laplacian import IllConditioned
from .plan import SolverPlan
from .rows import Across, Part, Rows, noise_of_square
from .selected import Diagonals, compute_selected_trace, count_numbers, inverse_diagonal
from .solver import LaplacianSolver
from .spectral.determinant import LogDeterminant, log_determinant
from .workers import Job, System, T, Workers

_MOST_COLUMNS = 64  # the most columns that one task solves for
_LEAST_COLUMNS = 16  # with fewer in a task, a factor takes up to twice as long for each column
_MOST_WAITING_NUMBERS = 2**27  # the most numbers in the results that wait to be read
# A solve with this relative error may lead to a result whose error is above `TRUSTED`.
_MARGINAL_ERROR = TRUSTED / 5
_MOST_WAITING_TASKS = 1024  # the most tasks that may be running or waiting to be read


class Columns:
    """This `Source` computes parts of K and KQK for a connected graph, by linear solves.

    `solves` is the number of solves that the caller expects to need. Unless a `plan` is given, that
    number decides between a sparse factor and conjugate gradients.
    """

    def __init__(
        self,
        W: sp.csr_array,
        Q: QuadraticForm,
        solves: int,
        executor: Executor | None,
        progress: Progress,
        ground: Ints = NO_NODES,
        plan: SolverPlan | None = None,
    ) -> None:
        self.n, self.Q, self.plan = W.shape[0], Q, plan or SolverPlan.of(W, solves, ground)
        self.W, self.ground = W, ground
        self._workers, self._progress = Workers(W, Q, self.plan, ground, executor), progress
        self._least_width = thin_width(2 * self.n, _LEAST_COLUMNS)
        self._width = min(_MOST_COLUMNS, max(self._least_width, tile_height(self.n)))
        self.error = self._run(_measure_error)  # the approximate relative error of a solve

    @classmethod
    def checked(
        cls,
        W: sp.csr_array,
        Q: QuadraticForm,
        ground: Ints,
        solves: int,
        options: Options,
        plan: SolverPlan | None = None,
    ) -> Self:
        """Return the columns for a public call, and warn if their solves are inaccurate.

        The arguments mean what they do for the constructor. The public call must have an `engine`
        argument, since the warning and the error advise changing it.
        """
        advice = "Narrow the range of the weights, or use engine='dense', which loses no weak link."
        try:
            K = cls(W, Q, solves, options.executor, options.progress, ground, plan)
        except IllConditioned as error:
            raise IllConditioned(f"{error} {advice}") from None
        _log_plan(K.plan, K.n, options)
        if not K.error <= TRUSTED:
            warn(
                f"The Laplacian is ill-conditioned, and solves are off by about {K.error:.0e}. "
                f"{advice}"
            )
        return K

    def solve(self, B: Floats, approximately: bool = False) -> Floats:
        """Return K·B. With `approximately`, take the quickest way to about three digits."""
        X = np.empty(B.shape)
        parts = blocks(B.shape[1], max(self._least_width, self._width // 4))
        results = self._map(
            _solve, ((B[:, part], approximately) for part in parts), len(parts), self.n, "solving"
        )
        for part, solved in zip(parts, results, strict=True):
            X[:, part] = solved
        return X

    @cached_property
    def can_be_approximate(self) -> bool:
        """Tell whether conjugate gradients offer quicker solves in single precision."""
        return not self.plan.direct and self._run(_can_be_approximate)

    def columns(self, nodes: Ints, approximately: bool) -> Iterator[tuple[slice, Floats]]:
        """Yield the columns of K at `nodes` in blocks, each with its slice of `nodes`.

        With `approximately`, they need only a few correct digits.
        """
        parts = blocks(len(nodes), self._least_width)
        tasks = [(nodes[part], approximately) for part in parts]
        results = self._map(_run_columns_task, tasks, len(tasks), self.n, "columns")
        return zip(parts, results, strict=True)

    @property
    def is_factored(self) -> bool:
        """Tell whether a selected inverse can give the diagonals, the trace and all edges' values.

        Together they then cost about as much as a few factorizations.
        """
        return self.plan.direct and not self.Q.is_stored_whole and self.n > max(1, len(self.ground))

    @cached_property
    def has_quick_diagonals(self) -> bool:
        """Tell whether the diagonal of KQK is available without a solve for every node.

        That takes a factor, and for a Q that weighs nodes also the memory for a complex one.
        """
        if not self.is_factored or isinstance(self.Q, Demands):
            return self.is_factored
        return could_fit(count_numbers(self.plan.tree_of(self.W, self.ground), 1))

    @cached_property
    def potentials(self) -> Floats | None:
        """Return the matrix Z with KQK = ZZᵀ if Q is made of demands, and otherwise None."""
        return self._run(_solve_for_demands) if isinstance(self.Q, Demands) else None

    @property
    def has_quick_trace(self) -> bool:
        """Tell whether the exact tr(QK) is available without a solve for every node."""
        return self.is_factored or isinstance(self.Q, Demands)

    @cached_property
    def _selected(self) -> Diagonals | None:
        """Return the diagonals from a selected inverse, or None if it lacks a factor or memory."""
        if self.has_quick_diagonals:
            with contextlib.suppress(OutOfMemory):
                return self._run(_compute_selected_diagonals, passes=2)
        return None

    @cached_property
    def prefers_selected(self) -> bool:
        """Tell whether a complex factor serves a search faster than solves, and as accurately."""
        solving = work.NARROW_SOLVE * work.SOLVES_OF_A_DESIGN * self.plan.solve_seconds
        factors = 1 if isinstance(self.Q, Demands) else work.COMPLEX_FACTOR
        pays = factors * self.plan.factor_seconds < solving
        return pays and self._selected is not None and not len(self._selected.cancelled)

    def _solve_for_diagonals(self, nodes: Ints) -> Floats:
        """Return the diagonals of K, KQK and QK at `nodes`, by one solve for each node."""
        tasks = [nodes[part] for part in blocks(len(nodes), self._width)]
        results = self._map(_diagonals, tasks, len(tasks), 3, "every node")
        return np.hstack([np.empty((3, 0)), *results])

    @cached_property
    def _by_every_column(self) -> Floats:
        """Return the whole diagonals of K, KQK and QK, by one solve for each node."""
        return self._solve_for_diagonals(np.arange(self.n))

    @cached_property
    def diagonals(self) -> Rows:
        """Return the diagonals of K and KQK, with a solve wherever the factor has lost digits."""
        if self._selected is None:
            return Rows(*self._by_every_column[:2])
        both = np.array(self._selected.values)
        both[:, self._selected.cancelled] = self._solve_for_diagonals(self._selected.cancelled)[:2]
        return Rows(*both)

    @cached_property
    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of K alone, which needs no complex factor."""
        if not self.is_factored:
            return self._by_every_column[0]
        selected = vars(self).get("_selected")
        return selected.values.inverse if selected else self._run(_compute_inverse_diagonal)

    @cached_property
    def trace(self) -> float:
        """Return tr(QK), which is twice the coherence."""
        if isinstance(self.Q, Demands):
            return float(self.Q.vectors.multiply(self.potentials).sum())
        if self.is_factored:
            return self._run(_compute_selected_trace, self.inverse_diagonal)
        return float(self._by_every_column[2].sum())

    @cached_property
    def log_determinant(self) -> LogDeterminant:
        return self._run(_compute_log_determinant)

    def across(self, edges: Edges) -> Across:
        """Return q = ξᵀKQKξ and r = ξᵀKξ for each edge, with their rounding errors.

        Each edge takes one solve. If the edges are many and all belong to a factored graph, they
        are read from the selected inverse instead.
        """
        if len(edges) > work.EXACT_EDGES and (
            found := self._read_from_factor(_compute_selected_across, edges)
        ):
            return found
        tasks = [edges[block] for block in blocks(len(edges), self._width)]
        results = self._map(_solve_across_edges, tasks, len(tasks), 3, "edges")
        q, r, largest_potential = np.hstack([np.empty((3, 0)), *results])
        noise = self.relative_noise * largest_potential
        return Across(q, r, noise, noise_of_square(q, noise, self.Q))

    @property
    def relative_noise(self) -> float:
        """Return the relative error in the potentials of a single current.

        This is usually less than `error`, which is measured with a current at every node.
        """
        return self.error if self.error > _MARGINAL_ERROR else max(EPS, self.error / self.n)

    def across_own(self, edges: Edges) -> Rows | None:
        """Return r and q for edges of the graph itself, from the factor and without their errors.

        The result is None unless the factor has all the edges.
        """
        return self._read_from_factor(_compute_selected_values, edges)

    def _read_from_factor(self, job: Job[T], edges: Edges) -> T | None:
        """Run a job that reads the values across `edges` from the selected inverse.

        The result is None if there is no factor or no edge, if some edge is not in the graph, or if
        the memory does not suffice.
        """
        if not self.has_quick_diagonals or not len(edges):
            return None
        W = self.W
        numbered = sp.csr_array((np.arange(W.nnz) + 1, W.indices, W.indptr), W.shape)
        arcs = np.array([numbered[edges.i, edges.j], numbered[edges.j, edges.i]]) - 1
        if arcs.min() >= 0:
            with contextlib.suppress(OutOfMemory):
                return self._run(job, (edges, arcs), passes=4)
        return None

    def rows(
        self, tiles: list[Ints], part: Part = Part.WHOLE, at: Ints | None = None
    ) -> Iterator[Rows]:
        """Yield the rows of K and KQK for each tile, which is an array of nodes.

        `part` says which entries of the rows are needed. If `at` is given, the rows hold only those
        columns. It must be sorted, and must include the nodes of all the tiles.
        """
        length = self.n if at is None else len(at)
        job = (
            _compute_selected_rows if length < self.n and self.prefers_selected else _solve_for_rows
        )
        tasks = [(tile[run], at) for tile in tiles for run in blocks(len(tile), self._width)]
        results = self._map(job, tasks, len(tasks), 2 * length, "exact rows")
        for tile in tiles:
            parts = [next(results) for _ in blocks(len(tile), self._width)]
            both = np.concatenate([np.empty((2, 0, length)), *parts], axis=1)
            yield Rows(*both[:, :, part.start(tile) :])

    def _run(self, job: Job[T], task: Any = None, passes: int = 1) -> T:
        """Run a single task, and return its result.

        `passes` is the number of times that the job goes through the fronts of the factor, if there
        is one. It sets the length of the progress bar.
        """
        tree, is_long = self.plan.tree, self.plan.factor_seconds > work.WORTH_A_BAR
        flops = passes * tree.flops if tree and self.plan.direct and is_long else 0
        with self._progress.following("factor", flops):
            return next(self._workers.map(job, [task], 1))

    def _map(
        self, job: Job[T], tasks: Iterable[Any], count: int, length: int, label: str
    ) -> Iterator[T]:
        """Yield the job's result for each of `count` tasks, with a progress bar if they take long.

        A result holds `length` numbers for each column, which limits how many results may wait.
        """
        results = self._workers.map(
            job,
            tasks,
            min(_MOST_WAITING_TASKS, 2 + _MOST_WAITING_NUMBERS // (self._width * length)),
        )
        brief = count * self._width * self.plan.solve_seconds < work.WORTH_A_BAR
        return results if brief else self._progress.track(results, label, "blocks", count)


def _measure_error(system: System, _: None) -> float:
    """Return the approximate relative error of the system's solves."""
    K = system.K
    # Conjugate gradients that have passed no trial must first show that they converge.
    if not K.plan.direct and not K.plan.jacobi:
        K @ np.random.default_rng(0).standard_normal((K.n, 1))
    return K.error


def _solve(system: System, task: tuple[Floats, bool]) -> Floats:
    return system.K.times(*task)


def _compute_inverse_diagonal(system: System, _: None) -> Floats:
    return inverse_diagonal(system.K)


def _compute_log_determinant(system: System, _: None) -> LogDeterminant:
    """Return the log-determinant, from the system's own factor if that is accurate enough."""
    K = system.K
    if K.factor and K.error <= _MARGINAL_ERROR / 100:
        return LogDeterminant(K.factor.log_determinant(), True)
    return log_determinant(K.W, K.ground)


def _solve_for_demands(system: System, _: None) -> Floats | None:
    return system.potentials


def _compute_selected_trace(system: System, diagonal: Floats) -> float:
    return compute_selected_trace(system.K, system.Q, diagonal)


def _compute_selected_diagonals(system: System, _: None) -> Diagonals:
    return system.selected.diagonals()


def _compute_selected_across(system: System, task: tuple[Edges, Ints]) -> Across:
    return system.selected.across(*task)


def _compute_selected_values(system: System, task: tuple[Edges, Ints]) -> Rows:
    return system.selected.values(*task)


def _compute_selected_rows(system: System, task: tuple[Ints, Ints]) -> Floats:
    return np.array(system.selected.rows(*task))


def _can_be_approximate(system: System, _: None) -> bool:
    return system.K.can_be_approximate


def _run_columns_task(system: System, task: tuple[Ints, bool]) -> Floats:
    return _columns(system.K, *task)


def _columns(K: LaplacianSolver, nodes: Ints, approximately: bool = False) -> Floats:
    """Return the columns of K at `nodes`, to a few digits if `approximately` is set."""
    return K.times(unit_columns(nodes, K.n), approximately)


def _diagonals(system: System, nodes: Ints) -> Floats:
    """Return the diagonals of K, KQK and QK at `nodes`, as three rows."""
    X, each = _columns(system.K, nodes), np.arange(len(nodes))
    QX = system.Q @ X
    return np.array([X[nodes, each], np.einsum("ij,ij->j", X, QX), QX[nodes, each]])


def _solve_for_rows(system: System, task: tuple[Ints, Ints | None]) -> Floats:
    """Return the rows of K and KQK at the task's nodes, either whole or at the columns `at`."""
    nodes, at = task
    X = _columns(system.K, nodes)
    Z = system.potentials
    both = X, system.K @ (system.Q @ X) if Z is None else Z @ Z[nodes].T
    return np.array([(M if at is None else M[at]).T for M in both])


def _solve_across_edges(system: System, edges: Edges) -> Floats:
    """Return q, r and the largest potential of each edge's unit current, as three rows."""
    X, each = system.K @ edges.currents(system.K.n), np.arange(len(edges))
    q = system.Q.of_rows(X.T)
    return np.array([q, X[edges.i, each] - X[edges.j, each], abs(X).max(axis=0)])


def _log_plan(plan: SolverPlan, n: int, options: Options) -> None:
    """Log how the systems are solved. A search makes many plans, so repeats are only for DEBUG."""
    method = "a sparse factor" if plan.direct else "conjugate gradients"
    logger.log(
        logging.DEBUG if method in options.logged else logging.INFO,
        "The sparse engine solves on %d nodes by %s, because %s. Each solve is predicted to take "
        "%.2g s, and a factor %s %.2g s.",
        n,
        method,
        plan.reason,
        plan.solve_seconds,
        "to take" if plan.direct else "would take at least",
        plan.factor_seconds,
    )
    options.logged.add(method)
