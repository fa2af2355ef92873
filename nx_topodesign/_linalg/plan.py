"""Whether to solve with a sparse factor or by conjugate gradients.

Neither cost is guessed. The factor's follows from its symbolic count, and that of CG from a trial
solve, which is given up once it can no longer win. Only the time to find the order of elimination
is estimated, since on a large social graph that alone would be a good part of all the solves by CG.
"""

import math
from functools import cached_property
from typing import NamedTuple

import scipy.sparse as sp

from .._support import work
from .._support.arrays import NO_NODES, Ints
from .._support.memory import memory_limit
from .conjugate_gradients import MOST_STEPS, ConjugateGradients, has_approximate_cholesky
from .laplacian import IllConditioned, held_at_zero
from .multifrontal.tree import ONE_FRONT, Tree
from .ordering import Shape
from .reduction import Reduction

_CAUTION = 10  # since an expander's core is smaller too, and it is the whole that gets ordered
_LEAST_STEPS = 5  # that the way to the core and back costs as much as
_PEELED_DEGREE = 12  # up to which eliminating a node adds few links


class Plan(NamedTuple):
    """How to solve, and roughly what that costs."""

    direct: bool  # by a factor
    solve_seconds: float
    factor_seconds: float
    iterations: int  # of CG
    approximate_cholesky: bool = False  # as its preconditioner
    tree: Tree | None = None  # of the factor, if that was worked out
    jacobi: ConjugateGradients | None = None  # that has passed its trial
    reason: str = "that is predicted to be quicker"  # for the log, where it follows "because"

    @classmethod
    def of(cls, W: sp.csr_array, solves: int, ground: Ints = NO_NODES) -> "Plan":
        """The cheaper way to make about that many solves on a connected graph."""
        if W.shape[0] - len(ground) <= ONE_FRONT:
            return cls.by_factor(W, ground)._replace(reason="the graph is small")
        # Only a factor's pivots can show that negative weights leave consensus.
        if W.data.min() < 0:
            return cls.by_factor(W, ground)._replace(reason="some weights are negative")
        shape = Shape(W)
        trial = _Trial(W, ground, solves, shape.depth / 2)  # a step reaches two edges far
        ordering = shape.seconds
        if ordering > work.peeling(W.nnz):
            # Hierarchies look as wide as expanders, until their twigs are gone.
            core = Reduction(trial.jacobi.core, most_degree=_PEELED_DEGREE).core
            ordering = min(ordering, _CAUTION * Shape(core).seconds)
        if ordering > work.HOPELESS_FACTORING or trial.seconds_within(2 * ordering) < math.inf:
            return trial.plan(factor_seconds=ordering)
        factor = cls.by_factor(W, ground, shape)
        total = factor.factor_seconds + solves * factor.solve_seconds
        if 8 * factor.tree_of(W, ground).numbers > memory_limit():
            total = math.inf
        if trial.seconds_within(total) < math.inf:
            plan = trial.plan(factor.factor_seconds)._replace(tree=factor.tree)
            return plan if total < math.inf else plan._replace(reason="a factor exceeds the memory")
        return factor

    @classmethod
    def by_factor(cls, W: sp.csr_array, ground: Ints, shape: Shape | None = None) -> "Plan":
        n, tree = W.shape[0], Tree.of(W, held_at_zero(W, ground), shape)
        factoring = work.factoring(n, W.nnz, tree.workspace.sum(), tree.flops)
        return cls(True, work.substitution(n, tree.entries), factoring, n, tree=tree)

    def tree_of(self, W: sp.csr_array, ground: Ints) -> Tree:
        return self.tree or Tree.of(W, held_at_zero(W, ground))


class _Trial:
    """Finds out what so many solves by CG would take, at no more than the cost of one."""

    def __init__(self, W: sp.csr_array, ground: Ints, solves: int, least_steps: float) -> None:
        self._W, self._ground, self._solves = W, ground, solves
        self._step = work.cg_step(W.shape[0], W.nnz)
        self._too_few, self._steps = least_steps, math.inf  # with Jacobi's preconditioner
        self._by_cholesky = math.inf
        if has_approximate_cholesky():
            self._by_cholesky = work.approximate_cholesky(W.shape[0], W.nnz, solves)

    @cached_property
    def jacobi(self) -> ConjugateGradients:
        return ConjugateGradients(self._W, self._ground)

    def seconds_within(self, most: float) -> float:
        """Of all the solves, or inf if that is more than `most`."""
        steps = int(min(min(most, self._by_cholesky) / self._solves / self._step, MOST_STEPS))
        if self._steps == math.inf and steps > self._too_few:
            self._too_few = steps
            if self.jacobi.passes_trial(steps):
                self._steps = max(self.jacobi.steps, _LEAST_STEPS)
        seconds = min(self._by_cholesky, self._solves * self._steps * self._step)
        return seconds if seconds <= most else math.inf

    def plan(self, factor_seconds: float) -> Plan:
        seconds = self.seconds_within(math.inf)
        if seconds == math.inf:
            raise IllConditioned.unconverged(MOST_STEPS, has_approximate_cholesky())
        if seconds == self._by_cholesky:
            return Plan(False, seconds / self._solves, factor_seconds, work.CHOLESKY_STEPS, True)
        each = seconds / self._solves
        return Plan(False, each, factor_seconds, int(self._steps), jacobi=self.jacobi)
