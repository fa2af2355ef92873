"""This module computes the algebraic connectivity and the Fiedler vector.

The functions have the arguments, results and errors of their namesakes in networkx.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh

from .._linalg.inverse import grounded_inverse
from .._support import work
from .._support.arrays import Floats
from .._support.warning import warn
from .circuit import Circuit, Potentials
from .graph import BackendGraph, magnitude

_METHODS = ("tracemin", "tracemin_pcg", "tracemin_lu", "lanczos", "lobpcg")
_SMALL = 100  # up to this many nodes, finding all eigenvectors is quicker than iterating for one


def algebraic_connectivity(
    G: BackendGraph,
    weight: Hashable = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> float:
    """Return the second lowest eigenvalue of the Laplacian, or 0 if the graph is disconnected."""
    circuit, cause = _build_circuit_if_connected(G, weight)
    if circuit is None:
        if cause:
            warn(cause)
        return 0.0
    if len(G) == 2:
        return 2.0 if normalized else 2 * float(circuit.degree[0])
    return _find_fiedler_pair(circuit, normalized, tol, method)[0]


def fiedler_vector(
    G: BackendGraph,
    weight: Hashable = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> Floats:
    """Return the eigenvector of the Laplacian's second lowest eigenvalue, for a connected graph."""
    circuit, cause = _build_circuit_if_connected(G, weight)
    if circuit is None:
        raise nx.NetworkXError(f"graph is not connected. {cause}".strip())
    if len(G) == 2:
        return np.array([1.0, -1.0])
    vector = _find_fiedler_pair(circuit, normalized, tol, method)[1]
    # Either sign is right. The first large entry is made negative, so that calls agree.
    return vector * -np.sign(vector[np.argmax(abs(vector) > 0.5 * abs(vector).max())])


def _build_circuit_if_connected(G: BackendGraph, weight: Hashable) -> tuple[Circuit | None, str]:
    """Return the graph's circuit, or None if the graph is disconnected, and a note for the user.

    The note is empty unless it is edges of weight zero that leave the graph disconnected.
    """
    if len(G) < 2:
        raise nx.NetworkXError("graph has less than two nodes.")
    graph = G.indexed()
    circuit = G.circuit(graph, weight, magnitude)
    if connected_components(circuit.W, directed=False)[0] == 1:
        return circuit, ""
    return None, graph.note_on_zeros(circuit.W) if graph.is_connected else ""


def _find_fiedler_pair(
    circuit: Circuit, normalized: bool, tol: float, method: str
) -> tuple[float, Floats]:
    """Return the second lowest eigenvalue of the Laplacian L, and its eigenvector.

    With `normalized`, the matrix is S⁻¹LS⁻¹, where the diagonal matrix S holds the square roots of
    the degrees. The eigenpair is found as the largest one of the pseudoinverse.
    """
    if method not in _METHODS:
        raise nx.NetworkXError(f"unknown method {method!r}.")
    n, ground = circuit.n, int(circuit.degree.argmax())
    # ARPACK's tolerance is relative only for eigenvalues that are not tiny, so L is scaled.
    unit = 1.0 if normalized else float(circuit.degree[ground])
    S = np.sqrt(circuit.degree if normalized else np.full(n, unit))[:, None]
    null = S / np.linalg.norm(S)

    def find_top_mode(solve: Potentials) -> tuple[float, Floats]:
        """Return λ₂ and its eigenvector, from the largest eigenvalue of the pseudoinverse."""

        def inverse(X: Floats) -> Floats:
            """Multiply X by the pseudoinverse, with the null vector removed before and after."""
            Y = S * solve(S * (X - null * (null.T @ X)))
            return Y - null * (null.T @ Y)

        if n <= _SMALL:
            values, vectors = np.linalg.eigh(inverse(np.eye(n)))
        else:
            operator = LinearOperator((n, n), lambda x: inverse(x.reshape(n, 1)), dtype=float)
            start = np.random.default_rng(0).standard_normal(n)
            values, vectors = eigsh(operator, 1, which="LA", v0=start, ncv=12, tol=tol)
        return float(unit / values[-1]), vectors[:, -1]

    if n <= _SMALL:
        return find_top_mode(grounded_inverse(circuit.W, ground).__matmul__)
    return circuit.by_solves(find_top_mode, work.SOLVES_OF_LANCZOS, ground)
