"""Array types, and work on large arrays a block at a time."""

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
BLOCK = 256  # rows of an n x n matrix that are handled at a time
_TILE = 2**22  # entries, where that many rows would be too much
_THIN = 2**26  # entries of an array with a row for each node, from which it gets fewer columns


def blocks(n: int, size: int = BLOCK) -> list[slice]:
    """Cut range(n) into runs."""
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def tile_height(width: int) -> int:
    """How many rows of this width to handle at a time."""
    return max(1, _TILE // max(width, 1))


def thin_width(rows: int, most: int) -> int:
    """Return how many columns of so many rows to keep at a time, which is `most` unless huge."""
    return min(most, max(_THIN // rows, math.ceil(most / 4)))


def centred(M: Floats) -> Floats:
    """ΠMΠ for a symmetric M, in place."""
    mean = M.mean(axis=0)
    mean -= mean.mean() / 2
    M -= mean
    M -= mean[:, None]
    return M


def with_int32(M: Any) -> Any:
    """A CSR or CSC matrix with the 32-bit indices that scipy's compiled code takes."""
    indices, pointers = (each.astype(np.int32, copy=False) for each in (M.indices, M.indptr))
    return type(M)((M.data, indices, pointers), shape=M.shape)


def find(ordered: NDArray[Any], values: NDArray[Any]) -> tuple[Ints, Bools]:
    """Where each of `values` is in the sorted array, and whether it is there at all."""
    places = np.searchsorted(ordered, values)
    found = places < len(ordered)
    found[found] = ordered[places[found]] == values[found]
    return places, found


def each_once(values: Ints) -> Ints:
    """In the order in which they first come."""
    return values[np.sort(np.unique(values, return_index=True)[1])]


def dot(a: NDArray[Any], b: NDArray[Any]) -> float:
    """aᵀb without BLAS, whose threads would go on spinning while scipy's own want the cores."""
    return float(np.einsum("i,i->", a.ravel(), b.ravel()))


def column_means(X: Floats) -> Floats:
    """Several times as quick as `X.mean(axis=0)` on a tall, thin X."""
    return np.einsum("ij->j", X) / len(X)


def marks(nodes: Ints, n: int) -> Bools:
    marked = np.zeros(n, dtype=bool)
    marked[nodes] = True
    return marked


def unit_columns(nodes: Ints, n: int) -> Floats:
    """Those of the identity."""
    units = np.zeros((n, len(nodes)))
    units[nodes, np.arange(len(nodes))] = 1
    return units


def least_in_rows(W: sp.csr_array, values: Floats) -> Floats:
    """The least of `values` among each node's neighbours, and inf where it has none."""
    least = np.minimum.reduceat(np.append(values[W.indices], np.inf), W.indptr[:-1])
    return np.where(np.diff(W.indptr) > 0, least, np.inf)


def search_from(W: sp.csr_array, seeds: Ints) -> tuple[Ints, Ints]:
    """Breadth first from all at once: the nodes as they are reached, and each one's parent.

    A seed is its own parent, and so is a node that is never reached.
    """
    n, heads = W.shape[0], np.append(W.indices, seeds)
    starts = np.append(W.indptr, len(heads))
    with_root = sp.csr_array((np.ones(len(heads)), heads, starts), (n + 1, n + 1))
    order, parent = breadth_first_order(with_int32(with_root), n)
    return order[1:], np.where((parent[:n] < 0) | (parent[:n] == n), np.arange(n), parent[:n])
