"""This module defines the coherence as an objective for whole links, which have given weights.

The coherence is half of the trace tr(QP), where P is the pseudoinverse of the Laplacian. The
formulas are in "The best k edges" in docs/method.md.

The *plant* is the graph before edges are added.
"""

from typing import Any

import numpy as np

from ..._model.editable import EditableNetwork
from ..._model.engine import Engine
from ..._model.gain import Gain
from ..._model.network import Network
from ..._model.record import Record
from ..._support.arrays import NO_NODES, Floats, blocks
from ..._support.edges import Edges
from ..._support.options import Options
from ..bound.proof import prove_lowest
from ..single.losses import compute_exact_losses
from ..single.sensitivities import EdgeSensitivities
from ..task import Task
from .objective import Built, Change, Effects, Measurement, Objective, Unbuilt


class Trace(Objective):
    """This class holds the formulas for tr(QP), which several objectives share."""

    def of_base(self, engine: Engine, trace: float) -> float:
        """Return the value to minimize at the engine's base, which is the trace itself."""
        return trace

    def decrease(self, change: Change) -> Any:
        """Return tr(QK) − tr(QP), the decrease from the base, by Woodbury's identity."""
        return np.einsum("...s,...st,...st->...", change.delta, change.T, change.grams[1])

    def error(self, T_error: Any, trace_error: Any) -> Any:
        """Bound the rounding error of a decrease in the objective, which here is the trace itself.

        `trace_error` is that bound already, so the relative error of the matrix `Change.T` adds
        nothing.
        """
        return trace_error

    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        """Return the gain x·d/(1 + x·r) of each link at its weight x, and those weights."""
        # Rounding may take r or d below 0, so their absolute values are used.
        slack = new.weight * abs(new.r) + 1
        gains = new.weight * abs(new.d)
        if not slack.min(initial=1) > 0:  # a bridge would go
            gains, slack = np.where(slack > 0, gains, -np.inf), np.where(slack > 0, slack, 1)
        gains /= slack
        return gains, new.weight

    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """Return the gain of swapping each old link (rows) for each new one, and the new weights.

        A swap is a change of rank two. It is solved by Cramer's rule, which holds for a bridge too.
        """
        in_series, xG = 1 + new.weight * new.r, old.x * G
        xG *= new.weight
        gains, determinant = xG * Y, old.slack * in_series
        determinant += np.multiply(xG, G, out=xG)
        gains += gains
        gains += np.multiply(old.slack, new.weight * new.d, out=xG)
        gains -= np.multiply(old.x * old.q, in_series, out=xG)
        with np.errstate(all="ignore"):
            gains /= determinant
        np.putmask(gains, determinant <= 0, -np.inf)  # the graph would be cut
        return gains, new.weight

    def measure(self, network: Network, engine: Engine | None) -> Measurement:
        """Return the coherence, which is half of tr(QK)."""
        if engine is None:
            return Measurement(np.inf, True)
        return Measurement(engine.blocks(NO_NODES).trace / 2, engine.has_exact_trace)


class Coherence(Trace):
    """This objective is the total variance of the nodes under noise, which is half of tr(QP)."""

    name = label = "coherence"
    unit = 0.5
    takes_Q = is_best_as_star = True

    def __init__(self, weight: float) -> None:
        super().__init__(weight)
        self.gain = Gain(weight)

    def effects_of(self, sensitivities: EdgeSensitivities) -> Floats:
        """Return how far each edge changes the coherence, which is half of the trace."""
        return sensitivities.values / 2

    def effects_alone(self, plant: Network, edges: Edges, x: Floats, options: Options) -> Effects:
        """Return how far each edge lowers the coherence if it is the only one added."""
        effects = super().effects_alone(plant, edges, x, options)
        if plant.engine is not None:  # a negative weight raises the coherence
            return effects._replace(sizes=np.sign(x) * effects.sizes)
        # A connected graph has an infinite coherence only through negative weights, and one edge
        # may outweigh them.
        if plant.components == 1:
            mends = [_is_finite_with(plant, edges[each], x[each]) for each in blocks(len(x), 1)]
            effects.sizes[mends] = np.inf
        return effects

    def effects_without(self, grown: EditableNetwork, count: int, options: Options) -> Effects:
        """Return how far the coherence rises without each of the first `count` edges."""
        assert grown.engine is not None
        rises, doubtful = compute_exact_losses(
            grown, grown.engine, np.arange(count), count, options
        )
        return Effects(rises / 2, doubtful)

    def bound(
        self, task: Task, record: Record, values: tuple[float, float], options: Options
    ) -> tuple[float, float]:
        """Return a lower bound on the coherence, and this design's share of the possible gain."""
        lowest, share = prove_lowest(task, record, 2 * values[0], 2 * values[1], options)
        return lowest / 2, share


def _is_finite_with(plant: Network, edge: Edges, x: Floats) -> bool:
    """Tell whether the plant's coherence is finite once this edge is added at the weight x."""
    try:
        plant.engine_at(edge, x)
    except np.linalg.LinAlgError:
        return False
    return True
