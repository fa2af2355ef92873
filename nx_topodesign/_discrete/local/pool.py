"""A list of candidates short enough to be priced all at once, many times over.

On a small problem it holds every candidate. On a large one it holds what the engine proposes.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._model.engine import Engine
from ..._model.iterate import Iterate
from ..._support.arrays import Bools, Floats, Ints, find
from ..._support.edges import Edges
from ..task import Task


class Pool:
    """Edges with their `weights`, and K and KQK among their ends.

    `engine` has them at the weights `base`. A negative weight stands for taking an edge out.
    """

    def __init__(
        self, task: Task, engine: Engine, edges: Edges, weights: Floats, base: Floats
    ) -> None:
        self.task, self.engine = task, engine
        self.edges, self.weights, self.base = edges, weights, base
        self.in_base = np.flatnonzero(base)
        self.network, self.removes = task.problem.network, bool(weights.min(initial=0) < 0)
        n = self.network.n
        if engine.inverts and len(edges) >= n // 2:  # it has the whole matrices at hand
            nodes, self._local = np.arange(n), edges
        else:
            nodes, self._local = edges.compact()
        A, B, self.trace = engine.blocks(nodes)
        self.forms = [A, B]
        self.r, self.d = self._local.across(A), self._local.across(B)
        self.c = np.zeros(len(edges))
        if task.weight is None:
            R = task.problem.R.on(nodes)
            self.forms.append(R.dense())
            self.c = R.across(self._local)

    @classmethod
    def around(cls, task: Task, state: Iterate, edges: Edges) -> "Pool":
        """The candidates `edges`, which are in node order and include those of `state`."""
        base = state.spread(edges).base if state.base.any() else np.zeros(len(edges))
        return cls(task, state.engine, edges, task.first_weights(edges), base)

    def __len__(self) -> int:
        return len(self.edges)

    def only(self, kept: Ints) -> "Pool":
        """`kept` is sorted, and includes the edges of the base."""
        return Pool(self.task, self.engine, self.edges[kept], self.weights[kept], self.base[kept])

    def rebased(self, members: Ints, x: Floats) -> "Pool":
        """With an inverse of its own at these weights."""
        base = np.zeros(len(self))
        base[members] = x
        engine = self.network.engine_at(self.edges[members], x)
        return Pool(self.task, engine, self.edges, self.weights, base)

    @cached_property
    def _keys(self) -> NDArray[np.int64]:
        return self.edges.keys()

    def places(self, edges: Edges) -> tuple[Ints, Bools]:
        """Where these edges are, and whether they are there. The pool must be in node order."""
        return find(self._keys, edges.keys())

    def ends_of(self, edge: int) -> tuple[int, int]:
        """As rows of `forms`."""
        return self._local.i[edge], self._local.j[edge]

    def potentials(self, some: Ints) -> list[Floats]:
        """ξᵀK, ξᵀKQK and with free weights ξᵀR, a row for each of these edges."""
        i, j = self._local.i[some], self._local.j[some]
        return [M.take(i, axis=0) - M.take(j, axis=0) for M in self.forms]

    def differences(self, potentials: Floats, some: Ints | slice = slice(None)) -> Floats:
        """Of each row of `potentials`, across these edges or all."""
        i, j = self._local.i[some], self._local.j[some]
        return potentials.take(i, axis=-1) - potentials.take(j, axis=-1)

    @cached_property
    def whole_grams(self) -> list[Floats]:
        """As `grams`, between every two edges of the pool."""
        return [self._local.gram(M) for M in self.forms]

    def grams(self, sets: Ints) -> list[Floats]:
        """EᵀKE, EᵀKQKE and with free weights EᵀRE, for the edges in each row of `sets`."""
        used = np.zeros(len(self), dtype=bool)
        used[sets] = True
        some, local = np.flatnonzero(used), (np.cumsum(used) - 1)[sets]
        grams = (self.differences(each, some) for each in self.potentials(some))
        return [M[local[:, :, None], local[:, None, :]] for M in grams]
