"""This module chooses the bounds that apply to a design of k edges, and returns the best of them.

`start` is the value of the objective before the design's edges are added, and `end` is its value
afterwards. The *plant* is the graph before they are added.

A *record* holds a design and its problem as arrays (see `_model.record`).
"""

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
from ..._model.start import find_feasible_start
from ..._support import work
from ..._support.options import Options
from ..._support.progress import Tick
from ..task import Task
from .algebra import Algebra
from .any_aim import bound_trace
from .free_weights import bound_gain_in_J
from .relaxation import Relaxation
from .whole_edges import bound_gain_in_trace

_MODES, _MODES_FOR_EACH = 100, 4  # the fewest modes in all, and the modes for each edge
# These are the most modes on any graph, and the fewest on a large one, where each mode costs
# solves.
_MOST_MODES, _MODES_OF_LARGE = 300, 60
_CENTRALIZED_STEPS = 500  # far more than that solve needs, unless rounding makes it cycle
_SAFETY = 1e-7  # the fraction of the gain that is added for rounding in evaluating the bound
_DWARFED = 1e4  # above this ratio of start to end, that margin visibly weakens the bound
_WEAKEST = 100  # After strengthening, one weak edge adds at most this multiple of `end` to `start`.


class Bound(NamedTuple):
    """A bound says that no design within the same limits has an objective below `lowest`.

    `share` is the design's own gain, as a fraction of the gain that would reach `lowest`. On a
    disconnected graph the gain is infinite, and `share` is `lowest` divided by the design's own
    value.
    """

    lowest: float
    share: float


class UpperBound(NamedTuple):
    """An upper bound says that no design within the same limits has an objective above `highest`.

    It is used for objectives that are maximized. `share` is the design's own gain, as a fraction of
    the gain that would reach `highest`.
    """

    highest: float
    share: float


def prove_lowest(task: Task, record: Record, start: float, end: float, options: Options) -> Bound:
    """Return a lower bound on the trace or on J, which a design has lowered from `start` to `end`.

    If `start` or `end` is NaN, it is computed here.
    """
    chosen, k = record.chosen, int(task.most)
    assert chosen is not None
    if task.network.has_negative_weights or (record.signed and chosen.weight is None):
        raise NotImplementedError("No bound is known yet where weights may be negative.")
    end = _compute_objective(record, options) if math.isnan(end) else end
    if task.network.components > 1:
        with options.progress.bar("bound", "rounds") as tick:
            lowest = _bound_disconnected(record, task, k, tick)
        return Bound(lowest, lowest / end if end else 1.0)
    with options.progress.bar("bound", "rounds") as tick:
        algebra = Algebra(record, options)
        start = algebra.trace if math.isnan(start) else start
        if k == 0 or start == 0:
            return Bound(end, 1.0)
        plant = _strengthen_weak_edges(record, end) if start > _DWARFED * end > 0 else record
        algebra = algebra if plant is record else Algebra(plant, options)
        trace = algebra.trace if algebra.is_dense or plant is not record else start
        gain = _bound_gain(plant, algebra, task.network.kind, k, trace, end, tick)
        lowest = max(trace - gain * (1 + _SAFETY) - algebra.rounding(trace), 0.0)
        if chosen.weight is not None:
            lowest = bound_trace(task, k, lowest, tick)
    return Bound(lowest, min(max(start - end, 0) / (start - lowest), 1) if start > lowest else 1.0)


def prove_highest(
    task: Task,
    find_highest: Callable[[Task, int, Tick], float],
    start: float,
    end: float,
    options: Options,
) -> UpperBound:
    """Return an upper bound on an objective that a design has raised from `start` to `end`.

    `find_highest` computes the bound, given the task and the largest number of links.
    """
    if task.most == 0:
        return UpperBound(end, 1.0)
    with options.progress.bar("bound", "rounds") as tick:
        highest = float(find_highest(task, int(task.most), tick))
    share = max(end - start, 0) / (highest - start) if highest > start else 1.0
    return UpperBound(highest, min(share, 1.0))


def _bound_disconnected(record: Record, task: Task, k: int, tick: Tick) -> float:
    """Return a lower bound on the objective of any k edges that connect a disconnected graph."""
    assert record.chosen is not None
    if record.chosen.weight is not None:
        return float(bound_trace(task, k, 0.0, tick))
    if task.network.n > work.CENTRALIZED_NODES:
        raise NotImplementedError(
            f"For free weights on a disconnected graph, no bound is known beyond "
            f"{work.CENTRALIZED_NODES} nodes. Whole edges have one: give edge_weight."
        )
    return max(_bound_centralized(replace(task.problem, R=record.R), tick), 0.0)


def _bound_gain(
    record: Record, algebra: Algebra, kind: EngineKind, k: int, start: float, end: float, tick: Tick
) -> float:
    """Return an upper bound on the gain of any k edges, with no allowance for rounding.

    The design's own value `end` only sets the scale of the search for the bound.
    """
    chosen, n = record.chosen, record.W.shape[0]
    assert chosen is not None
    spectrum = algebra.spectrum(_choose_mode_count(k, n), start)
    unit = max((start - end) / k, _SAFETY * start)
    relaxation = Relaxation(spectrum, k, unit)
    if chosen.weight is not None:
        return bound_gain_in_trace(relaxation, chosen, record.edges, tick)
    network = Network(record.W, record.Q, kind, record.leaders)
    problem = Problem(network, chosen.pairs, 0.0, record.R, False)
    # V = 0 gives the interlacing bound.
    gain = unit * relaxation.rank_term(np.zeros((len(spectrum.root), 0)))
    if n <= work.FULL_RANK_NODES:
        gain = min(gain, bound_gain_in_J(algebra.inverse, problem, k, unit, tick))
    if n <= work.CENTRALIZED_NODES:
        gain = min(gain, start - _bound_centralized(problem, tick))
    return gain


def _strengthen_weak_edges(record: Record, end: float) -> Record:
    """Return the record with its weakest edges made heavier, so that start − gain does not cancel.

    A stronger plant lowers the trace and J of every design, so its bound also holds for the true
    one.
    """
    W = record.W.copy()
    W.data = np.maximum(W.data, record.Q.diagonal.sum() / (_WEAKEST * end))
    return replace(record, W=W)


def _choose_mode_count(k: int, n: int) -> int:
    """Return the number of low modes to use in the bound for k edges on n nodes."""
    if n > work.DENSE_NODES_FOR_K:
        return min(max(_MODES_OF_LARGE, 3 * k), _MOST_MODES)
    return min(max(_MODES, _MODES_FOR_EACH * k), _MOST_MODES)


def _compute_objective(record: Record, options: Options) -> float:
    """Compute the objective of a design exactly, for one whose own values came from a sketch."""
    added = record.edges.adjacency(record.x, record.W.shape[0])
    grown = Algebra(replace(record, W=record.W + added), options)
    if record.chosen is not None and record.chosen.weight is not None:
        return grown.trace
    ends = record.edges.compact()[0]
    Lx = laplacian(added)[:, ends].toarray()
    return grown.trace + record.R.on(ends).inner(Lx.T @ grown.solve(Lx))


def _bound_centralized(problem: Problem, tick: Tick) -> float:
    """Return a lower bound on J for any weights on all the candidates.

    It is J of the centralized design, which pays no price for weight, minus its duality gap.
    """
    solver = Solver(NEWTON, Goal(1e-3, _CENTRALIZED_STEPS, tick))
    solved = solver.solve(problem, find_feasible_start(problem))
    return -math.inf if solved.certificate.gap is None else solved.J - solved.certificate.gap
