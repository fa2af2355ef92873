"""This module computes how much the trace tr(QK) rises when one edge is lost.

For an edge with the weight w and the incidence vector ξ, the rise is w·q/(1 − w·r), where
q = ξᵀKQKξ and r = ξᵀKξ. At a bridge it is infinite. A *place* is an index into the network's edges.
"""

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
from .sensitivities import EdgeSensitivities, compute_exact_across

_SPARE = 200  # this many extra edges are evaluated exactly, beyond those that a sketch ranks first
LEAST_SLACK = 0.05  # the floor on 1 − w·r from a sketch, whose r is only good to a few tenths


class Losses(NamedTuple):
    """This holds rises of the trace, and marks as `doubtful` those that rounding may spoil."""

    rises: Floats
    doubtful: Bools


class WorstLosses(NamedTuple):
    """This holds the places of the edges whose loss is worst, and their rises of the trace.

    `doubtful` holds the places of the edges whose rank among them rounding leaves uncertain.
    """

    places: Ints
    rises: Floats
    doubtful: Ints


class _Rises(EdgeSensitivities):
    """This class holds the rise of the trace from losing each of the edges at `places`.

    `first` holds their first estimates of q and r.
    """

    def __init__(self, network: EditableNetwork, places: Ints, first: Across) -> None:
        w = network.weights[places]
        super().__init__(network, network.edges[places], -w, w, first)
        self._places, self._all_edges, self._all_weights = places, network.edges, network.weights

    def improve_at(self, places: Ints, grounded: Grounded) -> None:
        """Update the values at `places` from a grounded inverse, with a better slack at the ground.

        The slack 1 − w·r is the fraction of a current between an edge's ends that takes other
        paths. If one end is the ground, that is a sum over the ground's other edges, which cannot
        cancel.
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


def estimate_losses(network: EditableNetwork, engine: Engine, places: Ints) -> Losses:
    """Return the rise of the trace from losing each of the edges at `places`.

    The rises are approximate if the engine answers from a sketch.
    """
    found, asked = _find_trivial_losses(network, places)
    across = engine.across(network.edges[places[asked]])
    if across.noise is None:
        w = network.weights[places[asked]]
        found.rises[asked] = w * across.q / np.maximum(1 - w * across.r, LEAST_SLACK)
    else:
        rises = _Rises(network, places[asked], across)
        found.rises[asked], found.doubtful[asked] = rises.values, rises.doubtful
    return found


def compute_exact_losses(
    network: EditableNetwork, engine: Engine, places: Ints, wanted: int, options: Options
) -> Losses:
    """Return the rise of the trace from losing each of the edges at `places`, without a sketch.

    Doubtful rises are recomputed, but only those that may be among the `wanted` largest. Only those
    can be marked as doubtful in the result.
    """
    found, asked = _find_trivial_losses(network, places)
    rises = _Rises(
        network, places[asked], compute_exact_across(engine, network.edges[places[asked]])
    )
    if not engine.inverts and engine.is_exact and len(asked) > work.EXACT_EDGES:
        _solve_for_contenders(rises, engine, wanted)
    rises.settle(wanted, options.progress)
    found.rises[asked], found.doubtful[asked[rises.unsettled(wanted)]] = rises.values, True
    return found


def _find_trivial_losses(network: EditableNetwork, places: Ints) -> tuple[Losses, Ints]:
    """Return the losses that need no arithmetic, and the indices of all the others.

    The rise is infinite at a bridge. It is 0 for an edge of weight zero, or one between two
    leaders.
    """
    edges, is_bridge = network.edges[places], network.cut_off[places] > 0
    between_leaders = np.isin(edges.i, network.leaders) & np.isin(edges.j, network.leaders)
    asked = np.flatnonzero(~is_bridge & (network.weights[places] != 0) & ~between_leaders)
    return Losses(np.where(is_bridge, np.inf, 0.0), np.zeros(len(places), dtype=bool)), asked


def _solve_for_contenders(rises: EdgeSensitivities, engine: Engine, wanted: int) -> None:
    """Recompute the doubtful rises that may be among the `wanted` largest, with one solve for each.

    A solve for one edge keeps more digits than the selected inverse, which serves all edges at
    once.
    """
    is_solved = np.zeros(len(rises.edges), dtype=bool)
    while not is_solved[unsettled := rises.unsettled(wanted)].all():
        suspects = unsettled[~is_solved[unsettled]][: max(wanted, _SPARE)]
        for run in blocks(len(suspects), work.EXACT_EDGES):
            rises.improve(suspects[run], engine.across(rises.edges[suspects[run]]))
        is_solved[suspects] = True


def find_worst_losses(
    network: EditableNetwork, top: int, with_bridges: bool, options: Options
) -> WorstLosses:
    """Return the `top` edges whose loss raises the trace most, with the worst first.

    With `with_bridges`, the bridges come first, ordered by the number of nodes that they cut off.
    """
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
        # Exact losses are expensive here, so compute them only for the edges that look worst.
        approximate = estimate_losses(network, engine, others).rises
        others = np.sort(others[np.argsort(-approximate)[: 2 * wanted + _SPARE]])
    rises, doubtful = compute_exact_losses(network, engine, others, wanted, options)
    # Losses that differ only by rounding count as equal, and keep the order of the edges.
    rank = np.round(np.log(rises + TINY) / TIE)
    order = np.argsort(-rank, kind="stable")[:wanted]
    places = np.append(bridges, others[order])
    return WorstLosses(places, np.append(infinite, rises[order]), others[doubtful])
