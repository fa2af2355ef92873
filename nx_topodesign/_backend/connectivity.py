"""networkx's algebraic connectivity and Fiedler vector, with its arguments, results and errors."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh

from .._arrays import Floats
from .graph import BackendGraph, magnitude

_METHODS = ("tracemin", "tracemin_pcg", "tracemin_lu", "lanczos", "lobpcg")
_SMALL = 100  # nodes up to which all eigenvectors cost less than one
_SOLVES = 40  # about what Lanczos needs


def algebraic_connectivity(
    G: BackendGraph,
    weight: Hashable = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> float:
    if (W := _if_connected(G, weight)) is None:
        return 0.0
    if len(G) == 2:
        return 2.0 if normalized else 2 * float(W.data[0])
    return _second_mode(G, W, normalized, tol, method)[0]


def fiedler_vector(
    G: BackendGraph,
    weight: Hashable = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> Floats:
    if (W := _if_connected(G, weight)) is None:
        raise nx.NetworkXError("graph is not connected.")
    if len(G) == 2:
        return np.array([1.0, -1.0])
    vector = _second_mode(G, W, normalized, tol, method)[1]
    # Either sign is right. The first large entry is made negative, so that calls agree.
    return vector * -np.sign(vector[np.argmax(abs(vector) > 0.5 * abs(vector).max())])


def _if_connected(G: BackendGraph, weight: Hashable) -> sp.csr_array | None:
    if len(G) < 2:
        raise nx.NetworkXError("graph has less than two nodes.")
    W = G.couplings(weight, magnitude)
    return W if connected_components(W, directed=False)[0] == 1 else None


def _second_mode(
    G: BackendGraph, W: sp.csr_array, normalized: bool, tol: float, method: str
) -> tuple[float, Floats]:
    """Of S⁻¹LS⁻¹, where S is I or the root of the degrees. It is the top mode of the inverse."""
    if method not in _METHODS:
        raise nx.NetworkXError(f"unknown method {method!r}.")
    n, degree = len(G), W.sum(axis=1)
    S = np.sqrt(degree) if normalized else np.ones(n)
    if n <= _SMALL:
        values, vectors = np.linalg.eigh((np.diag(degree) - W.toarray()) / np.outer(S, S))
        return float(values[1]), vectors[:, 1]
    K, null = G.solver(W, _SOLVES), S / np.linalg.norm(S)

    def inverse(x: Floats) -> Floats:
        y = S * (K @ (S * (x - null * (null @ x)))[:, None])[:, 0]
        return y - null * (null @ y)

    start = np.random.default_rng(0).standard_normal(n)
    operator = LinearOperator((n, n), inverse, dtype=float)
    values, vectors = eigsh(operator, 1, which="LA", v0=start, ncv=12, tol=tol)
    return float(1 / values[0]), vectors[:, 0]
