"""This module implements "proxN", proximal Newton with an active set and an Armijo line search.

The method is from Hassan-Moghaddam and Jovanović, "Topology design for stochastically-forced
consensus networks".
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ..._model.objective.penalty import Penalty
from ..._model.objective.point import Point
from ..._support import work
from ..._support.arrays import Floats
from ..budget import find_balancing_price
from .line_search import backtrack
from .quadratic import minimize_by_products, minimize_quadratic, solve_on_face


class _OutOfWork(Exception):
    """This is raised when the allowance of work runs out in the middle of a step."""


def prox_newton(point: Point) -> Iterator[Point]:
    """Yield proximal Newton iterates from `point`, until no step is left.

    Under a budget, each step is taken at the price for which it spends exactly the budget.
    """
    while True:
        model, problem = _Model(point), point.space.problem
        if not model.is_sound:
            return
        try:
            if problem.budget is None:
                target = model.minimizer(problem.gamma)
            else:
                gamma, target = find_balancing_price(point, model.minimizer, model.sensitivity)
                point = point.at_price(gamma)
        except _OutOfWork:
            return
        if (new := backtrack(point, target, point.value)) is None:
            if point.space.problem is not problem:  # only the price was wrong
                yield point
            return
        point = new
        yield point


class _Model:
    """This is the quadratic model of J at a point, over the edges whose weights can change.

    The weights are scaled so that the Hessian H has a unit diagonal.
    """

    def __init__(self, point: Point) -> None:
        self._point, self._meter = point, point.space.meter
        self._active = np.zeros(len(point.x), dtype=bool)
        self._active[point.live] = True
        if point.space.problem.budget is not None and len(point.x) <= work.NEVER_STORED:
            self._active[:] = True  # at another price, other weights may change
        self._edges = point.space.local[self._active]
        curvature = point.curvature()[self._active]
        self.is_sound = bool((curvature > 0).all())  # only rounding can make this false
        self._unit = 1 / np.sqrt(curvature) if self.is_sound else curvature
        self._H: Floats | None = None

    def minimizer(self, gamma: float) -> Floats:
        """Return the weights that minimize the model plus the penalty at the price `gamma`."""
        point, unit, count = self._point, self._unit, len(self._edges)
        g, z = point.slope[self._active] * unit, point.x[self._active] / unit
        penalty = Penalty(gamma * self._edges.cost * unit, point.space.penalty.signed)
        done = False
        # A large model is first minimized by products with the Hessian alone. The Hessian is formed
        # if the model is small, or if that fails and there is room and time for it.
        by_products = count > work.ALWAYS_STORED and self._H is None
        if by_products:
            new, done = minimize_by_products(self._product, g, z, penalty)
        storable = count <= work.NEVER_STORED and self._meter.allows(work.stored_model(count))
        if not done and (storable or not by_products):
            self._meter.add(work.stored_model(count))
            new = minimize_quadratic(self._form_hessian(), g, z, penalty)
        target = np.zeros(len(self._active))
        target[self._active] = new * unit
        return target

    def sensitivity(self, target: Floats) -> float:
        """Return how fast the spending of the minimizer `target` decreases as the price rises.

        That rate is aᵀH⁻¹a on the support of `target`, where a holds the costs with their signs.
        """
        signs = np.sign(target[self._active])
        used, a = signs != 0, signs * self._edges.cost * self._unit
        if not a.any():
            return 0.0
        if self._H is not None:
            self._meter.add(work.stored_model(int(used.sum())) / work.SOLVES_OF_A_MODEL)
            return float(a[used] @ np.linalg.solve(self._H[np.ix_(used, used)], a[used]))
        return float(a @ solve_on_face(self._product, a, used, goal=0.0))

    def _form_hessian(self) -> Floats:
        """Return the scaled Hessian as a dense matrix, which is formed on first use."""
        if self._H is None:
            self._H = self._point.hessian(self._edges)
            self._H *= self._unit
            self._H *= self._unit[:, None]
        return self._H

    @cached_property
    def _product(self) -> Callable[[Floats], Floats]:
        """Return a function that multiplies by the scaled Hessian, without forming it."""
        product, unit = self._point.hessian_product(self._edges), self._unit
        cost = work.hessian_product(len(self._point.space.S), len(unit))

        def multiply(v: Floats) -> Floats:
            """Multiply v by the scaled Hessian, or raise _OutOfWork if the allowance is spent."""
            self._meter.add(cost)
            if not self._meter.allows(0):
                raise _OutOfWork
            return unit * product(unit * v)

        return multiply
