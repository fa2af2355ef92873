"""What the loss of one edge costs: the trace rises by w·q/(1 − w·r), and at a bridge by inf."""

from typing import NamedTuple

import numpy as np

from .._linalg.inverse import Inverse, grounded_inverse
from .._model.editable import EditableNetwork
from .._model.engine import Engine
from .._model.gain import TIE
from .._support import work
from .._support.arrays import EPS, Bools, Floats, Ints, blocks
from .._support.options import Options
from .._support.warning import TRUSTED

_NOISE = 30  # times the rounding of K's own entries, at most, in a resistance
_INVERSE_ERROR = 1e-12  # relative, that a factorization leaves in a resistance
_SOLVED_FOR = 1e-7  # the relative error in q beyond which an edge gets a solve of its own
_SPARE = 200  # edges that are weighed exactly beyond those that a sketch puts first
_LEAST_SLACK = 0.05  # of 1 − w·r by a sketch, whose r is only good to a few tenths


class Losses(NamedTuple):
    """Rises of the trace. Those that are `doubtful` may have lost their digits to rounding."""

    rises: Floats
    doubtful: Bools


def losses(network: EditableNetwork, engine: Engine, places: Ints) -> Losses:
    """Of the edges at these places. They are rough where the engine answers by a sketch."""
    rises, doubtful = np.zeros(len(places)), np.zeros(len(places), dtype=bool)
    edges, w = network.edges[places], network.weights[places]
    rises[network.cut_off[places] > 0] = np.inf
    between_leaders = np.isin(edges.i, network.leaders) & np.isin(edges.j, network.leaders)
    asked = (rises == 0) & (w != 0) & ~between_leaders
    w, (q, r, noise, noise_of_q) = w[asked], engine.across(edges[asked])
    slack = 1 - w * r
    if noise is None:
        rises[asked] = w * q / np.maximum(slack, _LEAST_SLACK)
    elif network.has_negative_weights:  # which can take consensus from a graph with no bridge
        rises[asked] = np.divide(w * q, slack, out=np.full(len(w), np.inf), where=slack > 0)
    else:
        rises[asked] = w * q / np.maximum(slack, EPS)
        error = _NOISE * noise
        doubtful[asked] = (w * error + _INVERSE_ERROR > TRUSTED * slack) | (error > TRUSTED * r)
        if noise_of_q is not None:  # a doubtful one gets the most that it could be
            doubtful[asked] |= _NOISE * noise_of_q > _SOLVED_FOR * q
            most = w * (abs(q) + _NOISE * noise_of_q) / np.maximum(slack - w * error, EPS)
            rises[doubtful] = most[doubtful[asked]]
    return Losses(rises, doubtful)


def exact_losses(
    network: EditableNetwork, engine: Engine, places: Ints, wanted: int, options: Options
) -> Losses:
    """With doubtful ones taken again. The `wanted` worst come first in that."""
    rises, doubtful = found = losses(network, engine, places)
    if engine.inverts:  # from the graph without that edge, as far as work allows
        affordable = int(work.RECHECKS / work.point(network.n, 0) * 4)
        suspects = np.flatnonzero(doubtful)
        suspects = suspects[np.argsort(-rises[suspects], kind="stable")[:affordable]]
        for k in options.progress.track(suspects, "weak links", "edges", len(suspects)):
            rises[k], doubtful[k] = _by_putting_back(network, places[k]), False
    elif len(places) > work.EXACT_EDGES:  # by a solve each, until the worst have all had one
        unsolved = doubtful.copy()
        while unsolved[(order := np.argsort(-rises, kind="stable"))[:wanted]].any():
            suspects = order[unsolved[order]][: max(wanted, _SPARE)]
            for block in blocks(len(suspects), work.EXACT_EDGES):
                some = suspects[block]
                rises[some], doubtful[some] = losses(network, engine, places[some])
            unsolved[suspects] = False
    return found


def _by_putting_back(network: EditableNetwork, place: int) -> float:
    """What the edge gains in the graph that lacks it, which takes no difference of near equals."""
    i, j, W = network.edges.i[place], network.edges.j[place], network.without(np.array([place]))
    if len(network.leaders):
        X = Inverse(W, network.leaders).matrix
        u = X[j] - X[i]
        r = u[j] - u[i]
    else:
        u = grounded_inverse(W, i)[j]
        r, u = u[j], u - u.mean()
    return float(u @ (network.Q @ u[:, None])[:, 0] / (1 / network.weights[place] + r))


def worst_losses(network: EditableNetwork, top: int, options: Options) -> tuple[Ints, Losses]:
    """The places of the `top` edges, worst first. Bridges come by the nodes that they cut off."""
    bridges = np.flatnonzero(network.cut_off)
    bridges = bridges[np.argsort(-network.cut_off[bridges], kind="stable")][:top]
    others, wanted = np.flatnonzero(network.cut_off == 0), top - len(bridges)
    found = Losses(np.empty(0), np.empty(0, dtype=bool))
    if wanted and len(others):
        engine = network.engine
        assert engine is not None
        if not engine.is_exact and 2 * wanted < len(others):
            rough = losses(network, engine, others).rises
            others = np.sort(others[np.argsort(-rough)[: 2 * wanted + _SPARE]])
        size = len(others) if engine.is_exact else work.EXACT_EDGES
        parts = [
            exact_losses(network, engine, others[block], wanted, options)
            for block in blocks(len(others), size)
        ]
        found = Losses(*map(np.concatenate, zip(*parts, strict=True)))
    rank = np.round(np.log(found.rises + np.finfo(float).tiny) / TIE)
    order = np.argsort(-rank, kind="stable")[:wanted]
    rises = np.append(np.full(len(bridges), np.inf), found.rises[order])
    doubtful = np.append(np.zeros(len(bridges), dtype=bool), found.doubtful[order])
    return np.append(bridges, others[order]), Losses(rises, doubtful)
