"""Exact columns of K and KQK by solves: one for each of the first, and one more for the second."""

import contextlib
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints, blocks, marks, tile_height
from .._support.edges import Edges
from .._support.memory import OutOfMemory, require_memory
from .._support.options import Options
from .._support.progress import Progress
from .._support.warning import TRUSTED, warn
from .factor import IllConditioned, ground_and_rest, laplacian, trace_of_inverse
from .forms import Form
from .plan import NUMBERS_PER_ENTRY, Plan
from .rows import Part, Rows
from .solver import LaplacianSolver
from .workers import Job, T, Workers

_BLOCK = 64  # columns of a task, at most
_LEAST = 12  # with fewer, a factor takes up to twice as long for each
_IN_FLIGHT = 2**27  # numbers in the results that may be waiting
_TASKS = 1024  # that may be waiting


class Columns:
    """A `Source` for a connected network that expects to need about so many `solves`."""

    def __init__(
        self,
        W: sp.csr_array,
        Q: Form,
        solves: int,
        executor: Executor | None,
        progress: Progress,
        ground: Ints = NO_NODES,
    ) -> None:
        self.n, self.Q, self.plan = W.shape[0], Q, Plan.of(W, solves)
        self._W, self._ground = W, ground
        self._workers, self._progress = Workers(W, Q, self.plan, ground, executor), progress
        self._width = min(_BLOCK, max(_LEAST, tile_height(self.n)))
        self.error = next(self._workers.map(_error, [None], 1))  # about that of a solve

    @classmethod
    def checked(cls, W: sp.csr_array, Q: Form, ground: Ints, solves: int, options: Options) -> Self:
        """With a warning if the solves are inaccurate, for a call that takes `engine`."""
        advice = "Narrow the range of the weights, or use engine='dense', which loses no weak link."
        try:
            K = cls(W, Q, solves, options.executor, options.progress, ground)
        except IllConditioned as error:
            raise IllConditioned(f"{error} {advice}") from None
        if not K.error <= TRUSTED:
            warn(
                f"The Laplacian is ill-conditioned, and solves are off by about {K.error:.0e}. "
                f"{advice}"
            )
        return K

    def solve(self, B: Floats) -> Floats:
        """K·B."""
        X = np.empty(B.shape, order="F")
        parts = blocks(B.shape[1], max(_LEAST, self._width // 4))
        results = self._map(_solve, (B[:, part] for part in parts), len(parts), self.n, "solving")
        for part, solved in zip(parts, results, strict=True):
            X[:, part] = solved
        return X

    @cached_property
    def _diagonals(self) -> Floats:
        tasks = [np.arange(part.start, part.stop) for part in blocks(self.n, self._width)]
        return np.hstack(list(self._map(_diagonals, tasks, len(tasks), 3, "every node")))

    @property
    def diagonals(self) -> Rows:
        return Rows(*self._diagonals[:2])

    @cached_property
    def trace(self) -> float:
        """tr(QK): from the pivots of one more factor where that is cheaper than every column."""
        plan, has_columns = self.plan, "_diagonals" in vars(self)
        by_pivots = work.COMPLEX_FACTOR * plan.factor_seconds < self.n * plan.solve_seconds
        if by_pivots and self.Q.full is None and self.n > work.TRACE_BY_COLUMNS and not has_columns:
            with contextlib.suppress(OutOfMemory):
                return self._trace_by_pivots()
        return float(self._diagonals[2].sum())

    def _trace_by_pivots(self) -> float:
        """From the trace of the grounded inverse X."""
        require_memory(2 * NUMBERS_PER_ENTRY * self.plan.fill, "A complex factor", "")
        L, q = laplacian(self._W), self.Q.diagonal
        ground, free = ground_and_rest(L, self._ground)
        total = trace_of_inverse(L[free][:, free].tocsc(), q[free])
        if len(self._ground):
            return total
        # Xᵢᵢ = Kᵢᵢ + K_gg − 2K_gi, for the ground g.
        column = self.solve(marks(ground, self.n)[:, None].astype(float))[:, 0]
        return float(total - q.sum() * column[ground[0]] + 2 * q @ column)

    def across(self, edges: Edges) -> Floats:
        """Rows of ξᵀKQKξ, ξᵀKξ and the largest potential, at one solve for each edge."""
        tasks = [edges[block] for block in blocks(len(edges), self._width)]
        return np.hstack([np.empty((3, 0)), *self._map(_across, tasks, len(tasks), 3, "edges")])

    def rows(
        self, tiles: list[Ints], part: Part = Part.WHOLE, at: Ints | None = None
    ) -> Iterator[Rows]:
        """As `Source.rows`, or only the columns `at` these nodes."""
        length = self.n if at is None else len(at)
        tasks = [(tile[run], at) for tile in tiles for run in blocks(len(tile), self._width)]
        results = self._map(_rows, tasks, len(tasks), 2 * length, "exact rows")
        for tile in tiles:
            parts = [next(results) for _ in blocks(len(tile), self._width)]
            both = np.concatenate([np.empty((2, 0, length)), *parts], axis=1)
            yield Rows(*both[:, :, part.start(tile) :])

    def _map(
        self, job: Job[T], tasks: Iterable[Any], count: int, length: int, label: str
    ) -> Iterator[T]:
        results = self._workers.map(
            job, tasks, min(_TASKS, 2 + _IN_FLIGHT // (self._width * length))
        )
        brief = count * self._width * self.plan.solve_seconds < work.WORTH_A_BAR
        return results if brief else self._progress.track(results, label, "blocks", count)


def _error(K: LaplacianSolver, Q: Form, _: None) -> float:
    if not K.plan.direct:  # a trial solve shows whether CG copes, or gives way to a factor
        K @ np.random.default_rng(0).standard_normal((K.n, 1))
    return K.error


def _solve(K: LaplacianSolver, Q: Form, B: Floats) -> Floats:
    return K @ B


def _columns(K: LaplacianSolver, nodes: Ints) -> Floats:
    """The columns of K at these nodes."""
    units = np.zeros((K.n, len(nodes)))
    units[nodes, np.arange(len(nodes))] = 1
    return K @ units


def _diagonals(K: LaplacianSolver, Q: Form, nodes: Ints) -> Floats:
    """Of K, KQK and QK."""
    X, each = _columns(K, nodes), np.arange(len(nodes))
    QX = Q @ X
    return np.array([X[nodes, each], np.einsum("ij,ij->j", X, QX), QX[nodes, each]])


def _rows(K: LaplacianSolver, Q: Form, task: tuple[Ints, Ints | None]) -> Floats:
    """The rows of K and KQK at some nodes, whole or only at some columns."""
    nodes, at = task
    X = _columns(K, nodes)
    both = np.array([X.T, (K @ (Q @ X)).T])
    return both if at is None else both[:, :, at]


def _across(K: LaplacianSolver, Q: Form, edges: Edges) -> Floats:
    X, each = K @ edges.incidence(K.n).toarray(), np.arange(len(edges))
    q = np.einsum("ij,ij->j", X, Q @ X)
    return np.array([q, X[edges.i, each] - X[edges.j, each], abs(X).max(axis=0)])
