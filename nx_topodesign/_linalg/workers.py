"""This module runs independent blocks of solves, locally or on a `concurrent.futures.Executor`.

A *job* is a function of a `System` and one block of input, and a *task* is one call of a job. A
task names its graph by a token. A worker that does not know the token says so, receives the task
again with the graph, and keeps the factor. New and restarted workers therefore need no setting up.
"""

import contextlib
import sys
import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import AbstractContextManager
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, Ints
from .._support.memory import require_memory
from .forms import Demands, QuadraticForm
from .plan import SolverPlan
from .selected import SelectedInverse
from .solver import LaplacianSolver

T = TypeVar("T")
Job = Callable[["System", Any], T]


_MOST_CACHED = 2  # the number of graphs whose factors a worker keeps
_factors: OrderedDict[str, "System"] = OrderedDict()
_lock = threading.Lock()


class _Graph(NamedTuple):
    """This tuple holds everything that a worker needs to build its own solver."""

    W: sp.csr_array
    Q: QuadraticForm
    plan: SolverPlan
    ground: Ints


class System:
    """A system holds what the jobs on one graph need, and is what a worker caches.

    Its `K` is a solver that multiplies by the inverse of the Laplacian, and its `Q` is the
    quadratic form that weighs the nodes.
    """

    def __init__(self, graph: _Graph) -> None:
        self.K, self.Q = LaplacianSolver(graph.W, graph.plan, graph.ground), graph.Q

    @cached_property
    def selected(self) -> SelectedInverse:
        return SelectedInverse(self.K, self.Q, self.potentials)

    @cached_property
    def potentials(self) -> Floats | None:
        """Return Z = KD if Q is made of demands D, so that KQK = ZZᵀ, and otherwise None."""
        if not isinstance(self.Q, Demands):
            return None
        n, count = self.Q.vectors.shape
        require_memory(4 * n * count, f"A Q of {count:,} flows on {n:,} nodes", "Give fewer flows.")
        return self.K @ self.Q.vectors.toarray() if count else np.empty((n, 0))


class Workers:
    """The workers run jobs on one graph's Laplacian, on the executor if there is one."""

    def __init__(
        self,
        W: sp.csr_array,
        Q: QuadraticForm,
        plan: SolverPlan,
        ground: Ints,
        executor: Executor | None,
    ) -> None:
        self._graph, self._executor = _Graph(W, Q, plan, ground), executor
        self._token = uuid.uuid4().hex
        # This limits the tasks in flight, and grows with each result. It starts low because no
        # worker has the graph at first, so the first tasks must all be sent again.
        self._width = 1

    @cached_property
    def _system(self) -> System:
        return System(self._graph)

    def map(self, job: Job[T], blocks: Iterable[Any], most: int) -> Iterator[T]:
        """Yield the job's result for each block in order, with at most `most` of them in memory."""
        if self._executor is None:
            return (job(self._system, block) for block in blocks)
        return self._map_on_executor(self._executor, job, blocks, most)

    def _map_on_executor(
        self, executor: Executor, job: Job[T], blocks: Iterable[Any], most: int
    ) -> Iterator[T]:
        """Keep the executor busy, and yield the results in order."""
        waiting, turn = enumerate(blocks), 0
        running: dict[Future[Any], tuple[int, Any]] = {}
        finished: dict[int, T] = {}
        retried: set[int] = set()

        def submit(task: tuple[int, Any], graph: _Graph | None) -> None:
            """Send a numbered block to the executor, with the `graph` if a worker may lack it."""
            with _allow_large_tasks():
                running[executor.submit(_run, self._token, graph, job, task[1])] = task

        try:
            while True:
                # Each finished block lets one more be under way at a time, up to `most`.
                room = min(most, self._width + 1) - len(running) - len(finished)
                for task in islice(waiting, max(room, 0)):
                    submit(task, None)
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    task = running.pop(future)
                    # A task is sent again, with the graph, if its worker died or did not have the
                    # graph yet.
                    if _may_be_lost(future) and task[0] not in retried:
                        retried.add(task[0])
                        submit(task, self._graph)
                    elif (result := future.result()) is None:
                        submit(task, self._graph)
                    else:
                        finished[task[0]] = result
                        self._width += 1
                while turn in finished:
                    yield finished.pop(turn)
                    turn += 1
        finally:
            for future in running:
                future.cancel()


def _may_be_lost(future: Future[Any]) -> bool:
    """Tell whether the task failed as Dask's do when a worker dies just after finishing one.

    Dask then raises a plain ValueError of its own. A true error comes again on the second try.
    """
    return type(future.exception()) is ValueError


def _allow_large_tasks() -> AbstractContextManager[Any]:
    """Turn off Dask's advice to scatter large data ahead of a task.

    Scattered data dies with its worker, and the tasks that wait for it can hang. Data within a task
    is simply sent again. It is one block each time, and the graph once for each worker.
    """
    if "distributed" not in sys.modules:
        return contextlib.nullcontext()
    return sys.modules["dask"].config.set(
        {"distributed.admin.large-graph-warning-threshold": "1 PB"}
    )


def _run(token: str, graph: _Graph | None, job: Job[T], block: Any) -> T | None:
    """Run one task on a worker. Return None to ask for the graph, if the worker lacks it."""
    with _lock:  # the threads of one process share a factor
        if token not in _factors:
            if graph is None:
                return None
            while len(_factors) >= _MOST_CACHED:
                _factors.popitem(last=False)
            _factors[token] = System(graph)
        _factors.move_to_end(token)
        system = _factors[token]
    return job(system, block)
