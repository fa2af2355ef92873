"""This module lists the methods that `method` can name, and holds the loop that runs them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._model.objective import certificate
from .._model.objective.point import Point
from .steps.interior_point import interior_point
from .steps.prox_bb import prox_bb
from .steps.prox_newton import prox_newton
from .steps.quasi_newton import quasi_newton
from .steps.sdp import semidefinite


class Stepper(NamedTuple):
    """A stepper generates iterates from a starting point, and says when they have stalled."""

    iterate: Callable[[Point], Iterator[Point]]
    patience: int  # after this many steps without progress, rounding is taken to be the cause


class Method(NamedTuple):
    """A method holds the steppers and the limits that one value of `method` stands for."""

    name: str
    low_rank: Stepper | None  # the stepper for a working set of edges, if the method can use one
    full: Stepper  # the stepper for all candidates at once
    max_iter: int
    max_nodes: float = np.inf
    # This returns about how many floats the method stores for a graph of n nodes.
    numbers: Callable[[int], float] = lambda n: 36.0 * n**2
    # A method that has its own stopping rule counts as converged whenever it returns an answer.
    stops_itself: bool = False


_BB = Stepper(prox_bb, 2_000)
NEWTON_STEPS = Stepper(prox_newton, 5)
QUASI_NEWTON_STEPS = Stepper(quasi_newton, 50)
NEWTON = Method("proxN", NEWTON_STEPS, Stepper(prox_newton, 50), 20_000)
# The greedy method chooses its edges elsewhere, and uses proxN only to polish their weights.
GREEDY = NEWTON._replace(name="greedy")
METHODS = {
    "proxN": NEWTON,
    "proxBB": Method("proxBB", _BB, _BB, 200_000),
    "ip": Method("ip", None, Stepper(interior_point, 30), 300, max_nodes=2_500),
    "sdp": Method(
        "sdp", None, Stepper(semidefinite, 1), 2, 60, lambda n: 20.0 * n**4, stops_itself=True
    ),
    "greedy": GREEDY,
}


def descend(
    stepper: Stepper, start: Point, target: float, scale: Callable[[Point], float], limit: int
) -> Iterator[Point]:
    """Take steps from `start` and yield the best point so far, until the residual reaches `target`.

    `scale` returns the scale against which edges with a price of zero are measured. The steps also
    end after `limit` of them, when the space has lost too many digits, and when progress has
    stopped.
    """
    best, least, last_progress = start, np.inf, 0
    for count, new in zip(range(limit), stepper.iterate(start), strict=False):
        unit = scale(new)
        residual = certificate.residual(new, unit)
        if residual <= max(target, certificate.resolution(new, unit)):
            yield new
            return
        if new.space is not best.space:  # a budget has moved the price
            best = best.at_price(new.space.problem.gamma)
        if residual < least or new.value < best.value - best.rounding:
            least, last_progress = min(least, residual), count
        if new.value <= best.value + best.rounding:
            best = new
        yield best
        if best.drifted or count - last_progress >= stepper.patience:
            return
