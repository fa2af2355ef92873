"""This module chooses whether to solve with a sparse factor or by conjugate gradients (CG).

Neither cost is guessed. The cost of the factor follows from a symbolic elimination. The cost of CG
follows from a trial solve, which is abandoned once CG cannot win. Only the time to find the order
of elimination is estimated, since on a large social graph finding it would take a good part of the
time of all the solves by CG.

All times are in the counted seconds of `work`.

A factor consists of a tree of *fronts*, which are small dense blocks (see `multifrontal`).
"""

import math
from functools import cached_property
from typing import NamedTuple

import scipy.sparse as sp

from .._support import work
from .._support.arrays import NO_NODES, Ints
from .._support.memory import memory_limit
from .conjugate_gradients import MOST_STEPS, ConjugateGradients, has_approximate_cholesky
from .laplacian import IllConditioned, choose_ground
from .multifrontal.tree import ONE_FRONT, Tree
from .ordering import Shape
from .reduction import Reduction

# The time to order a graph is taken to be at most this many times the time to order its core. The
# margin is wide because an expander also has a smaller core, and it is the whole graph that gets
# ordered.
_CORE_ORDERING_MARGIN = 10
_LEAST_STEPS = 5  # reducing a solve to the core and back costs as much as this many CG steps
_PEELED_DEGREE = 12  # up to this degree, eliminating a node adds few links


class SolverPlan(NamedTuple):
    """A plan records how to solve with a Laplacian, and about how long that takes."""

    direct: bool  # whether the solves use a sparse factor, and not CG
    solve_seconds: float  # the time of one solve
    factor_seconds: float  # the time to factor, or a lower estimate of it if CG was chosen
    iterations: int  # the number of steps that CG is expected to take
    approximate_cholesky: bool = False  # whether such a factor preconditions CG
    tree: Tree | None = None  # the factor's tree of fronts, if it has been computed
    jacobi: ConjugateGradients | None = None  # a CG solver that has passed its trial
    reason: str = "that is predicted to be quicker"  # for the log, where it follows "because"

    @classmethod
    def of(cls, W: sp.csr_array, solves: int, ground: Ints = NO_NODES) -> "SolverPlan":
        """Return the cheaper plan for making about `solves` solves on the connected graph W."""
        if W.shape[0] - len(ground) <= ONE_FRONT:
            return cls.by_factor(W, ground)._replace(reason="the graph is small")
        # With negative weights, only a factor's pivots can show that there is still consensus.
        if W.data.min() < 0:
            return cls.by_factor(W, ground)._replace(reason="some weights are negative")
        shape = Shape(W)
        # A step of CG reaches two edges further, so it needs at least half as many as the depth.
        trial = _SpeedTrial(W, ground, solves, shape.depth / 2)
        ordering = shape.seconds
        if ordering > work.peeling(W.nnz):
            # A hierarchy looks as wide as an expander until its nodes of low degree are gone.
            core = Reduction(trial.jacobi.core, most_degree=_PEELED_DEGREE).core
            ordering = min(ordering, _CORE_ORDERING_MARGIN * Shape(core).seconds)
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
    def by_factor(cls, W: sp.csr_array, ground: Ints, shape: Shape | None = None) -> "SolverPlan":
        """Return the plan that uses a sparse factor, whatever that costs.

        Pass the `shape` of W if it is known, to save computing it again.
        """
        n, tree = W.shape[0], Tree.of(W, choose_ground(W, ground), shape)
        factoring = work.factoring(n, W.nnz, tree.workspace.sum(), tree.flops)
        return cls(True, work.substitution(n, tree.entries), factoring, n, tree=tree)

    def tree_of(self, W: sp.csr_array, ground: Ints) -> Tree:
        """Return the plan's tree of fronts, or compute one for W if the plan has none."""
        return self.tree or Tree.of(W, choose_ground(W, ground))


class _SpeedTrial:
    """A trial finds out how long `solves` solves by CG would take, for about the cost of one.

    No trial is made of fewer than `least_steps` steps, which are known not to suffice.
    """

    def __init__(self, W: sp.csr_array, ground: Ints, solves: int, least_steps: float) -> None:
        self._W, self._ground, self._solves = W, ground, solves
        self._step = work.cg_step(W.shape[0], W.nnz)
        # With Jacobi's preconditioner, `_too_few` steps are known not to suffice, and `_steps` are
        # known to suffice.
        self._too_few, self._steps = least_steps, math.inf
        self._by_cholesky = math.inf
        if has_approximate_cholesky():
            self._by_cholesky = work.approximate_cholesky(W.shape[0], W.nnz, solves)

    @cached_property
    def jacobi(self) -> ConjugateGradients:
        return ConjugateGradients(self._W, self._ground)

    def seconds_within(self, most: float) -> float:
        """Return the time of all the solves by CG, or infinity if that is more than `most`."""
        steps = int(min(min(most, self._by_cholesky) / self._solves / self._step, MOST_STEPS))
        if self._steps == math.inf and steps > self._too_few:
            self._too_few = steps
            if self.jacobi.passes_trial(steps):
                self._steps = max(self.jacobi.steps, _LEAST_STEPS)
        seconds = min(self._by_cholesky, self._solves * self._steps * self._step)
        return seconds if seconds <= most else math.inf

    def plan(self, factor_seconds: float) -> SolverPlan:
        """Return the plan that uses CG, or raise IllConditioned if CG does not converge."""
        seconds = self.seconds_within(math.inf)
        if seconds == math.inf:
            raise IllConditioned.unconverged(MOST_STEPS, has_approximate_cholesky())
        if seconds == self._by_cholesky:
            return SolverPlan(
                False, seconds / self._solves, factor_seconds, work.CHOLESKY_STEPS, True
            )
        each = seconds / self._solves
        return SolverPlan(False, each, factor_seconds, int(self._steps), jacobi=self.jacobi)
