"""This module converts every form of the arguments Q and R to a `QuadraticForm`.

The nodes in `leaders` are held exactly, and so need no weight. `has_ground` is True if any node is,
or will become, a leader or pinned. Otherwise only deviations from the mean count, so a matrix needs
to be definite only on the vectors that sum to zero.
"""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from ..._linalg.forms import QuadraticForm
from ..._support.arrays import NO_NODES, Ints, centre_in_place
from ..._support.memory import require_memory
from ..checks import nonnegative, positive, to_finite_floats
from ..graphs.graph import IndexedGraph
from .flows import Flows, read_flows
from .node_values import as_dict, read_node_attribute

_ROUNDING = 1e-10  # Errors up to this fraction of a matrix's largest entry count as rounding.


def read_Q(graph: IndexedGraph, Q: Any, leaders: Ints, has_ground: bool) -> QuadraticForm:
    """Return Q as a quadratic form, after checking that it is positive semidefinite and not 0.

    `has_ground` says that some node is a leader or is pinned, so that deviations are not measured
    from the mean.
    """
    if isinstance(Q, Flows):
        return read_flows(graph, Q)
    if isinstance(Q, list | tuple) and any(isinstance(each, Flows) for each in Q):
        raise TypeError("Q takes one td.flows(...), which may have several demands.")
    form = _read_form("Q", Q, graph, leaders, positive, is_centred=not has_ground)
    if form.full is not None:
        M = form.with_leaders(leaders, graph.n).dense()
        slack = _ROUNDING * len(M) * abs(M).max()
        if lapack.dpotrf(M + slack * np.eye(len(M)))[1] and slack:
            raise ValueError(
                f"Q is indefinite: it has the eigenvalue {np.linalg.eigvalsh(M)[0]:.3g}. It must "
                f"be positive semidefinite{'' if has_ground else ' on vectors that sum to zero'}."
            )
    if not form.diagonal.any() and graph.n > 1:
        raise ValueError("Q is 0 at every node, so nothing would matter. Give some node a weight.")
    return form


def read_R(graph: IndexedGraph, R: Any, leaders: Ints, has_ground: bool) -> QuadraticForm:
    """Return R as a quadratic form, after checking that it is positive definite or entirely 0.

    `has_ground` says that some node is a leader or is pinned, so that deviations are not measured
    from the mean.
    """
    if isinstance(R, Flows):
        raise TypeError("R must be positive at every node, so it cannot be flows. Those are for Q.")
    form = _read_form("R", R, graph, leaders, nonnegative, is_centred=not has_ground)
    ground = np.append(leaders, graph.n) if has_ground else NO_NODES
    steered = form.with_leaders(ground, graph.n + 1) if has_ground else form
    if steered and not steered.is_definite(ground):
        raise ValueError(
            "With leaders, R must be above 0 at every other node, or as a matrix positive definite."
            if has_ground
            else "R must be positive definite on the vectors that sum to zero. Node weights must "
            "be at least 0, and only one may be 0."
        )
    return form


def _read_form(
    name: str,
    value: Any,
    graph: IndexedGraph,
    leaders: Ints,
    number: Callable[[str, Any], float],
    is_centred: bool,
) -> QuadraticForm:
    """Return the quadratic form for None, a number, a weight for each node, or a matrix.

    `number` checks a value that is a single number. If a matrix `is_centred`, only its action on
    the vectors that sum to zero matters.
    """
    if value is None or isinstance(value, numbers.Number):
        return QuadraticForm.uniform(1.0 if value is None else number(name, value), graph.n)
    by_node = read_node_attribute(graph, value, name) if isinstance(value, str) else as_dict(value)
    if by_node is not None:
        by_node = {**by_node, **dict.fromkeys((graph.nodes[k] for k in leaders), 1.0)}
        if missing := [node for node in graph.nodes if node not in by_node]:
            raise ValueError(f"{name} has no weight for node {missing[0]!r}. Give every node one.")
        values = np.fromiter((by_node[node] for node in graph.nodes), object)
    elif sp.issparse(value) or not _is_a_row(value):
        return _read_matrix(name, value, graph.n, is_centred)
    elif len(value) != graph.n:
        raise ValueError(f"{name} has {len(value):,} weights, for {graph.n:,} nodes.")
    else:
        values = np.array(value)
        values[leaders] = 1
    weights = to_finite_floats(values, lambda k: f"{name} at node {graph.nodes[k]!r}")
    if weights[least := int(weights.argmin())] < 0:
        raise ValueError(
            f"{name} at node {graph.nodes[least]!r} is {weights[least]:g}, which makes it "
            "indefinite. Node weights must be at least 0."
        )
    return QuadraticForm(weights)


def _is_a_row(value: Any) -> bool:
    try:
        return np.ndim(value) == 1
    except ValueError:  # the value is a ragged sequence
        return False


def _read_matrix(name: str, value: Any, n: int, is_centred: bool) -> QuadraticForm:
    """Check a symmetric n x n matrix, and return it as a form that is diagonal if possible.

    With `is_centred`, a full matrix is projected onto the vectors that sum to zero.
    """
    if sp.issparse(value) and value.shape == (n, n) and value.dtype.kind in "biuf":
        diagonal = value.diagonal().astype(float)
        if np.count_nonzero(diagonal[diagonal < np.inf] > 0) == value.count_nonzero():
            return QuadraticForm(diagonal)
    if sp.issparse(value):
        require_memory(
            5.0 * np.prod(value.shape, dtype=float),
            f"A {name} that is not diagonal is stored in full, and so",
            "Give a weight for each node.",
        )
    try:
        M = np.asarray(value.toarray() if sp.issparse(value) else value)
        M = M.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, a dict by node, or a real matrix.") from None
    if M.shape != (n, n):
        raise ValueError(f"{name} has shape {M.shape}, and the graph needs ({n}, {n}).")
    if not np.isfinite(M).all():
        raise ValueError(f"{name} has entries that are not finite.")
    if abs(M - M.T).max() > _ROUNDING * abs(M).max():
        raise ValueError(f"{name} must be symmetric.")
    diagonal = M.diagonal().copy()
    if np.count_nonzero(M) == np.count_nonzero(diagonal) and diagonal.min() >= 0:
        return QuadraticForm(diagonal)
    M = centre_in_place((M + M.T) / 2) if is_centred else (M + M.T) / 2
    return QuadraticForm(M.diagonal().copy(), M)
