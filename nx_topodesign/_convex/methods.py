"""The table of methods, and the rule that stops any of them."""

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
    """A generator of iterates from a start, and how long to bear with it."""

    iterate: Callable[[Point], Iterator[Point]]
    patience: int  # steps without progress after which rounding is to blame


class Method(NamedTuple):
    """What a `method` argument stands for."""

    name: str
    low_rank: Stepper | None  # on a working set, if it can use one
    full: Stepper  # on all candidates
    max_iter: int
    max_nodes: float = np.inf
    numbers: Callable[[int], float] = lambda n: 36.0 * n**2  # about what it stores for n nodes
    stops_itself: bool = False  # by a rule of its own, so that any answer counts as converged


_BB = Stepper(prox_bb, 2_000)
NEWTON_STEPS = Stepper(prox_newton, 5)
QUASI_NEWTON_STEPS = Stepper(quasi_newton, 50)
NEWTON = Method("proxN", NEWTON_STEPS, Stepper(prox_newton, 50), 20_000)
GREEDY = NEWTON._replace(name="greedy")  # it chooses its edges another way, and polishes alike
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
    """Step from `start`, yielding the best point so far, until the residual is at `target`.

    It also ends at the `limit`, where the space has drifted, and where progress has stopped.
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
