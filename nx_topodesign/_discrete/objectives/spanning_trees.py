"""This module defines the objective that is the logarithm of the weighted count of spanning trees.

That logarithm is a log-determinant of the Laplacian. A link of weight x and effective resistance r
multiplies the count by 1 + x·r.
"""

import math
from typing import Any, Self

import numpy as np

from ..._linalg.spectral.determinant import LogDeterminant, log_determinant
from ..._model.engine import Engine
from ..._model.network import Network
from ..._model.record import Record
from ..._support.arrays import EPS, Floats
from ..._support.options import Options
from ..bound.any_aim import bound_spanning_trees
from ..bound.proof import prove_highest
from ..pool.selection import select
from ..single.sensitivities import EdgeSensitivities
from ..task import Task
from .objective import Built, Change, Measurement, Objective, Solution, Unbuilt


class SpanningTrees(Objective):
    """This objective maximizes the logarithm of the weighted number of spanning trees.

    The search minimizes how far that logarithm is below a `ceiling` that no design reaches.
    """

    name, label = "spanning_trees", "log spanning trees"
    is_maximized = is_submodular = is_best_as_star = True

    def __init__(self, weight: float, ceiling: float) -> None:
        super().__init__(weight)
        self._ceiling = ceiling

    @classmethod
    def on(cls, network: Network, weight: float) -> Self:
        """Make the objective for a network, with a ceiling that holds whichever links are built.

        The ceiling uses the fact that the determinant is at most the product of the diagonal.
        """
        logs = np.log(network.W.sum(axis=1) + weight * network.n)
        free = np.delete(logs, network.leaders if len(network.leaders) else 0)
        return cls(weight, network.n + float(free.sum()))

    def of_base(self, engine: Engine, trace: float) -> float:
        """Return how far the logarithm of the base's number of trees is below the ceiling."""
        return self._ceiling - engine.log_determinant.value

    def decrease(self, change: Change) -> Any:
        """Return the rise in the logarithm of the number of trees, which is −log det T."""
        sign, size = np.linalg.slogdet(change.T)
        return np.where(sign > 0, -size, -np.inf)

    def error(self, T_error: Any, trace_error: Any) -> Any:
        """Bound the rounding error of log det T by twice the relative error `T_error`.

        An infinite error `trace_error` shows that T is too inaccurate for any bound.
        """
        return np.where(np.isfinite(trace_error), 2 * T_error, np.inf)

    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        """Return the gain log(1 + x·r) of each link at its weight x, and those weights."""
        return _log(1 + new.weight * abs(new.r)), new.weight

    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """Return the logarithm of the factor by which each swap multiplies the number of trees.

        Replacing a link of weight x by one of weight w gives the factor
        (1 − x·r)(1 + w·r′) + x·w·G², by the matrix determinant lemma. Here r and r′ are their
        effective resistances.
        """
        determinant = G * G
        determinant *= old.x
        determinant *= new.weight
        determinant += old.slack * (1 + new.weight * new.r)
        return _log(determinant), new.weight

    def measure(self, network: Network, engine: Engine | None) -> Measurement:
        """Return the logarithm of the number of trees, which is −inf if there is no engine."""
        if not engine:
            return Measurement(-math.inf, True)
        return _to_measurement(engine.log_determinant, network.n)

    def measure_change(self, solution: Solution) -> tuple[Measurement, Measurement]:
        """Measure the logarithm of the number of trees, without and with a solution's links."""
        incumbent = solution.incumbent()
        network, built = incumbent.task.network, incumbent.built
        before = self.measure(network, network.engine)
        if not before.is_exact and incumbent.engine is network.engine:
            # The errors of two separate estimates would swamp their difference.
            return before, Measurement(before.value + select(incumbent).decrease, False)
        W = network.adjacency_with(built, built.weight)
        return before, _to_measurement(log_determinant(W, network.leaders), network.n)

    def effects_of(self, sensitivities: EdgeSensitivities) -> Floats:
        """Return log(1 + x·r), by which each edge changes the logarithm of the number of trees."""
        return np.log(np.maximum(sensitivities.slack, sensitivities.slack_error))

    def bound(
        self, task: Task, record: Record, values: tuple[float, float], options: Options
    ) -> tuple[float, float]:
        """Return a value that no design can exceed, and the fraction of the gain that this one has.

        A disconnected graph has no finite gain, so the fraction is then the D-efficiency: the ratio
        of the determinants, to the power of one over the size of the matrix.
        """
        highest, share = prove_highest(task, bound_spanning_trees, *values, options)
        if task.network.components > 1:
            size = task.network.n - max(1, len(task.network.leaders))
            share = math.exp((values[1] - highest) / size)
        return highest, share


def _log(factors: Floats) -> Floats:
    """Take logarithms, with −inf where the graph would be cut."""
    return np.log(factors, out=np.full(factors.shape, -np.inf), where=factors > 0)


def _to_measurement(found: LogDeterminant, n: int) -> Measurement:
    """Return a log-determinant of n nodes as a measurement, which is 0 if it is within rounding.

    An unweighted tree has one spanning tree, and its value should not be shown as -2e-16.
    """
    return Measurement(0.0 if abs(found.value) <= 8 * n * EPS else found.value, found.is_exact)
