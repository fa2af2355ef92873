"""This module computes what each edge of a design contributes, for `Design.table`."""

from typing import Any

import numpy as np

from .._discrete.building_order import BuildingOrder, order_edges
from .._discrete.objectives.objective import Effects
from .._discrete.objectives.registry import OBJECTIVES
from .._engines.choice import adapt_to_weights, choose_engine
from .._model.editable import EditableNetwork
from .._model.network import Network
from .._model.record import Record
from .._support.edges import Edges
from .._support.options import Options
from .._support.warning import warn


def measure_edge_effects(
    record: Record, aim: str, value: float, options: Options
) -> tuple[Effects, Effects, BuildingOrder | None]:
    """Return the effect of adding each edge alone, and the effect of leaving out each alone.

    The third result is an order in which to build the edges, whose last step reaches the design's
    `value`. It is None if the weights were optimized rather than given.
    """
    edges, x, own = record.edges, record.x, Edges.of_matrix(record.W)
    links, weights = Edges.join(edges, own), np.append(x, own.cost)
    n = record.W.shape[0]
    kind = choose_engine(n, adapt_to_weights(options, n, weights), k=1)
    plant = Network(record.W, record.Q, kind, record.leaders)
    grown = EditableNetwork(links, weights, record.Q, kind, record.leaders)
    objective = OBJECTIVES[aim].on(plant, abs(x).max())
    alone = objective.effects_alone(plant, edges, x, options)
    is_whole = record.chosen is not None and record.chosen.weight is not None
    order = order_edges(objective, plant, edges, x, value) if is_whole else None
    return alone, objective.effects_without(grown, len(x), options), order


def warn_of_doubt(edges: list[Any]) -> None:
    """Warn that rounding may have spoilt the results for these edges, if there are any."""
    if edges:
        warn(
            f"The graph is ill-conditioned, and rounding may have spoilt the figures of "
            f"{len(edges):,} edges, such as {edges[0]!r}. Narrow the range of the weights."
        )
