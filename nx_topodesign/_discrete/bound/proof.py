"""Which bounds a design by count gets, and the best of them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._convex.driver import Solver
from ..._convex.methods import NEWTON
from ..._convex.run import Goal
from ..._linalg.columns import Columns
from ..._linalg.inverse import Inverse
from ..._linalg.modes import low_spectrum, whole_spectrum
from ..._model.engine import EngineKind
from ..._model.network import Network
from ..._model.problem import Problem
from ..._model.record import Record
from ..._model.start import first_iterate
from ..._support import work
from ..._support.arrays import Floats
from ..._support.options import Options
from ..._support.progress import Tick
from ..local.formulas import changed_by
from .free_weights import most_gain_in_J
from .relaxation import Relaxation
from .whole_edges import most_gain

_MODES, _MODES_FOR_EACH = 100, 4  # in all, or for each edge
_MOST_MODES, _MODES_OF_LARGE = 300, 60  # the second where each costs solves on a large graph
_FACTORS = 20  # times the cost of ordering the graph, that a proof may take
_SAFETY = 1e-7  # of the gain, for the rounding in evaluating the bound


class Bound(NamedTuple):
    """No design within the same limits gets its aim below `lowest`.

    `share` is the design's own gain as a part of the gain down to there.
    """

    lowest: float
    share: float


def prove(
    record: Record, kind: EngineKind, exact: tuple[float, float] | None, options: Options
) -> Bound:
    """In the trace or in J. `exact` is that aim without and with the design, if it is known."""
    chosen, n = record.chosen, record.W.shape[0]
    assert chosen is not None
    network = Network(record.W, record.Q, kind, record.leaders)
    if network.components > 1:
        raise NotImplementedError(
            f"No bound is known yet for a disconnected graph, and this one {network.apart}."
        )
    if network.has_negative_weights or (record.signed and chosen.weight is None):
        raise NotImplementedError("No bound is known yet where weights may be negative.")
    k = chosen.limits.most_edges(chosen.pairs) if chosen.pairs.exceeds(0) else 0
    with options.progress.bar("bound", "rounds") as tick:
        if n <= work.WHOLE_SPECTRUM_NODES or record.Q.full is not None:
            K = Inverse(record.W, record.leaders).matrix
            spectrum, error = whole_spectrum(K, record.Q, _modes(k, n)), 0.0
            start, end = exact or _exact_aims(record, record.Q.inner(K), K.__matmul__)
        else:
            columns = _factored(record, options)
            spectrum, error = (
                low_spectrum(columns, record.W, record.leaders, _modes(k, n)),
                columns.error,
            )
            if len(spectrum.root) < _modes(k, n) / 3 and n <= work.DENSE_NODES:
                # Many equal eigenvalues, as leaves give, may have hidden the next gap.
                wider = low_spectrum(columns, record.W, record.leaders, 2 * _modes(k, n))
                spectrum = min(spectrum, wider, key=lambda each: each.rest)
            start, end = exact or _exact_aims(record, columns.trace, columns.solve)
        if k == 0:
            return Bound(end, 1.0)
        unit = max((start - end) / k, _SAFETY * start)
        relaxation = Relaxation(spectrum, k, unit)
        if chosen.weight is not None:
            gain = most_gain(relaxation, chosen, record.edges, tick)
        else:
            problem = Problem(network, chosen.pairs, 0.0, record.R, False)
            gain = unit * relaxation.rank_term(np.zeros((len(spectrum.root), 0)))  # interlacing
            if n <= work.FULL_RANK_NODES:
                gain = min(gain, most_gain_in_J(K, problem, k, unit, tick))
            if n <= work.CENTRALIZED_NODES:
                gain = min(gain, start - _centralized(problem, tick))
    gain = min(gain * (1 + _SAFETY + 10 * error) + 1e-12 * start, start)
    return Bound(start - gain, max(start - end, 0) / gain)


def _modes(k: int, n: int) -> int:
    if n > work.DENSE_NODES_FOR_K:
        return min(max(_MODES_OF_LARGE, 3 * k), _MOST_MODES)
    return min(max(_MODES, _MODES_FOR_EACH * k), _MOST_MODES)


def _factored(record: Record, options: Options) -> Columns:
    """The proof counts the pivots of a factor, whatever does the solves."""
    for solves in (work.SOLVES_OF_A_DESIGN, record.W.shape[0]):
        columns = Columns.checked(record.W, record.Q, record.leaders, solves, options)
        plan = columns.plan
        if plan.direct or plan.factor_seconds > work.HOPELESS_FACTORING / _FACTORS:
            break
    if plan.tree is None or work.superlu(plan.tree.flops) > work.HOPELESS_FACTORING:
        raise NotImplementedError(
            "No bound is known yet for a large graph that is too well connected to factor."
        )
    return columns


def _exact_aims(
    record: Record, trace: float, solve: Callable[[Floats], Floats]
) -> tuple[float, float]:
    """For a design whose own figures rest on a sketch."""
    E = record.edges.incidence(record.W.shape[0]).toarray()
    X = solve(E)
    grams = [E.T @ X, X.T @ (record.Q @ X), E.T @ (record.R @ E)]
    _, fall, effort = changed_by(grams, record.x, record.x)
    is_whole = record.chosen is not None and record.chosen.weight is not None
    return trace, float(trace - fall + (0 if is_whole else effort))


def _centralized(problem: Problem, tick: Tick) -> float:
    """A J that no weights on all the candidates get below."""
    solver = Solver(NEWTON, Goal(1e-3, NEWTON.max_iter, tick))
    solved = solver.solve(problem, first_iterate(problem))
    return -math.inf if solved.certificate.gap is None else solved.J - solved.certificate.gap
