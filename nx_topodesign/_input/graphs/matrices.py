"""This module reads, edits and stores the scipy sparse matrices that users pass."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import EPS, Bools, Floats, Numbers, find
from ..._support.edges import Edges

Matrix: TypeAlias = sp.sparray | sp.spmatrix

_ROUNDINGS = 100  # Two entries count as equal if they differ by at most this many rounding errors.


def to_csr(M: Matrix, name: str) -> sp.csr_array:
    """Return M as a CSR array of floats, with duplicates summed. It may share memory with M."""
    if M.dtype.kind not in "biuf":
        raise TypeError(f"{name} must have real entries, not those of the type {M.dtype}.")
    if M.format == "coo" and M.dtype.kind != "b":  # a sum of small integers might overflow
        M = sp.coo_array((M.data.astype(float), (M.row, M.col)), M.shape)
    rows = M.tocsr()
    if not rows.has_canonical_format:
        values = rows.data.astype(bool if M.dtype.kind == "b" else float)
        rows = sp.csr_array((values, rows.indices.copy(), rows.indptr.copy()), M.shape)
        rows.sum_duplicates()
    if isinstance(rows, sp.csr_array) and rows.dtype == float:
        return rows
    return sp.csr_array((rows.data.astype(float), rows.indices, rows.indptr), M.shape)


def list_entries(M: sp.csr_array) -> Edges:
    """Return every stored entry, row by row, as an edge whose `cost` is the entry's value."""
    rows = np.repeat(np.arange(M.shape[0]), np.diff(M.indptr))
    return Edges(rows, M.indices[: len(rows)].astype(np.intp), M.data[: len(rows)])


def mark_different(first: Floats, second: Floats, dtype: Any) -> Bools:
    """Mark the entries at which two arrays differ by more than the rounding error of `dtype`."""
    eps = max(float(np.finfo(dtype).eps), EPS) if dtype.kind == "f" else 0.0
    return ~np.isclose(first, second, rtol=min(_ROUNDINGS * eps, 1e-3), atol=0, equal_nan=True)


def _read_off_diagonal(M: Matrix, n: int, name: str) -> Edges:
    """Return the entries of M off its diagonal, after checking that M is n x n."""
    if M.shape != (n, n):
        raise ValueError(f"{name} has the shape {M.shape}, and the graph needs ({n}, {n}).")
    entries = list_entries(to_csr(M, name))
    return entries[entries.i != entries.j]


def read_pairs_of_matrix(M: Matrix, n: int, name: str) -> Edges:
    """Return the pairs that have a nonzero entry on either side of the diagonal, each once."""
    entries = _read_off_diagonal(M, n, name)
    pairs = entries[entries.cost != 0].distinct().ascending()
    return Edges(pairs.i, pairs.j, np.ones(len(pairs)))


def look_up_pairs(M: Matrix, pairs: Edges, n: int, name: str) -> tuple[Floats, Bools]:
    """Return the entry of each pair from either side of the diagonal, and whether it has one."""
    entries = _read_off_diagonal(M, n, name)
    entries = entries[np.lexsort((entries.cost == 0, entries.keys()))]  # a stored 0 comes last
    keys, values = entries.keys(), entries.cost
    is_twin = (keys[1:] == keys[:-1]) & (values[1:] != 0)
    if (clashes := np.flatnonzero(is_twin & mark_different(values[:-1], values[1:], M.dtype))).size:
        k = clashes[0]
        i, j = entries.i[k], entries.j[k]
        raise ValueError(
            f"{name} is not symmetric: it has {values[k]:g} at ({i}, {j}) and {values[k + 1]:g} at "
            f"({j}, {i}). Give each pair one value, on either side of the diagonal or on both."
        )
    places, found = find(keys, pairs.keys())
    return np.append(values, np.nan)[np.where(found, places, -1)], found


def replace_entries(M: Matrix, edges: Edges, values: Floats) -> Matrix:
    """Return a copy of M with these values at distinct pairs, on both sides of the diagonal.

    The copy has the class and the format of M. It has its dtype too, if that holds every entry.
    """
    old, n = to_csr(M, "The matrix"), M.shape[0]
    entries, changed = list_entries(old), np.append(edges.i * n + edges.j, edges.j * n + edges.i)
    # The position of entry (i, j) is i * n + j. The old entries are already sorted by it.
    positions, data = entries.i * n + entries.j, entries.cost.copy()
    places, found = find(positions, changed)
    data[places[found]] = 0
    positions, data = np.append(positions, changed), np.concatenate([data, values, values])
    order = np.argsort(positions, kind="stable")
    order = order[data[order] != 0]
    rows, columns = np.divmod(positions[order], n)
    starts = np.searchsorted(rows, np.arange(n + 1))
    index_type = old.indices.dtype if len(order) < 2**31 else np.int64
    arrays = (
        _cast_if_exact(data[order], M.dtype),
        columns.astype(index_type),
        starts.astype(index_type),
    )
    return _convert(sp.csr_array(arrays, M.shape), M.format, isinstance(M, sp.sparray))


def _cast_if_exact(values: Floats, dtype: Any) -> Numbers:
    """Return the values as `dtype` if that changes none of them, and otherwise as they are."""
    with np.errstate(all="ignore"):
        cast = values.astype(dtype, copy=False)
    return cast if cast is values or np.array_equal(cast, values, equal_nan=True) else values


def _convert(M: sp.csr_array, layout: str, is_array: bool) -> Matrix:
    """Return M in the sparse format `layout`, as an array or else as an older matrix class."""
    return (M if is_array else sp.csr_matrix(M)).asformat(layout)


def pack_user_matrix(M: Matrix) -> dict[str, Any]:
    """Turn a user's matrix into plain data, which opens under any version of scipy."""
    rows = to_csr(M, "The matrix")
    arrays = _cast_if_exact(rows.data, M.dtype), rows.indices, rows.indptr
    return {"arrays": arrays, "format": M.format, "is_array": isinstance(M, sp.sparray)}


def unpack_user_matrix(data: dict[str, Any]) -> Matrix:
    """Rebuild a sparse matrix, of the user's format and class, from a pickle's plain data."""
    n = len(data["arrays"][2]) - 1
    M = sp.csr_array(data["arrays"], (n, n), copy=True)
    return _convert(M, data["format"], data["is_array"])
