"""The trace tr(QP), which is twice the coherence, for whole links."""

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
from ..single.figures import EdgeSensitivities
from ..single.losses import exact_losses
from ..task import Task
from .objective import Built, Change, Effects, Measurement, Objective, Unbuilt


class Trace(Objective):
    """The formulas for tr(QP), which several objectives share."""

    def of_base(self, engine: Engine, trace: float) -> float:
        return trace

    def decrease(self, change: Change) -> Any:
        """Apply Woodbury's identity to tr(QK) − tr(QP)."""
        return np.einsum("...s,...st,...st->...", change.delta, change.T, change.grams[1])

    def error(self, of_T: Any, of_trace: Any) -> Any:
        return of_trace

    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        slack = new.weight * abs(new.r) + 1  # rounding may take either below 0
        gains = new.weight * abs(new.d)
        if not slack.min(initial=1) > 0:  # a bridge would go
            gains, slack = np.where(slack > 0, gains, -np.inf), np.where(slack > 0, slack, 1)
        gains /= slack
        return gains, new.weight

    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """Solve the change of rank two by Cramer's rule, which holds for a bridge too."""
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
        if engine is None:
            return Measurement(np.inf, True)
        return Measurement(engine.blocks(NO_NODES).trace / 2, engine.has_exact_trace)


class Coherence(Trace):
    """The total variance of the nodes under noise, which is half the trace."""

    name = label = "coherence"
    unit = 0.5
    takes_Q = is_best_as_star = True

    def __init__(self, weight: float) -> None:
        super().__init__(weight)
        self.gain = Gain(weight)

    def effects_of(self, figures: EdgeSensitivities) -> Floats:
        return figures.values / 2

    def effects_alone(self, plant: Network, edges: Edges, x: Floats, options: Options) -> Effects:
        effects = super().effects_alone(plant, edges, x, options)
        if plant.engine is not None:  # a negative weight raises the coherence
            return effects._replace(sizes=np.sign(x) * effects.sizes)
        if plant.components == 1:  # negative weights are to blame, and one edge may outweigh them
            mends = [_has_consensus(plant, edges[each], x[each]) for each in blocks(len(x), 1)]
            effects.sizes[mends] = np.inf
        return effects

    def effects_without(self, grown: EditableNetwork, count: int, options: Options) -> Effects:
        assert grown.engine is not None
        rises, doubtful = exact_losses(grown, grown.engine, np.arange(count), count, options)
        return Effects(rises / 2, doubtful)

    def bound(
        self, task: Task, record: Record, values: tuple[float, float], options: Options
    ) -> tuple[float, float]:
        lowest, share = prove_lowest(task, record, 2 * values[0], 2 * values[1], options)
        return lowest / 2, share


def _has_consensus(plant: Network, edge: Edges, x: Floats) -> bool:
    try:
        plant.engine_at(edge, x)
    except np.linalg.LinAlgError:
        return False
    return True
