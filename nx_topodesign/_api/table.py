"""What each edge of a design does on its own."""

from typing import Any

import numpy as np

from .._discrete.aims.names import COHERENCE, TREES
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
from .aims import connectivity, connectivity_changes


def edge_figures(record: Record, aim: str, options: Options) -> tuple[Floats, Losses]:
    """What each edge gains alone, and what is lost if it alone is left out.

    An edge is marked as doubtful if either figure is.
    """
    edges, x, own = record.edges, record.x, Edges.of_matrix(record.W)
    links, weights = Edges.join(edges, own), np.append(x, own.cost)
    n = record.W.shape[0]
    kind = choose_engine(n, for_weights(options, n, weights), k=1)

    plant = Network(record.W, record.Q, kind, record.leaders)
    grown = EditableNetwork(links, weights, record.Q, kind, record.leaders)
    if aim != COHERENCE:
        alone, doubtful = _changes(aim, plant, edges, x, options)
        is_bridge = grown.cut_off[: len(x)] > 0
        lost, doubts = _changes(aim, grown, edges, -x * ~is_bridge, options)
        assert grown.engine is not None
        lost[is_bridge] = -np.inf if aim == TREES else -connectivity(grown, grown.engine)[0]
        return abs(alone), Losses(abs(lost), doubtful | doubts)
    alone, doubtful = _falls(plant, edges, x, options)
    assert grown.engine is not None
    without = exact_losses(grown, grown.engine, np.arange(len(x)), len(x), options)
    return alone / 2, Losses(without.rises / 2, without.doubtful | doubtful)


def _changes(
    aim: str, network: Network, edges: Edges, x: Floats, options: Options
) -> tuple[Floats, Bools]:
    """Of the trees or λ₂, with each change x alone, and which of them are doubtful."""
    if network.engine is None:
        joins = network.component[edges.i] != network.component[edges.j]
        changes = np.where(joins & (aim == TREES), np.inf, 0.0)
        for k in np.flatnonzero(joins & (aim != TREES) & (network.components == 2)):
            changes[k] = connectivity(network, network.engine_at(edges[k : k + 1], x[k : k + 1]))[0]
        return changes, np.zeros(len(x), dtype=bool)
    across = exact_across(network.engine, edges)
    figures = Figures(network, edges, x, abs(x), across)
    figures.settle(len(edges), options.progress)
    if aim == TREES:
        return np.log(np.maximum(figures.slack, figures.slack_error)), figures.doubtful
    return connectivity_changes(network, edges, x, across.q, across.r), figures.doubtful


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
