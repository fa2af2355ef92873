"""The most that whole edges can gain. With Q = CCᵀ, for any V and any set S of k edges,

    tr(QK) − tr(QP)  ≤  Σ over S of w‖Vᵀξ‖²  +  the k largest eigenvalues of (KC − V)ᵀLp(KC − V)

A budget B adds price·(B − Σ cost) for any price ≥ 0. V is sought against a working set of
candidates, and only its value over all of them is reported.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._model.farthest import Scan
from ..._model.record import Chosen
from ..._support.arrays import Floats
from ..._support.edges import Edges
from ..._support.progress import Tick
from .relaxation import Distances, Relaxation, descend_smooth, softplus

_WIDTHS = np.geomspace(0.1, 0.004, 14)  # of softplus, in each round
_WIDTHS_FOR_ALL = 0.03, 0.008, 0.002  # where the working set holds every candidate
_SCALES = 1, 0.97, 0.93, 0.85, 0.7, 0.5, 0.25, 0.1, 0
_STEPS, _STEPS_FOR_ALL = 30, 120  # of L-BFGS in a round

_COLUMNS, _COLUMNS_FOR_EACH = 20, 3  # of z: in all, and for each edge
_ALL = 6_000  # candidates that are all in the working set from the start
_NEW, _KEPT = 1_500, 6_000  # that join it in a round, and that stay

_SAMPLE = 6_000  # nodes among which the rounds look, on a larger graph


def most_gain(relaxation: Relaxation, chosen: Chosen, own: Edges, tick: Tick) -> float:
    """`own` are the design's edges."""
    k, modes = relaxation.k, len(relaxation.root)
    if not modes:
        return relaxation.unit * relaxation.rank_term(np.empty((0, 0)))
    z, price = _search(relaxation, chosen, own, tick)
    scores = _scan(relaxation, chosen, z, price).top(k)
    edge_term = np.maximum(scores, 0).sum() + price * k * bool(_money(relaxation, chosen))
    # The first term grows with the square of z, and z = 0 leaves the interlacing bound.
    values = (scale**2 * edge_term + relaxation.rank_term(scale * z) for scale in _SCALES)
    return relaxation.unit * float(min(values))


def _search(relaxation: Relaxation, chosen: Chosen, own: Edges, tick: Tick) -> tuple[Floats, float]:
    """A good z, and the price of the budget."""
    pairs, columns = chosen.pairs, _COLUMNS_FOR_EACH * relaxation.k + _COLUMNS
    z = relaxation.root[:, :columns] / 3
    thresholds = np.array([0.1, 0.3, 0.5] if _money(relaxation, chosen) else [0.3, 0.3, 0.0])
    has_all, nodes = not pairs.exceeds(_ALL), pairs.ends
    if len(nodes) > _SAMPLE:
        nodes = np.unique(np.random.default_rng(0).choice(nodes, _SAMPLE))
    working = pairs.listed() if has_all else own
    for width in _WIDTHS_FOR_ALL if has_all else _WIDTHS:
        if not has_all:
            scan = _scan(relaxation, chosen, z, thresholds[2] ** 2)
            found = scan.at_each_node(nodes)
            found = found[np.argsort(-scan.of(found))[:_NEW]]
            kept = working[np.argsort(-scan.of(working))[:_KEPT]]
            working = Edges.join(kept, found).distinct()
        smooth = _smooth(relaxation, chosen, working, width)
        z, thresholds = descend_smooth(smooth, z, thresholds, _STEPS_FOR_ALL if has_all else _STEPS)
        tick()
    return z, thresholds[2] ** 2


def _scan(relaxation: Relaxation, chosen: Chosen, z: Floats, price: float) -> Scan:
    assert chosen.weight is not None
    per_cost = price * _money(relaxation, chosen)
    return Scan(chosen.pairs, chosen.weight, relaxation.coordinates @ z, per_cost)


def _money(relaxation: Relaxation, chosen: Chosen) -> float:
    """The unit of cost, in which the budget is k. It is 0 where there is none."""
    budget = chosen.limits.money
    return relaxation.k / budget if 0 < budget < math.inf else 0.0


def _smooth(
    relaxation: Relaxation, chosen: Chosen, edges: Edges, width: float
) -> Callable[[Floats, Floats], tuple[float, Floats, Floats]]:
    """The thresholds are for the edges, for the eigenvalues, and the root of the price."""
    assert chosen.weight is not None
    distances, k = Distances(relaxation.coordinates, edges), relaxation.k
    weights, money = chosen.pairs.weights_or(chosen.weight, edges), _money(relaxation, chosen)

    def function(z: Floats, thresholds: Floats) -> tuple[float, Floats, Floats]:
        level, root = abs(thresholds[0]), thresholds[2] * bool(money)
        squares, slope_of = distances.at(z)
        value, shares = softplus(weights * squares - level - root**2 * money * edges.cost, width)
        rank, by_z, by_threshold = relaxation.smooth_rank_term(z, thresholds[1], width)
        by_level = np.sign(thresholds[0]) * (k - shares.sum())
        by_root = 2 * root * (k - money * shares @ edges.cost)
        total = k * (level + root**2) + value + rank
        return total, by_z + slope_of(weights * shares), np.array([by_level, by_threshold, by_root])

    return function
