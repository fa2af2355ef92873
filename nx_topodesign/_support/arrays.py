"""This module defines the array types, and helpers that work on large arrays a block at a time."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order

Floats = NDArray[np.float64]
Numbers = NDArray[Any]  # real or complex
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

NO_NODES: Ints = np.empty(0, np.intp)
EPS, TINY = float(np.finfo(float).eps), float(np.finfo(float).tiny)
BLOCK = 256  # the number of rows of an n x n matrix that are handled at a time
_TILE = 2**22  # the number of entries that are handled at a time, where rows are very long
_THIN = 2**26  # an array with a row for each node gets fewer columns beyond this many entries


def blocks(n: int, size: int = BLOCK) -> list[slice]:
    """Split range(n) into consecutive slices of at most `size` items."""
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def tile_height(width: int) -> int:
    """Return how many rows of this width to handle at a time."""
    return max(1, _TILE // max(width, 1))


def thin_width(rows: int, most: int) -> int:
    """Return how many columns of this many rows to keep at a time: `most`, or fewer if huge."""
    return min(most, max(_THIN // rows, math.ceil(most / 4)))


def centre_in_place(M: Floats) -> Floats:
    """Subtract the row and column means from the symmetric matrix M in place, and return it."""
    mean = M.mean(axis=0)
    mean -= mean.mean() / 2
    M -= mean
    M -= mean[:, None]
    return M


def with_int32(M: Any) -> Any:
    """Return the CSR or CSC matrix M with the 32-bit indices that scipy's compiled code takes."""
    indices, pointers = (each.astype(np.int32, copy=False) for each in (M.indices, M.indptr))
    return type(M)((M.data, indices, pointers), shape=M.shape)


def find(ordered: NDArray[Any], values: NDArray[Any]) -> tuple[Ints, Bools]:
    """Return where each of `values` belongs in the sorted array, and whether it is there."""
    places = np.searchsorted(ordered, values)
    found = places < len(ordered)
    found[found] = ordered[places[found]] == values[found]
    return places, found


def unique_in_order(values: Ints) -> Ints:
    """Return the distinct values, in the order of their first occurrence."""
    return values[np.sort(np.unique(values, return_index=True)[1])]


def dot(a: NDArray[Any], b: NDArray[Any]) -> float:
    """Return the inner product of two arrays, without using BLAS.

    The threads of numpy's BLAS would go on spinning while those of scipy's BLAS need the cores.
    """
    return float(np.einsum("i,i->", a.ravel(), b.ravel()))


def column_means(X: Floats) -> Floats:
    """Return `X.mean(axis=0)`, several times as fast as numpy does for a tall, thin X."""
    return np.einsum("ij->j", X) / len(X)


def marks(nodes: Ints, n: int) -> Bools:
    """Return a boolean mask of length n that is true at `nodes`."""
    marked = np.zeros(n, dtype=bool)
    marked[nodes] = True
    return marked


def unit_columns(nodes: Ints, n: int) -> Floats:
    """Return the columns of the n × n identity matrix at `nodes`."""
    units = np.zeros((n, len(nodes)))
    units[nodes, np.arange(len(nodes))] = 1
    return units


def least_in_rows(W: sp.csr_array, values: Floats) -> Floats:
    """Return the least of `values` among each node's neighbours in W, or inf if it has none."""
    least = np.minimum.reduceat(np.append(values[W.indices], np.inf), W.indptr[:-1])
    return np.where(np.diff(W.indptr) > 0, least, np.inf)


def search_from(W: sp.csr_array, seeds: Ints) -> tuple[Ints, Ints]:
    """Search the graph W breadth first from all the `seeds` at once.

    The result is the nodes in the order in which they are reached, and the parent of every node. A
    seed is its own parent, and so is a node that is never reached.
    """
    n, heads = W.shape[0], np.append(W.indices, seeds)
    starts = np.append(W.indptr, len(heads))
    with_root = sp.csr_array((np.ones(len(heads)), heads, starts), (n + 1, n + 1))
    order, parent = breadth_first_order(with_int32(with_root), n)
    return order[1:], np.where((parent[:n] < 0) | (parent[:n] == n), np.arange(n), parent[:n])
