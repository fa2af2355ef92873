"""What each edge of a design does on its own."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._discrete.single.figures import Figures, exact_across
from .._discrete.single.losses import Losses, exact_losses
from .._engines.choice import choose_engine, for_weights
from .._model.editable import EditableNetwork
from .._model.network import Network
from .._model.record import Record
from .._support.arrays import Bools, Floats, blocks
from .._support.edges import Edges
from .._support.options import Options
from .._support.warning import warn


def edge_figures(record: Record, options: Options) -> tuple[Floats, Losses]:
    """The fall of the trace with each edge alone, and its rise with that one alone left out.

    An edge is marked as doubtful if either figure is.
    """
    edges, x, n = record.edges, record.x, record.W.shape[0]
    own = sp.triu(record.W).tocoo()
    links = Edges.join(edges, Edges(own.row.astype(np.intp), own.col.astype(np.intp), own.data))
    weights = np.append(x, own.data)
    kind = choose_engine(n, for_weights(options, n, weights), k=1)

    plant = Network(record.W, record.Q, kind, record.leaders)
    alone, doubtful = _falls(plant, edges, x, options)
    grown = EditableNetwork(links, weights, record.Q, kind, record.leaders)
    assert grown.engine is not None
    without = exact_losses(grown, grown.engine, np.arange(len(x)), len(x), options)
    return alone, Losses(without.rises, without.doubtful | doubtful)


def _falls(plant: Network, edges: Edges, x: Floats, options: Options) -> tuple[Floats, Bools]:
    """With each edge alone, and which of them are doubtful."""
    # A graph with no consensus has an infinite variance, of which a joining edge removes a part.
    alone = np.where(plant.component[edges.i] != plant.component[edges.j], np.inf, 0.0)
    if plant.engine is not None:
        falls = Figures(plant, edges, x, x, exact_across(plant.engine, edges))
        falls.settle(len(edges), options.progress)
        return falls.values, falls.doubtful
    if plant.components == 1:  # negative weights are to blame, and one edge may outweigh them
        mends = [_has_consensus(plant, edges[each], x[each]) for each in blocks(len(x), 1)]
        alone[mends] = np.inf
    return alone, np.zeros(len(edges), dtype=bool)


def _has_consensus(plant: Network, edge: Edges, x: Floats) -> bool:
    try:
        plant.engine_at(edge, x)
    except np.linalg.LinAlgError:
        return False
    return True


def warn_of_doubt(edges: list[Any]) -> None:
    """For edges whose figures rounding has made doubtful."""
    if edges:
        warn(
            f"The graph is ill-conditioned, and rounding may have spoilt the figures of "
            f"{len(edges):,} edges, such as {edges[0]!r}. Narrow the range of the weights."
        )
