"""What each edge of a design does on its own."""

import numpy as np
import scipy.sparse as sp

from .._discrete.losses import Losses, exact_losses
from .._engines.choice import choose_engine
from .._model.editable import EditableNetwork
from .._model.network import Network
from .._model.record import Record
from .._support import work
from .._support.arrays import Floats, blocks
from .._support.edges import Edges
from .._support.options import Options


def edge_figures(record: Record, options: Options) -> tuple[Floats, Losses]:
    """The fall of the trace with each edge alone, and its rise with that one alone left out."""
    edges, x, n = record.edges, record.x, record.W.shape[0]
    kind = choose_engine(n, options, k=1)
    parts = blocks(len(edges), max(len(edges), 1) if kind.inverts else work.EXACT_EDGES)

    plant = Network(record.W, record.Q, kind, record.leaders)
    # A graph with no consensus has an infinite variance, of which a joining edge removes a part.
    alone = np.where(plant.component[edges.i] != plant.component[edges.j], np.inf, 0.0)
    if plant.engine is not None:
        for part in parts:
            q, r, *_ = plant.engine.across(edges[part])
            slack = 1 + x[part] * r
            alone[part] = np.divide(
                x[part] * q, slack, out=np.full(len(q), -np.inf), where=slack > 0
            )
    elif plant.components == 1:  # negative weights are to blame, and one edge may outweigh them
        mends = [_has_consensus(plant, edges[each], x[each]) for each in blocks(len(x), 1)]
        alone[mends] = np.inf

    own = sp.triu(record.W).tocoo()
    links = Edges.join(edges, Edges(own.row.astype(np.intp), own.col.astype(np.intp), own.data))
    grown = EditableNetwork(links, np.append(x, own.data), record.Q, kind, record.leaders)
    assert grown.engine is not None
    found = [
        exact_losses(grown, grown.engine, np.arange(len(x))[part], len(x), options)
        for part in parts
    ]
    return alone, Losses(*map(np.concatenate, zip(*found, strict=True)))


def _has_consensus(plant: Network, edge: Edges, x: Floats) -> bool:
    try:
        plant.engine_at(edge, x)
    except np.linalg.LinAlgError:
        return False
    return True
