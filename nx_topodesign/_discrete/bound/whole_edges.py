"""This module bounds the gain of k whole edges, each built at its given weight w or not at all.

With Q = CCᵀ, any matrix V and any set S of k edges with the incidence vectors ξ satisfy

    tr(QK) − tr(QP)  ≤  Σ over S of w‖Vᵀξ‖²  +  the k largest eigenvalues of (KC − V)ᵀLp(KC − V)

A budget B adds price·(B − Σ cost), for any price ≥ 0. V is given by its coordinates z (see
`relaxation`). It is optimized against a working set of candidates, but the reported bound is
evaluated over all of them. See "The bound" in docs/method.md.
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

_WIDTHS = np.geomspace(0.1, 0.004, 14)  # the width of softplus in each round
_WIDTHS_FOR_ALL = 0.03, 0.008, 0.002  # the widths if the working set holds every candidate
_SCALES = 1, 0.97, 0.93, 0.85, 0.7, 0.5, 0.25, 0.1, 0  # the multiples of the final z that are tried
_STEPS, _STEPS_FOR_ALL = 30, 120  # the steps of L-BFGS in each round, for those two cases

_COLUMNS, _COLUMNS_FOR_EACH = 20, 3  # z has 20 columns, and 3 more for each edge
_ALL = 6_000  # up to this many candidates, the working set holds them all from the start
_NEW, _KEPT = 1_500, 6_000  # the most candidates that join the working set in a round, and stay

_SAMPLE = 6_000  # on a larger graph, the rounds look for candidates among this many random nodes


def bound_gain_in_trace(relaxation: Relaxation, chosen: Chosen, own: Edges, tick: Tick) -> float:
    """Return an upper bound on the decrease in the trace from any k whole edges.

    `own` holds the design's edges, which are the first working set.
    """
    k, modes = relaxation.k, len(relaxation.root)
    if not modes:
        return relaxation.unit * relaxation.rank_term(np.empty((0, 0)))
    z, price = _search(relaxation, chosen, own, tick)
    scores = _scan(relaxation, chosen, z, price).top(k)
    edge_term = np.maximum(scores, 0).sum() + price * k * bool(
        _compute_cost_scale(relaxation, chosen)
    )
    # The first term grows with the square of z, and z = 0 leaves the interlacing bound.
    values = (scale**2 * edge_term + relaxation.rank_term(scale * z) for scale in _SCALES)
    return relaxation.unit * float(min(values))


def _search(relaxation: Relaxation, chosen: Chosen, own: Edges, tick: Tick) -> tuple[Floats, float]:
    """Search for a z and a price of the budget that make the bound small, and return both."""
    pairs, columns = chosen.pairs, _COLUMNS_FOR_EACH * relaxation.k + _COLUMNS
    z = relaxation.root[:, :columns] / 3
    thresholds = np.array(
        [0.1, 0.3, 0.5] if _compute_cost_scale(relaxation, chosen) else [0.3, 0.3, 0.0]
    )
    has_all, nodes = not pairs.exceeds(_ALL), pairs.ends
    if len(nodes) > _SAMPLE:
        nodes = np.unique(np.random.default_rng(0).choice(nodes, _SAMPLE))
    working = pairs.listed() if has_all else own
    # Smooth the bound less at each stage. If the candidates are too many to list, each stage keeps
    # the highest-scoring of its working set, and adds others that a scan finds.
    for width in _WIDTHS_FOR_ALL if has_all else _WIDTHS:
        if not has_all:
            scan = _scan(relaxation, chosen, z, thresholds[2] ** 2)
            found = scan.at_each_node(nodes)
            found = found[np.argsort(-scan.of(found))[:_NEW]]
            kept = working[np.argsort(-scan.of(working))[:_KEPT]]
            working = Edges.join(kept, found).distinct()
        smooth = _make_smooth_bound(relaxation, chosen, working, width)
        z, thresholds = descend_smooth(smooth, z, thresholds, _STEPS_FOR_ALL if has_all else _STEPS)
        tick()
    return z, thresholds[2] ** 2


def _scan(relaxation: Relaxation, chosen: Chosen, z: Floats, price: float) -> Scan:
    """Return a scan that scores each candidate by w‖Vᵀξ‖², minus the price of its cost."""
    assert chosen.weight is not None
    per_cost = price * _compute_cost_scale(relaxation, chosen)
    return Scan(chosen.pairs, chosen.weight, relaxation.coordinates @ z, per_cost)


def _compute_cost_scale(relaxation: Relaxation, chosen: Chosen) -> float:
    """Return the factor that scales costs so that the budget is k, or 0 if there is no budget."""
    budget = chosen.limits.money
    return relaxation.k / budget if 0 < budget < math.inf else 0.0


def _make_smooth_bound(
    relaxation: Relaxation, chosen: Chosen, edges: Edges, width: float
) -> Callable[[Floats, Floats], tuple[float, Floats, Floats]]:
    """Return the smoothed bound over `edges`, as a function for `descend_smooth`.

    Its three `thresholds` are the threshold for the edges' terms, the threshold for the
    eigenvalues, and the square root of the budget's price.
    """
    assert chosen.weight is not None
    distances, k = Distances(relaxation.coordinates, edges), relaxation.k
    weights = chosen.pairs.weights_or(chosen.weight, edges)
    money = _compute_cost_scale(relaxation, chosen)

    def evaluate(z: Floats, thresholds: Floats) -> tuple[float, Floats, Floats]:
        """Return the smoothed bound, and its gradients with respect to z and the thresholds."""
        # The sum of the k largest terms is the minimum, over all levels, of
        # k·level + Σ max(term − level, 0). Softplus is a smooth form of that maximum.
        level, root = abs(thresholds[0]), thresholds[2] * bool(money)
        squares, slope_of = distances.at(z)
        value, slopes = softplus(weights * squares - level - root**2 * money * edges.cost, width)
        rank, by_z, by_threshold = relaxation.smooth_rank_term(z, thresholds[1], width)
        by_level = np.sign(thresholds[0]) * (k - slopes.sum())
        by_root = 2 * root * (k - money * slopes @ edges.cost)
        total = k * (level + root**2) + value + rank
        return total, by_z + slope_of(weights * slopes), np.array([by_level, by_threshold, by_root])

    return evaluate
