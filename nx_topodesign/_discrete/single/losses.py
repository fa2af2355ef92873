"""What the loss of one edge costs: the trace rises by w·q/(1 − w·r), and at a bridge by inf."""

from typing import NamedTuple

import numpy as np

from ..._linalg.inverse import WORST_ERROR
from ..._linalg.potentials import Grounded
from ..._linalg.rows import Across
from ..._model.editable import EditableNetwork
from ..._model.engine import Engine
from ..._model.gain import TIE
from ..._support import work
from ..._support.arrays import NO_NODES, TINY, Bools, Floats, Ints, blocks
from ..._support.options import Options
from .figures import EdgeSensitivities, exact_across

_SPARE = 200  # edges that are weighed exactly beyond those that a sketch puts first
LEAST_SLACK = 0.05  # of 1 − w·r by a sketch, whose r is only good to a few tenths


class Losses(NamedTuple):
    """Rises of the trace. Those that are `doubtful` may have lost their digits to rounding."""

    rises: Floats
    doubtful: Bools


class WorstLosses(NamedTuple):
    """Edges by their places, and the `doubtful` ones that are among them or perhaps should be."""

    places: Ints
    rises: Floats
    doubtful: Ints


class _Rises(EdgeSensitivities):
    """Of the network's own edges at some `places`."""

    def __init__(self, network: EditableNetwork, places: Ints, first: Across) -> None:
        w = network.weights[places]
        super().__init__(network, network.edges[places], -w, w, first)
        self._places, self._all_edges, self._all_weights = places, network.edges, network.weights

    def improve_at(self, places: Ints, grounded: Grounded) -> None:
        """1 − w·r is the share of a current between an edge's ends that takes other ways.

        Where one end is the ground, that is a sum over the ground's other edges and cannot cancel.
        """
        super().improve_at(places, grounded)
        edges, is_ground = self._all_edges, grounded.is_ground
        inward = np.flatnonzero(is_ground[edges.i] != is_ground[edges.j])
        far_ends = np.where(is_ground[edges.i[inward]], edges.j[inward], edges.i[inward])
        for k in places[np.isin(self._places[places], inward)]:
            is_own = inward == self._places[k]
            potentials = grounded.above_ground[far_ends[is_own][0], far_ends[~is_own]]
            currents = self._all_weights[inward[~is_own]] * potentials
            self.slack[k] = currents.sum()
            self.slack_error[k] = WORST_ERROR * abs(currents).sum()


def losses(network: EditableNetwork, engine: Engine, places: Ints) -> Losses:
    """Of the edges at these places. They are rough where the engine answers by a sketch."""
    found, asked = _plain_losses(network, places)
    across = engine.across(network.edges[places[asked]])
    if across.noise is None:
        w = network.weights[places[asked]]
        found.rises[asked] = w * across.q / np.maximum(1 - w * across.r, LEAST_SLACK)
    else:
        rises = _Rises(network, places[asked], across)
        found.rises[asked], found.doubtful[asked] = rises.values, rises.doubtful
    return found


def exact_losses(
    network: EditableNetwork, engine: Engine, places: Ints, wanted: int, options: Options
) -> Losses:
    """With doubtful ones taken again. Only those count that could be among the `wanted` worst."""
    found, asked = _plain_losses(network, places)
    rises = _Rises(network, places[asked], exact_across(engine, network.edges[places[asked]]))
    if not engine.inverts and engine.is_exact and len(asked) > work.EXACT_EDGES:
        _solve_for_contenders(rises, engine, wanted)
    rises.settle(wanted, options.progress)
    found.rises[asked], found.doubtful[asked[rises.unsettled(wanted)]] = rises.values, True
    return found


def _plain_losses(network: EditableNetwork, places: Ints) -> tuple[Losses, Ints]:
    """The rises of inf and of 0 that take no arithmetic, and where the others belong."""
    edges, is_bridge = network.edges[places], network.cut_off[places] > 0
    between_leaders = np.isin(edges.i, network.leaders) & np.isin(edges.j, network.leaders)
    asked = np.flatnonzero(~is_bridge & (network.weights[places] != 0) & ~between_leaders)
    return Losses(np.where(is_bridge, np.inf, 0.0), np.zeros(len(places), dtype=bool)), asked


def _solve_for_contenders(rises: EdgeSensitivities, engine: Engine, wanted: int) -> None:
    """A solve for one edge keeps more digits than a selected inverse does for all."""
    is_solved = np.zeros(len(rises.edges), dtype=bool)
    while not is_solved[unsettled := rises.unsettled(wanted)].all():
        suspects = unsettled[~is_solved[unsettled]][: max(wanted, _SPARE)]
        for run in blocks(len(suspects), work.EXACT_EDGES):
            rises.improve(suspects[run], engine.across(rises.edges[suspects[run]]))
        is_solved[suspects] = True


def worst_losses(
    network: EditableNetwork, top: int, with_bridges: bool, options: Options
) -> WorstLosses:
    """The `top` edges, worst first. Bridges come by the nodes that they cut off."""
    cut_off = network.cut_off[: network.own_edges]
    bridges = np.flatnonzero(cut_off) if with_bridges else NO_NODES
    bridges = bridges[np.argsort(-network.cut_off[bridges], kind="stable")][:top]
    others, wanted = np.flatnonzero(cut_off == 0), top - len(bridges)
    infinite = np.full(len(bridges), np.inf)
    if not wanted or not len(others):
        return WorstLosses(bridges, infinite, NO_NODES)
    engine = network.engine
    assert engine is not None
    if not engine.is_exact and 2 * wanted < len(others):
        approximate = losses(network, engine, others).rises
        others = np.sort(others[np.argsort(-approximate)[: 2 * wanted + _SPARE]])
    rises, doubtful = exact_losses(network, engine, others, wanted, options)
    rank = np.round(np.log(rises + TINY) / TIE)
    order = np.argsort(-rank, kind="stable")[:wanted]
    places = np.append(bridges, others[order])
    return WorstLosses(places, np.append(infinite, rises[order]), others[doubtful])
