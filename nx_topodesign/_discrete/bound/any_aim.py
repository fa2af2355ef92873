"""This module bounds each objective for whole edges, on graphs that need not be connected.

The objectives are the trace tr(QK), the logarithm of the weighted number of spanning trees, and the
algebraic connectivity λ₂. Each first gets a cheap bound from the degrees that k links can reach.
The bound by relaxation in `fractional` then tightens it, where that is affordable.
"""

import contextlib
import math

import numpy as np

from ..._linalg.forms import Centred
from ..._linalg.laplacian import IllConditioned, laplacian
from ..._linalg.rows import NOISE
from ..._linalg.spectral.eigenpairs import find_lowest_eigenpairs
from ..._support import work
from ..._support.arrays import EPS, Floats, marks
from ..._support.progress import Tick
from ..task import Task
from .fractional import (
    FEWEST_STEPS,
    Relaxed,
    RelaxedConnectivity,
    RelaxedTrace,
    RelaxedTrees,
    bound_by_relaxation,
)

_SAFETY = 1e-7  # the relative margin for rounding errors
_MOST_MODES = 64  # the most eigenvectors that the interlacing bound computes
_FEW_EDGES = 64  # up to this many edges, the spectral bound is good
_BISECTIONS = 200  # the most bisections in finding the level of water-filling


def bound_trace(task: Task, k: int, known: float, tick: Tick) -> float:
    """Return a lower bound on the trace after adding any k links within the constraints.

    The result is at least `known`, a lower bound that the caller already has.
    """
    Q, network = task.network.Q, task.network
    if Q.is_diagonal:  # Kᵢᵢ is at least 1 / degree, apart from a factor for removing the mean
        kept = 1 if len(network.leaders) else (1 - 1 / network.n) ** 2
        degrees = _raise_degrees(task, k, np.sqrt(Q.diagonal))
        counted = Q.diagonal > 0
        known = max(known, kept * (1 - _SAFETY) * (Q.diagonal[counted] / degrees[counted]).sum())
    # The spectral bound is good for a few edges on a connected graph, but it ignores limits on the
    # number of links at a node.
    has_good_one = network.components == 1 and k <= _FEW_EDGES and task.limits.caps is None
    allowed = work.RELAXATION if has_good_one else work.NEEDED_RELAXATION
    return _tighten_by_relaxation(RelaxedTrace, task, known, tick, allowed)


def bound_spanning_trees(task: Task, k: int, tick: Tick) -> float:
    """Return an upper bound on the log of the number of spanning trees after adding any k links.

    A determinant is at most the product of the diagonal entries, which are the degrees. Also,
    adding a link only lowers the gains of the others, so k links gain at most the sum of the k
    largest single gains.
    """
    network, engine = task.network, task.network.engine
    is_free = ~marks(network.leaders if len(network.leaders) else np.array([0]), network.n)
    highest = float(np.log(_raise_degrees(task, k, is_free.astype(float))[is_free]).sum())
    if engine is not None and engine.is_exact and engine.log_determinant.is_exact:
        if _is_listed(task):
            _, r, noise, _ = engine.across(task.all_links)
            assert noise is not None
            gains = np.sort(np.log1p(task.all_links.weight * (abs(r) + NOISE * noise)))[-k:].sum()
        else:  # no two nodes are farther apart than their path by way of the ground
            farthest = np.sqrt(abs(np.sort(engine.diagonals.inverse)[-2:])).sum() ** 2
            gains = k * math.log1p(task.objective.weight * farthest)
        highest = min(highest, engine.log_determinant.value + gains)
    return -_tighten_by_relaxation(
        RelaxedTrees, task, -highest - _SAFETY * (network.n + abs(highest)), tick
    )


def bound_connectivity(task: Task, k: int, tick: Tick) -> float:
    """Return an upper bound on the algebraic connectivity λ₂ after adding any k links.

    λ₂ is at most about the least degree. By interlacing, it is also at most the (k + 1)-th lowest
    nonzero eigenvalue of the graph without those links.
    """
    network, Q = task.network, task.network.Q
    # The Rayleigh quotient of a single node's vector is its degree divided by `kept`, which is its
    # squared length once the mean is subtracted.
    if isinstance(Q, Centred):
        kept = np.where(Q.group >= 0, 1 - 1 / Q.sizes[:, 0], Q.diagonal)
    else:
        kept = Q.diagonal * (1 if len(network.leaders) else 1 - 1 / network.n)
    highest = float((_raise_degrees(task, k, kept)[kept > 0] / kept[kept > 0]).min())
    if network.engine is not None and k < _MOST_MODES:
        V = find_lowest_eigenpairs(network.engine.solve, Q, k + 8, rtol=1e-4).vectors[:, : k + 1]
        # Some combination of any k + 1 vectors has equal values at the ends of all k links.
        if V.shape[1] == k + 1:
            V = np.linalg.qr(Q @ (V if len(network.leaders) else V - V.mean(axis=0)))[0]
            L = laplacian(network.W)
            rounding = 8 * network.n * EPS * L.diagonal().max()
            highest = min(highest, np.linalg.eigvalsh(V.T @ (L @ V))[-1] + rounding)
    return -_tighten_by_relaxation(RelaxedConnectivity, task, -highest * (1 + _SAFETY), tick)


def _is_listed(task: Task) -> bool:
    """Tell whether the links are few enough to compute all their resistances exactly at once."""
    return not task.exceeds(work.LISTED_LINKS if task.network.kind.inverts else work.EXACT_EDGES)


def _tighten_by_relaxation(
    kind: type[Relaxed],
    task: Task,
    known: float,
    tick: Tick,
    allowed: float = work.NEEDED_RELAXATION,
) -> float:
    """Return the better of the lower bound `known` and the bound from a relaxation of this `kind`.

    The relaxation is skipped if it is predicted to take more than the `allowed` seconds, or if the
    graph is too ill-conditioned.
    """
    n, inverts = task.network.n, task.network.kind.inverts
    is_dense = inverts and n <= work.DENSE_NODES_FOR_DIAGONAL
    if task.is_too_long_to_list or not (is_dense or task.pairs.is_explicit_list):
        return known
    if FEWEST_STEPS * work.relaxed_step(n, len(task.pairs), inverts) > allowed:
        return known
    with contextlib.suppress(IllConditioned):
        return bound_by_relaxation(kind(task), known, tick)
    return known


def _raise_degrees(task: Task, k: int, shape: Floats) -> Floats:
    """Return the most favourable degrees that k links could give, by water-filling.

    Low degrees are raised to a common multiple of `shape`, until at least the total degree that k
    links bring is used up.
    """
    degrees, added = task.network.W.sum(axis=1), 2 * k * task.objective.weight
    low, high = 0.0, (degrees.sum() + added) / (shape.sum() or 1)
    for _ in range(_BISECTIONS):
        level = (low + high) / 2
        if np.maximum(level * shape - degrees, 0).sum() < added:
            low = level
        else:
            high = level
        if high - low <= _SAFETY * high:
            break
    return np.maximum(degrees, high * shape)
