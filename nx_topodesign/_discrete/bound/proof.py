"""Which bounds a design by count gets, and the best of them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._convex.driver import Solver
from ..._convex.methods import NEWTON
from ..._convex.run import Goal
from ..._linalg.laplacian import laplacian
from ..._model.engine import EngineKind
from ..._model.network import Network
from ..._model.problem import Problem
from ..._model.record import Record
from ..._model.start import first_iterate
from ..._support import work
from ..._support.options import Options
from ..._support.progress import Tick
from ..task import Task
from .algebra import Algebra
from .any_aim import lowest_trace
from .free_weights import most_gain_in_J
from .relaxation import Relaxation
from .whole_edges import most_gain

_MODES, _MODES_FOR_EACH = 100, 4  # in all, or for each edge
_MOST_MODES, _MODES_OF_LARGE = 300, 60  # the second where each costs solves on a large graph
_CENTRALIZED_STEPS = 500  # far more than it needs, unless rounding leads it in circles
_SAFETY = 1e-7  # of the gain, for the rounding in evaluating the bound
_DWARFED = 1e4  # the start over the end, from which that share of the gain shows in the bound
_WEAKEST = 100  # times the end: the most that one weak link then adds to the start


class Bound(NamedTuple):
    """No design within the same limits gets its aim below `lowest`.

    `share` is the design's own gain as a part of the gain down to there. From a disconnected
    graph, whose gain is infinite, it is `lowest` over the design's own value.
    """

    lowest: float
    share: float


class UpperBound(NamedTuple):
    """The same for an aim that is raised: no design gets above `highest`."""

    highest: float
    share: float


def prove_lowest(task: Task, record: Record, start: float, end: float, options: Options) -> Bound:
    """Bound the trace or J, which a design has taken from `start` to `end`. Either may be NaN."""
    chosen, k = record.chosen, int(task.most)
    assert chosen is not None
    if task.network.has_negative_weights or (record.signed and chosen.weight is None):
        raise NotImplementedError("No bound is known yet where weights may be negative.")
    end = _aim_with_edges(record, options) if math.isnan(end) else end
    if task.network.components > 1:
        with options.progress.bar("bound", "rounds") as tick:
            lowest = _from_nothing(record, task, k, tick)
        return Bound(lowest, lowest / end if end else 1.0)
    with options.progress.bar("bound", "rounds") as tick:
        algebra = Algebra(record, options)
        start = algebra.trace if math.isnan(start) else start
        if k == 0 or start == 0:
            return Bound(end, 1.0)
        plant = _strengthened(record, end) if start > _DWARFED * end > 0 else record
        algebra = algebra if plant is record else Algebra(plant, options)
        trace = algebra.trace if algebra.is_dense or plant is not record else start
        gain = _most_gain(plant, algebra, task.network.kind, k, trace, end, tick)
        lowest = max(trace - gain * (1 + _SAFETY) - algebra.rounding(trace), 0.0)
        if chosen.weight is not None:
            lowest = lowest_trace(task, k, lowest, tick)
    return Bound(lowest, min(max(start - end, 0) / (start - lowest), 1) if start > lowest else 1.0)


def prove_highest(
    task: Task,
    find_highest: Callable[[Task, int, Tick], float],
    start: float,
    end: float,
    options: Options,
) -> UpperBound:
    """Bound an objective that a design has raised from `start` to `end`."""
    if task.most == 0:
        return UpperBound(end, 1.0)
    with options.progress.bar("bound", "rounds") as tick:
        highest = float(find_highest(task, int(task.most), tick))
    return UpperBound(highest, min(max(end - start, 0) / (highest - start), 1.0))


def _from_nothing(record: Record, task: Task, k: int, tick: Tick) -> float:
    assert record.chosen is not None
    if record.chosen.weight is not None:
        return float(lowest_trace(task, k, 0.0, tick))
    if task.network.n > work.CENTRALIZED_NODES:
        raise NotImplementedError(
            f"For free weights on a disconnected graph, no bound is known beyond "
            f"{work.CENTRALIZED_NODES} nodes. Whole edges have one: give edge_weight."
        )
    return max(_centralized(replace(task.problem, R=record.R), tick), 0.0)


def _most_gain(
    record: Record, algebra: Algebra, kind: EngineKind, k: int, start: float, end: float, tick: Tick
) -> float:
    """Of any k edges, before rounding. The design's own `end` only sets the scale of the search."""
    chosen, n = record.chosen, record.W.shape[0]
    assert chosen is not None
    spectrum, unit = algebra.spectrum(_modes(k, n), start), max((start - end) / k, _SAFETY * start)
    relaxation = Relaxation(spectrum, k, unit)
    if chosen.weight is not None:
        return most_gain(relaxation, chosen, record.edges, tick)
    network = Network(record.W, record.Q, kind, record.leaders)
    problem = Problem(network, chosen.pairs, 0.0, record.R, False)
    gain = unit * relaxation.rank_term(np.zeros((len(spectrum.root), 0)))  # interlacing
    if n <= work.FULL_RANK_NODES:
        gain = min(gain, most_gain_in_J(algebra.inverse, problem, k, unit, tick))
    if n <= work.CENTRALIZED_NODES:
        gain = min(gain, start - _centralized(problem, tick))
    return gain


def _strengthened(record: Record, end: float) -> Record:
    """With its weak links raised, until start − gain no longer cancels.

    A stronger plant lowers the trace and J of every design, so its bound holds for the true one.
    """
    W = record.W.copy()
    W.data = np.maximum(W.data, record.Q.diagonal.sum() / (_WEAKEST * end))
    return replace(record, W=W)


def _modes(k: int, n: int) -> int:
    if n > work.DENSE_NODES_FOR_K:
        return min(max(_MODES_OF_LARGE, 3 * k), _MOST_MODES)
    return min(max(_MODES, _MODES_FOR_EACH * k), _MOST_MODES)


def _aim_with_edges(record: Record, options: Options) -> float:
    """For a design whose own figures rest on a sketch."""
    added = record.edges.adjacency(record.x, record.W.shape[0])
    grown = Algebra(replace(record, W=record.W + added), options)
    if record.chosen is not None and record.chosen.weight is not None:
        return grown.trace
    ends = record.edges.compact()[0]
    Lx = laplacian(added)[:, ends].toarray()
    return grown.trace + record.R.on(ends).inner(Lx.T @ grown.solve(Lx))


def _centralized(problem: Problem, tick: Tick) -> float:
    """A J that no weights on all the candidates get below."""
    solver = Solver(NEWTON, Goal(1e-3, _CENTRALIZED_STEPS, tick))
    solved = solver.solve(problem, first_iterate(problem))
    return -math.inf if solved.certificate.gap is None else solved.J - solved.certificate.gap
