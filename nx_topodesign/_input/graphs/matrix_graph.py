"""This module reads a scipy sparse matrix as a graph, without building a networkx graph."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Floats
from ..._support.edges import Edges
from .graph import IndexedGraph
from .matrices import Matrix, list_entries, mark_different, to_csr

_BALANCED = 1e-6  # A row of a Laplacian sums to 0 within this fraction of its diagonal entry.


class MatrixGraph(IndexedGraph):
    """This front end reads a sparse matrix as the edge weights between the nodes 0 to n − 1.

    Duplicate entries are summed, a stored zero is not an edge, and the diagonal is ignored.
    """

    def __init__(self, A: Matrix) -> None:
        if len(A.shape) != 2 or A.shape[0] != A.shape[1]:
            raise ValueError(
                f"An adjacency matrix must be square, and this one has the shape {A.shape}."
            )
        super().__init__(A, range(A.shape[0]))
        rows = to_csr(A, "An adjacency matrix")
        entries = list_entries(rows)
        if not (is_edge := (entries.i != entries.j) & (entries.cost != 0)).all():
            entries = entries[is_edge]
            _refuse_laplacian(entries, rows.diagonal())
        self._upper = entries[entries.i < entries.j]
        starts = np.searchsorted(entries.i, np.arange(self.n + 1))
        # The values are copied, since a design keeps them and the caller may change the matrix.
        self._W = sp.csr_array((entries.cost.copy(), entries.j, starts), A.shape)
        self._is_symmetric = _is_exactly_symmetric(entries, self.n)
        if not self._is_symmetric:
            _require_nearly_symmetric(self._W, A.dtype)

    @cached_property
    def edges(self) -> Edges:
        return Edges(self._upper.i, self._upper.j, np.ones(len(self._upper)))

    @cached_property
    def attributes(self) -> list[dict[Any, Any]]:
        return [{"weight": x} for x in self._upper.cost.tolist()]

    @property
    def node_attributes(self) -> Mapping[Hashable, Mapping[Any, Any]]:
        return {}

    def linked(self) -> sp.csr_array:
        """Return the boolean matrix that marks the pairs with an edge."""
        W = self._W
        return sp.csr_array((np.ones(W.nnz, bool), W.indices, W.indptr), W.shape)

    def has_edge(self, edge: tuple[Any, ...]) -> bool:
        """Tell whether the matrix stores an entry for this pair of nodes."""
        if not all(node in self for node in edge):
            return False
        i, j = map(int, edge)
        # Self-loops are accepted and ignored, as they are in a networkx graph.
        return i == j or j in self._W.indices[self._W.indptr[i] : self._W.indptr[i + 1]]

    def _read_attribute(self, name: Hashable) -> Floats:
        """Return the matrix's entries, which are the only attribute that its edges have."""
        if name != "weight":
            raise ValueError(
                f"A matrix has no attribute {name!r}: its entries are the weights. Leave weight "
                "out, or pass weight=None for all ones."
            )
        return self._upper.cost

    def adjacency(self, weights: Floats) -> sp.csr_array:
        """Return the adjacency matrix for these weights, or the stored one if it has them."""
        if weights is self._upper.cost and self._is_symmetric:
            return self._W
        return super().adjacency(weights)


def _refuse_laplacian(entries: Edges, diagonal: Floats) -> None:
    """Raise ValueError if the matrix looks like a Laplacian, even a normalized or grounded one.

    `entries` are those off the diagonal. A signed Laplacian is recognized by its row sums.
    """
    sums = np.bincount(entries.i, entries.cost, len(diagonal))
    has_its_signs = (entries.cost < 0).all() and (diagonal[entries.i] > 0).all()
    with np.errstate(invalid="ignore"):
        is_balanced = (abs(diagonal + sums) <= _BALANCED * abs(diagonal)).all() and sums.sum() < 0
    if len(entries) and (has_its_signs or is_balanced):
        raise ValueError(
            "This matrix looks like a Laplacian, with the degrees on its diagonal and minus the "
            "weights elsewhere. Pass the adjacency matrix: scipy.sparse.diags(L.diagonal()) - L."
        )


def _is_exactly_symmetric(entries: Edges, n: int) -> bool:
    """Tell whether these entries, which are sorted by row and column, equal their transpose."""
    mirrored = entries.j * n + entries.i
    order = np.argsort(mirrored)
    has_same_pattern = (mirrored[order] == entries.i * n + entries.j).all()
    return bool(has_same_pattern and (entries.cost[order] == entries.cost).all())


def _require_nearly_symmetric(W: sp.csr_array, dtype: Any) -> None:
    """Raise an error that shows a pair whose entries differ by more than rounding."""
    suspects = list_entries(sp.csr_array(W != W.T))
    here, there = (
        np.asarray(W[places]).ravel()
        for places in ((suspects.i, suspects.j), (suspects.j, suspects.i))
    )
    if (is_uneven := mark_different(here, there, dtype)).any():
        k = is_uneven.argmax()
        i, j = suspects.i[k], suspects.j[k]
        raise ValueError(
            f"The adjacency matrix is not symmetric: A[{i}, {j}] is {here[k]:.12g} and A[{j}, {i}] "
            f"is {there[k]:.12g}. Pass A + A.T to add the two directions, or A.maximum(A.T) to "
            "keep the stronger."
        )
