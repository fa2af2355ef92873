"""The most that whole edges can gain. With Q = CCᵀ, for any V and any set S of k edges,

    tr(QK) − tr(QP)  ≤  Σ over S of w‖Vᵀξ‖²  +  the k largest eigenvalues of (KC − V)ᵀLp(KC − V)

A budget B adds price·(B − Σ cost) for any price ≥ 0. V is sought against a working set of
candidates, and only its value over all of them is reported.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._model.record import Chosen
from ..._support.arrays import Floats, Ints
from ..._support.edges import Edges
from ..._support.progress import Tick
from .farthest import Scan, Scored
from .relaxation import Distances, Relaxation, descend_smooth, softplus

_WIDTHS = 0.1, 0.1, 0.05, 0.05, 0.03, 0.03, 0.02, 0.02, 0.01, 0.01, 0.01, 0.005  # of softplus
_WIDTHS_FOR_ALL = 0.05, 0.015, 0.005  # where the working set holds every candidate
_SCALES = 1, 0.97, 0.93, 0.85, 0.7, 0.5, 0.25, 0.1, 0
_STEPS = 60  # of L-BFGS in a round
_ALL = 6_000  # candidates that are all in the working set from the start
_NEW = 700  # that join it in a round
_SEEN = 8  # times as many are looked at, so that those can be spread over the nodes
_SAMPLE = 6_000  # nodes among which the rounds look, on a larger graph


def most_gain(relaxation: Relaxation, chosen: Chosen, own: Edges, tick: Tick) -> float:
    """`own` are the design's edges."""
    pairs, k, modes = chosen.pairs, relaxation.k, len(relaxation.root)
    z = np.zeros((modes, min(modes, 4 * k + 10)))
    if not modes:
        return relaxation.unit * relaxation.rank_term(z)
    n, rng = len(pairs.floor), np.random.default_rng(0)
    sample = (
        None
        if n <= _SAMPLE or pairs.scattered
        else np.union1d(rng.choice(pairs.ends, _SAMPLE), own.compact()[0])
    )
    has_all = not pairs.exceeds(_ALL)
    z, thresholds = relaxation.root[:, : z.shape[1]] / 3, np.array([0.3, 0.3, 0.0])
    working = pairs.listed() if has_all else own
    best = math.inf, z, 0.0
    for width in _WIDTHS_FOR_ALL if has_all else _WIDTHS[: 6 if sample is not None else None]:
        if not has_all:
            value, worst = _judge(relaxation, chosen, z, thresholds[2] ** 2, sample)
            best = min(best, (value, z, thresholds[2] ** 2), key=lambda each: each[0])
            working = Edges.join(working, _spread(worst)).distinct()
        if chosen.limits.budget < math.inf and not thresholds[2]:
            thresholds[0], thresholds[2] = 0.1, 0.5
        smooth = _smooth(relaxation, chosen, working, width)
        z, thresholds = descend_smooth(smooth, z, thresholds, _STEPS * (2 if has_all else 1))
        tick()
    value = _judge(relaxation, chosen, z, thresholds[2] ** 2, sample)[0]
    value, z, price = min(best, (value, z, thresholds[2] ** 2), key=lambda each: each[0])
    if sample is not None:
        value = _judge(relaxation, chosen, z, price, None)[0]
    return relaxation.unit * value


def _money(relaxation: Relaxation, chosen: Chosen) -> float:
    """The unit of cost, in which the budget is k. It is 0 where there is none."""
    budget = chosen.limits.money_left(Edges.empty())
    return relaxation.k / budget if 0 < budget < math.inf else 0.0


def _judge(
    relaxation: Relaxation, chosen: Chosen, z: Floats, price: float, nodes: Ints | None
) -> tuple[float, Scored]:
    """The bound from the best multiple of z, and the candidates that score highest."""
    assert chosen.weight is not None
    k, per_cost = relaxation.k, price * _money(relaxation, chosen)
    scan = Scan(chosen.pairs, chosen.weight, relaxation.coordinates @ z, per_cost)
    count = (
        k
        if nodes is None and len(chosen.pairs.floor) > _SAMPLE and not chosen.pairs.scattered
        else _SEEN * _NEW
    )
    worst = scan.top(max(k, count), nodes)
    edge_term = np.maximum(np.sort(worst.scores)[-k:], 0).sum() + (price * k if per_cost else 0)
    # The first term grows with the square of z, and of nothing it leaves the interlacing bound.
    values = (scale**2 * edge_term + relaxation.rank_term(scale * z) for scale in _SCALES)
    return float(min(values)), worst


def _spread(worst: Scored) -> Edges:
    """The worst pair at each node before the second at any, since twins add little."""
    edges = worst.edges[np.argsort(-worst.scores)]
    ends = np.column_stack([edges.i, edges.j]).ravel()
    order = np.argsort(ends, kind="stable")
    turn = np.empty(len(ends), np.intp)
    turn[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    return edges[np.argsort(turn.reshape(-1, 2).min(axis=1), kind="stable")[:_NEW]]


def _smooth(
    relaxation: Relaxation, chosen: Chosen, edges: Edges, width: float
) -> Callable[[Floats, Floats], tuple[float, Floats, Floats]]:
    """The thresholds are for the edges, for the eigenvalues, and the root of the price."""
    distances, own = Distances(relaxation.coordinates, edges), chosen.pairs.weights_of(edges)
    weights, k = chosen.weight if own is None else own, relaxation.k
    money = _money(relaxation, chosen)
    assert weights is not None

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
