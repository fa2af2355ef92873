"""The outer loop: solve on a few edges, price all the rest, add the worst, and repeat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Edges, Floats
from . import certificate
from .problem import Engine, Problem
from .prox_bb import prox_bb
from .prox_newton import prox_newton
from .subproblem import Point, Subproblem

_FIRST_BATCH = 16  # violators added to an empty working set
_LOOSE = 0.03  # a subproblem is solved to this share of the violation outside it
_DRIFT = 100  # how far tr(P) may move from tr(K) before the update has lost too many digits


class Method(NamedTuple):
    name: str
    iterate: Callable[[Point], Iterator[Point]]
    max_iter: int


METHODS = {
    "proxn": Method("proxN", prox_newton, 1_000),
    "proxbb": Method("proxBB", prox_bb, 200_000),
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
    pairs, history = problem.pairs, list[Round]()
    has_free_edges = problem.gamma == 0 or pairs.floor.min() == 0
    point, iterations, stuck = state.point(problem), 0, False
    while True:
        engine, update = state.engine, point.update()
        scale = engine.largest(update._replace(R=0.0), pairs, False) if has_free_edges else 0.0
        scale = max(scale, point.noise)
        support = int(np.count_nonzero(state.x))
        wanted = max(_FIRST_BATCH, support)
        outside = engine.price(update, pairs, problem.gamma, scale, state.edges, wanted)
        residual = max(outside.residual, certificate.residual(point, scale))
        resolution = certificate.resolution(point, scale)
        gap = certificate.gap(point, outside.beta)
        history.append(Round(iterations, point.objective, residual, gap, support))
        report(history[-1])
        exhausted = iterations >= max_iter
        if residual <= max(tol, resolution) or exhausted or stuck:
            return Solution(state, point.J, point.trace, tuple(history), resolution, exhausted)

        state = state.extended(outside.violators)
        target = max(tol / 2, _LOOSE * min(outside.residual, 1))
        point, steps = _descend(state.point(problem), method, target, scale, max_iter - iterations)
        iterations, stuck = iterations + steps, steps == 0
        state = Iterate(state.edges, point.x, state.base, engine)
        if _has_drifted(point):
            state = Iterate(
                state.edges, point.x, point.x, problem.network.engine_at(state.edges, point.x)
            )
        state = state.pruned()
        point = state.point(problem)


def _descend(
    point: Point, method: Method, target: float, scale: float, limit: int
) -> tuple[Point, int]:
    """Run `method` on the working set. Returns its best point and the steps that it took."""
    best, steps = point, 0
    for steps, new in enumerate(method.iterate(point), 1):
        if new.value <= best.value + best.rounding:
            best = new
        # The true scale, over all candidates, falls with the working set's own.
        now = min(scale, scale * new.pull / point.pull) if point.pull > 0 else scale
        if certificate.residual(new, now) <= max(target, certificate.resolution(new, now)):
            return new, steps
        if steps >= limit or _has_drifted(best):
            break
    return best, steps


def _has_drifted(point: Point) -> bool:
    return not point.sub.trace / _DRIFT <= point.trace <= point.sub.trace * _DRIFT
