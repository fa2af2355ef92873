"""The outer loop: solve on a few edges, price all the rest, add the worst, and repeat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._arrays import Edges, Floats
from . import certificate
from .problem import Engine, Pricing, Problem
from .prox_bb import prox_bb
from .prox_newton import prox_newton
from .subproblem import Point, Subproblem

_FIRST_BATCH = 16  # violators added to an empty working set
_LOOSE = 0.03  # a subproblem is solved to this share of the violation outside it
_RESCUES = 3  # new inverses that are tried when rounding stops a solve
_DRIFT = 100  # how far tr(P) may move from tr(K) before the update has lost too many digits


class Method(NamedTuple):
    name: str
    iterate: Callable[[Point], Iterator[Point]]
    max_iter: int
    patience: int  # steps without progress after which rounding is to blame


METHODS = {
    "proxn": Method("proxN", prox_newton, 1_000, 5),
    "proxbb": Method("proxBB", prox_bb, 200_000, 2_000),
}


class Round(NamedTuple):
    """The state after one pricing of all candidates."""

    iterations: int
    objective: float
    residual: float
    gap: float
    edges: int


@dataclass(frozen=True)
class Iterate:
    """Weights x on a working set, with the engine that holds the inverse at the weights `base`."""

    edges: Edges
    x: Floats
    base: Floats
    engine: Engine

    @classmethod
    def start(cls, problem: Problem, forest: Edges) -> "Iterate":
        """The plant, with `forest` joining its components at weights of the right order."""
        x = 1 / np.sqrt(problem.gamma * forest.cost + 2 * problem.R)
        return cls(forest, x, x, problem.network.engine_at(forest, x))

    @property
    def support(self) -> int:
        return int(np.count_nonzero(self.x))

    def rebased(self, problem: Problem) -> "Iterate":
        """The same weights with an inverse of their own, free of the update's rounding error."""
        return replace(self, base=self.x, engine=problem.network.engine_at(self.edges, self.x))

    def pruned(self) -> "Iterate":
        keep = (self.x != 0) | (self.base != 0)
        return Iterate(self.edges[keep], self.x[keep], self.base[keep], self.engine)

    def extended(self, edges: Edges) -> "Iterate":
        x, base = (np.pad(weights, (0, len(edges))) for weights in (self.x, self.base))
        return Iterate(Edges.join(self.edges, edges), x, base, self.engine)

    def point(self, problem: Problem) -> Point:
        return Point(Subproblem(problem, self.engine, self.edges, self.base), self.x)


@dataclass(frozen=True)
class Solution:
    iterate: Iterate
    J: float
    trace: float  # tr(P), twice the coherence
    history: tuple[Round, ...]
    resolution: float  # the least residual that rounding lets one tell from zero
    exhausted: bool  # the iterations ran out


def solve(
    problem: Problem,
    state: Iterate,
    method: Method,
    tol: float,
    max_iter: int,
    report: Callable[[Round], None],
) -> Solution:
    """Iterate from `state` until no candidate violates by more than `tol`, or nothing helps."""
    history: list[Round] = []
    point, iterations, stuck, rescues = state.point(problem), 0, False, 0
    while True:
        outside, scale = _price(problem, state, point)
        residual = max(outside.residual, certificate.residual(point, scale))
        resolution = certificate.resolution(point, scale)
        gap = certificate.gap(point, outside.beta)
        history.append(Round(iterations, point.objective, residual, gap, state.support))
        report(history[-1])

        exhausted = iterations >= max_iter
        finished = exhausted or residual + resolution <= tol
        if finished or stuck or residual <= resolution:
            if finished or rescues == _RESCUES or np.array_equal(state.x, state.base):
                return Solution(state, point.J, point.trace, tuple(history), resolution, exhausted)
            state, stuck, rescues = state.rebased(problem), False, rescues + 1
        else:
            state = state.extended(outside.violators)
            target = max(tol / 2, _LOOSE * min(outside.residual, 1))
            point, steps, stuck = _descend(
                state.point(problem), method, target, scale, max_iter - iterations
            )
            state, iterations = replace(state, x=point.x), iterations + steps
            if _has_drifted(point):
                state = state.rebased(problem)
        state = state.pruned()
        point = state.point(problem)


def _price(problem: Problem, state: Iterate, point: Point) -> tuple[Pricing, float]:
    """Price all candidates. Also returns the scale that stands in for a price of zero."""
    engine, pairs, update, scale = state.engine, problem.pairs, point.update(), 0.0
    if problem.gamma == 0 or pairs.floor.min() == 0:
        scale = max(engine.largest(update._replace(R=0.0), pairs, per_cost=False), point.noise)
    wanted = max(_FIRST_BATCH, state.support)
    return engine.price(update, pairs, problem.gamma, scale, state.edges, wanted), scale


def _descend(
    start: Point, method: Method, target: float, scale: float, limit: int
) -> tuple[Point, int, bool]:
    """Run `method` on the working set: its best point, its steps, and whether it is stuck."""
    best, least, steps, last_progress = start, np.inf, 0, 0
    for steps, new in enumerate(method.iterate(start), 1):
        # The scale over all candidates falls about as the working set's own does.
        now = scale * min(1, new.pull / start.pull) if scale and start.pull > 0 else scale
        residual = certificate.residual(new, now)
        if residual <= max(target, certificate.resolution(new, now)):
            return new, steps, False
        if residual < least or new.value < best.value - best.rounding:
            least, last_progress = min(least, residual), steps
        if new.value <= best.value + best.rounding:
            best = new
        if steps >= limit or _has_drifted(best):
            return best, steps, False
        if steps - last_progress >= method.patience:
            break
    return best, steps, True


def _has_drifted(point: Point) -> bool:
    return not point.sub.trace / _DRIFT <= point.trace <= point.sub.trace * _DRIFT
