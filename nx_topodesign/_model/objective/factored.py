"""This module evaluates J over a sparse list of candidates, without any n x n array.

Each point takes one sparse factorization, which the module `pattern` describes.
"""

from functools import cached_property

import numpy as np

from ..._linalg.laplacian import IllConditioned
from ..._linalg.selected import CAUTION, OTHER_UNIT
from ..._support.arrays import EPS, TINY, Floats, Ints, dot
from ..._support.edges import Edges
from ..problem import Problem
from .pattern import PatternFactor
from .point import Point, Space


class FactoredSpace(Space):
    """This space holds all the candidates of a problem in the pattern of a sparse factor.

    The rounding errors of a factor are hard to bound, so `measure_rounding` measures them.
    """

    shares_curvature = False

    def __init__(self, problem: Problem, edges: Edges, factor: PatternFactor) -> None:
        super().__init__(problem, edges, np.arange(problem.network.n), edges)
        self.factor = factor
        self.noise = self.rounding = self.pull = 0.0

    @property
    def point_seconds(self) -> float:
        return self.factor.seconds

    def _point(self, x: Floats) -> "FactoredPoint":
        """Evaluate J at x, and take it to be infinite if the factor is ill-conditioned."""
        try:
            return FactoredPoint(self, x)
        except IllConditioned as error:
            raise np.linalg.LinAlgError(error) from None

    def measure_rounding(self, point: "FactoredPoint") -> None:
        """Evaluate the point again in other units, and take the differences as the errors."""
        first, again = point.evaluation, self.factor.evaluate(point.x, OTHER_UNIT)
        self.meter.add(self.point_seconds)
        self.noise = CAUTION * float((abs(again.q - first.q) + EPS * first.q).max(initial=TINY))
        difference = abs(again.trace - first.trace) + abs(again.plant_part - first.plant_part)
        self.rounding = CAUTION * (difference + EPS * (first.trace + first.plant_part))

    def measure_pull(self, point: "FactoredPoint") -> float:
        """Return the largest ξᵀPQPξ, against which the slope of an edge with no price is measured.

        If R is 0 or every edge has a price, return the largest |∇J| instead. That is of about the
        same size, and saves a factorization.
        """
        if not self.R or not self.problem.has_zero_prices:
            return float(abs(point.slope).max(initial=0))
        self.meter.add(self.point_seconds)
        return float(self.factor.evaluate(point.x, with_effort=False).q.max(initial=0))


class FactoredPoint(Point):
    """A factored point has a value, slopes and curvatures, but no Hessian.

    It reports the rounding errors that its space last measured.
    """

    space: FactoredSpace

    def __init__(self, space: FactoredSpace, x: Floats) -> None:
        """Evaluate J at the weights x, as tr(QP) plus the control effort, by one factorization."""
        self.space, self.x = space, x
        self.evaluation = found = space.factor.evaluate(x)
        self.trace = found.trace
        effort = found.plant_part + dot(space.c, x) - space.problem.plant_effort
        self.J = found.trace + (effort if x.any() else 0.0)
        self.value = self.objective

    def _compute_state_part(self) -> Floats:
        raise NotImplementedError("a factored point has no n x n matrices")

    @cached_property
    def slope(self) -> Floats:
        """Return the gradient ∇J = ξᵀRξ − ξᵀYξ, with an entry for each edge."""
        return self.space.c - self.evaluation.q

    def resistance(self, among: Ints | slice = slice(None)) -> Floats:
        """Return each edge's effective resistance, kept above its own rounding error."""
        r = self.evaluation.r
        return np.maximum(r[among], EPS * r.max(initial=0))

    @property
    def pull(self) -> float:
        return self.space.pull

    @property
    def rounding(self) -> float:
        return self.space.rounding

    @property
    def noise(self) -> float:
        return self.space.noise

    @property
    def gap_error(self) -> float:
        """Return how far rounding may have decreased the duality gap.

        That is the error of the value, plus the effect that the slopes' errors have on the gap. The
        latter depends on how large those errors are beside the lowest price of a unit of weight.
        """
        space = self.space
        if space.problem.signed:
            return self.rounding + self.noise / space.penalty.extremes[0] * self.objective
        charge = space.penalty.price + space.c
        return self.rounding + 2 * self.noise / max(charge.min(), TINY) * dot(self.x, charge)
