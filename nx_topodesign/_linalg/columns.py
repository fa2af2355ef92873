"""Exact parts of K and KQK.

A column of K takes one solve, and one of KQK a second. Where the graph is factored, the diagonals
and the values across all its edges take none.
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
from .._support.memory import OutOfMemory
from .._support.options import Options
from .._support.progress import Progress
from .._support.warning import TRUSTED, warn
from .forms import Demands, QuadraticForm
from .laplacian import IllConditioned
from .plan import Plan
from .rows import Across, Part, Rows, noise_of_square
from .selected import Diagonals, inverse_diagonal, selected_trace
from .solver import LaplacianSolver
from .spectral.determinant import LogDeterminant, log_determinant
from .workers import Job, System, T, Workers

_BLOCK = 64  # columns of a task, at most
_LEAST = 16  # with fewer, a factor takes up to twice as long for each
_IN_FLIGHT = 2**27  # numbers in the results that may be waiting
_MARGINAL = TRUSTED / 5  # an error of the solves that a figure can grow to more than is trusted
_TASKS = 1024  # that may be waiting


class Columns:
    """A `Source` for a connected network that expects to need about so many `solves`."""

    def __init__(
        self,
        W: sp.csr_array,
        Q: QuadraticForm,
        solves: int,
        executor: Executor | None,
        progress: Progress,
        ground: Ints = NO_NODES,
        plan: Plan | None = None,
    ) -> None:
        self.n, self.Q, self.plan = W.shape[0], Q, plan or Plan.of(W, solves, ground)
        self.W, self.ground = W, ground
        self._workers, self._progress = Workers(W, Q, self.plan, ground, executor), progress
        self._least = thin_width(2 * self.n, _LEAST)
        self._width = min(_BLOCK, max(self._least, tile_height(self.n)))
        self.error = self._run(_error)  # about that of a solve

    @classmethod
    def checked(
        cls,
        W: sp.csr_array,
        Q: QuadraticForm,
        ground: Ints,
        solves: int,
        options: Options,
        plan: Plan | None = None,
    ) -> Self:
        """Make the columns for a call that takes `engine`, and warn if they are inaccurate."""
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
        """K·B, or `approximately` what is quickest and has about three digits."""
        X = np.empty(B.shape)
        parts = blocks(B.shape[1], max(self._least, self._width // 4))
        results = self._map(
            _solve, ((B[:, part], approximately) for part in parts), len(parts), self.n, "solving"
        )
        for part, solved in zip(parts, results, strict=True):
            X[:, part] = solved
        return X

    @cached_property
    def can_be_approximate(self) -> bool:
        return not self.plan.direct and self._run(_can_be_approximate)

    def columns(self, nodes: Ints, approximately: bool) -> Iterator[tuple[slice, Floats]]:
        """Those of K, for one run of these nodes after another."""
        parts = blocks(len(nodes), self._least)
        tasks = [(nodes[part], approximately) for part in parts]
        results = self._map(_some_columns, tasks, len(tasks), self.n, "columns")
        return zip(parts, results, strict=True)

    @property
    def is_factored(self) -> bool:
        """Whether the diagonals, the trace and all edges come at the cost of a few factors."""
        return self.plan.direct and not self.Q.is_stored_whole and self.n > max(1, len(self.ground))

    @cached_property
    def potentials(self) -> Floats | None:
        """Z with KQK = ZZᵀ, where Q is made of demands."""
        return self._run(_potentials) if isinstance(self.Q, Demands) else None

    @property
    def has_quick_trace(self) -> bool:
        return self.is_factored or isinstance(self.Q, Demands)

    @cached_property
    def _selected(self) -> Diagonals | None:
        if self.is_factored:
            with contextlib.suppress(OutOfMemory):
                return self._run(_selected_diagonals, passes=2)
        return None

    @cached_property
    def prefers_selected(self) -> bool:
        """Whether a complex factor serves a search in less time than solves, and as accurately."""
        solving = work.NARROW_SOLVE * work.SOLVES_OF_A_DESIGN * self.plan.solve_seconds
        factors = 1 if isinstance(self.Q, Demands) else work.COMPLEX_FACTOR
        pays = factors * self.plan.factor_seconds < solving
        return pays and self._selected is not None and not len(self._selected.cancelled)

    def _by_columns(self, nodes: Ints) -> Floats:
        """The diagonals of K, KQK and QK at these nodes."""
        tasks = [nodes[part] for part in blocks(len(nodes), self._width)]
        results = self._map(_diagonals, tasks, len(tasks), 3, "every node")
        return np.hstack([np.empty((3, 0)), *results])

    @cached_property
    def _by_every_column(self) -> Floats:
        return self._by_columns(np.arange(self.n))

    @cached_property
    def diagonals(self) -> Rows:
        if self._selected is None:
            return Rows(*self._by_every_column[:2])
        both = np.array(self._selected.values)
        both[:, self._selected.cancelled] = self._by_columns(self._selected.cancelled)[:2]
        return Rows(*both)

    @cached_property
    def inverse_diagonal(self) -> Floats:
        if not self.is_factored:
            return self._by_every_column[0]
        selected = vars(self).get("_selected")
        return selected.values.inverse if selected else self._run(_inverse_diagonal)

    @cached_property
    def trace(self) -> float:
        """tr(QK)."""
        if isinstance(self.Q, Demands):
            return float(self.Q.vectors.multiply(self.potentials).sum())
        if self.is_factored:
            return self._run(_selected_trace, self.inverse_diagonal)
        return float(self._by_every_column[2].sum())

    @cached_property
    def log_determinant(self) -> LogDeterminant:
        return self._run(_log_determinant)

    def across(self, edges: Edges) -> Across:
        """By a solve for each, unless they are many and the graph has them all."""
        if len(edges) > work.EXACT_EDGES and (found := self._from_factor(_selected_across, edges)):
            return found
        tasks = [edges[block] for block in blocks(len(edges), self._width)]
        results = self._map(_across, tasks, len(tasks), 3, "edges")
        q, r, largest_potential = np.hstack([np.empty((3, 0)), *results])
        noise = self.relative_noise * largest_potential
        return Across(q, r, noise, noise_of_square(q, noise, self.Q))

    @property
    def relative_noise(self) -> float:
        """Of the potentials of one current, where `error` is that of a current at every node."""
        return self.error if self.error > _MARGINAL else max(EPS, self.error / self.n)

    def across_own(self, edges: Edges) -> Rows | None:
        """Without their rounding errors, and None unless the factor has them all."""
        return self._from_factor(_selected_values, edges)

    def _from_factor(self, job: Job[T], edges: Edges) -> T | None:
        if not self.is_factored or not len(edges):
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
        """As `Source.rows`, or only the columns `at` sorted nodes that include the tiles."""
        length = self.n if at is None else len(at)
        job = _selected_rows if length < self.n and self.prefers_selected else _rows
        tasks = [(tile[run], at) for tile in tiles for run in blocks(len(tile), self._width)]
        results = self._map(job, tasks, len(tasks), 2 * length, "exact rows")
        for tile in tiles:
            parts = [next(results) for _ in blocks(len(tile), self._width)]
            both = np.concatenate([np.empty((2, 0, length)), *parts], axis=1)
            yield Rows(*both[:, :, part.start(tile) :])

    def _run(self, job: Job[T], task: Any = None, passes: int = 1) -> T:
        """One that takes so many passes over the fronts, if there is a factor."""
        tree, is_long = self.plan.tree, self.plan.factor_seconds > work.WORTH_A_BAR
        flops = passes * tree.flops if tree and self.plan.direct and is_long else 0
        with self._progress.following("factor", flops):
            return next(self._workers.map(job, [task], 1))

    def _map(
        self, job: Job[T], tasks: Iterable[Any], count: int, length: int, label: str
    ) -> Iterator[T]:
        results = self._workers.map(
            job, tasks, min(_TASKS, 2 + _IN_FLIGHT // (self._width * length))
        )
        brief = count * self._width * self.plan.solve_seconds < work.WORTH_A_BAR
        return results if brief else self._progress.track(results, label, "blocks", count)


def _error(system: System, _: None) -> float:
    K = system.K
    if not K.plan.direct and not K.plan.jacobi:  # CG has yet to show that it copes
        K @ np.random.default_rng(0).standard_normal((K.n, 1))
    return K.error


def _solve(system: System, task: tuple[Floats, bool]) -> Floats:
    return system.K.times(*task)


def _inverse_diagonal(system: System, _: None) -> Floats:
    return inverse_diagonal(system.K)


def _log_determinant(system: System, _: None) -> LogDeterminant:
    K = system.K
    if K.factor and K.error <= _MARGINAL / 100:
        return LogDeterminant(K.factor.log_determinant(), True)
    return log_determinant(K.W, K.ground)


def _potentials(system: System, _: None) -> Floats | None:
    return system.potentials


def _selected_trace(system: System, diagonal: Floats) -> float:
    return selected_trace(system.K, system.Q, diagonal)


def _selected_diagonals(system: System, _: None) -> Diagonals:
    return system.selected.diagonals()


def _selected_across(system: System, task: tuple[Edges, Ints]) -> Across:
    return system.selected.across(*task)


def _selected_values(system: System, task: tuple[Edges, Ints]) -> Rows:
    return system.selected.values(*task)


def _selected_rows(system: System, task: tuple[Ints, Ints]) -> Floats:
    return np.array(system.selected.rows(*task))


def _can_be_approximate(system: System, _: None) -> bool:
    return system.K.can_be_approximate


def _some_columns(system: System, task: tuple[Ints, bool]) -> Floats:
    return _columns(system.K, *task)


def _columns(K: LaplacianSolver, nodes: Ints, approximately: bool = False) -> Floats:
    """The columns of K at these nodes."""
    return K.times(unit_columns(nodes, K.n), approximately)


def _diagonals(system: System, nodes: Ints) -> Floats:
    """Of K, KQK and QK."""
    X, each = _columns(system.K, nodes), np.arange(len(nodes))
    QX = system.Q @ X
    return np.array([X[nodes, each], np.einsum("ij,ij->j", X, QX), QX[nodes, each]])


def _rows(system: System, task: tuple[Ints, Ints | None]) -> Floats:
    """The rows of K and KQK at some nodes, whole or only at some columns."""
    nodes, at = task
    X = _columns(system.K, nodes)
    Z = system.potentials
    both = X, system.K @ (system.Q @ X) if Z is None else Z @ Z[nodes].T
    return np.array([(M if at is None else M[at]).T for M in both])


def _across(system: System, edges: Edges) -> Floats:
    X, each = system.K @ edges.currents(system.K.n), np.arange(len(edges))
    q = system.Q.of_rows(X.T)
    return np.array([q, X[edges.i, each] - X[edges.j, each], abs(X).max(axis=0)])


def _log_plan(plan: Plan, n: int, options: Options) -> None:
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
