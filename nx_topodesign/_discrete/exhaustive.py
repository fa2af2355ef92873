"""Every subset of a few candidates, all at once.

A subset needs only the small matrices G = EᵀPE, H = EᵀDE and C = EᵀRE of its own edges. A change of
weights by diag(X) takes them to GT and Tᵀ(H + C)T − C, where T = (I + XG)⁻¹. Free weights are found
by coordinate descent, whose every step is a rank-one case of that with a closed form.
"""

import math
from itertools import chain, combinations

import numpy as np

from .._model.gain import Gain
from .._model.iterate import Iterate
from .._model.problem import Problem
from .._support.arrays import Bools, Floats, Ints
from .._support.edges import Edges

_CANDIDATES = 600  # at most
_ENTRIES = 1_000_000  # of all the subsets' matrices together, at most
_SWEEPS = 400
_SETTLED = 1e-11  # the share of the best gain that the last sweep over a subset may bring


def are_few(problem: Problem, k: int) -> bool:
    if problem.pairs.exceeds(_CANDIDATES) or problem.network.has_negative_weights:
        return False
    size = k + problem.network.components - 1
    return math.comb(len(problem.pairs), k) * size**2 <= _ENTRIES


def best_subset(problem: Problem, gain: Gain, start: Iterate, k: int) -> tuple[Iterate, bool]:
    """The best k edges, and whether the weights of every subset settled. `start` is at its base."""
    edges = problem.pairs.listed()
    state = start.spread(edges)
    members = chain.from_iterable(combinations(range(len(edges)), k))
    subsets = np.fromiter(members, np.intp).reshape(-1, k)
    subsets = subsets[_connect(problem.network.component, edges, subsets)]
    G, H, C = _grams(problem, start, edges)

    # From the base to each subset at its first weights: the base's own edges go out at once.
    leaving = np.flatnonzero(state.base)
    x = np.full(subsets.shape, gain.weight or 0.0)
    if len(leaving) and gain.weight is None:
        x = C.diagonal()[subsets] ** -0.5
    moved = np.hstack([subsets, np.tile(leaving, (len(x), 1))])
    X = np.hstack([x, np.tile(-state.base[leaving], (len(x), 1))])
    G, H, C = (M[moved[:, :, None], moved[:, None, :]] for M in (G, H, C))
    fall, settled = np.zeros(len(x)), True
    if X.any():
        T = np.linalg.inv(np.eye(X.shape[1]) + X[:, :, None] * G)
        fall = np.einsum("sij,sj,sji->s", T, X, H + C) - np.einsum("sii,si->s", C, X)
        G, H = G @ T, T.transpose(0, 2, 1) @ (H + C) @ T - C
    if gain.weight is None:
        G, H, C = (M[:, :k, :k].transpose(1, 2, 0).copy() for M in (G, H, C))
        settled = _descend(gain, G, H, C, x.T, fall)

    best = np.argmax(fall >= fall.max() - 1e-10 * abs(fall.max()))  # the first among equals
    weights = np.zeros(len(edges))
    weights[subsets[best]] = x[best]
    return Iterate(edges, weights, state.base, state.engine).pruned(), settled


def _grams(problem: Problem, start: Iterate, edges: Edges) -> tuple[Floats, Floats, Floats]:
    S, local = edges.compact()
    A, B, _ = start.engine.blocks(S)
    update = start.point(problem).update().within(S)
    left, right = update.factors(A[:, update.S], B[:, update.S])
    D = B + left @ right.T + right @ left.T
    return local.gram(A), local.gram(D), local.gram(problem.R.on(S).dense())


def _connect(component: Ints, edges: Edges, subsets: Ints) -> Bools:
    """Which subsets join all components."""
    label, each = (
        np.tile(np.arange(component.max() + 1), (len(subsets), 1)),
        np.arange(len(subsets)),
    )
    for edge in subsets.T:
        a, b = (label[each, component[end[edge]], None] for end in (edges.i, edges.j))
        label = np.where(label == a, b, label)
    return (label == label[:, :1]).all(axis=1)


def _descend(gain: Gain, G: Floats, H: Floats, C: Floats, x: Floats, fall: Floats) -> bool:
    """Bring x and `fall` to their best in place. The last axis runs over the subsets."""
    active = np.arange(len(fall))
    for _ in range(_SWEEPS):
        progress = np.zeros(len(active))
        for e in range(len(x)):
            d, r, c = H[e, e], G[e, e], C[e, e]
            step = gain.step(d, r, c, lowest=-x[e, active])
            share = step / (1 + step * r)
            progress += share * (d - c * step * r)
            u = share * G[e]
            y = H[e] + C[e] - u * (d + c) / 2
            H -= u[:, None] * y + y[:, None] * u
            G -= u[:, None] * G[e]
            x[e, active] += step
        fall[active] += progress
        # Leave a subset that would not catch up even if it kept this pace to the end.
        hopeful = fall[active] + _SWEEPS * progress >= fall.max()
        moving = hopeful & (progress > _SETTLED * abs(fall).max())
        if not moving.any():
            return True
        active, G, H, C = active[moving], G[..., moving], H[..., moving], C[..., moving]
    return False
