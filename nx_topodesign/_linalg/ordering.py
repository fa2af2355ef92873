"""Orders of elimination that keep a factor sparse, and what it costs to find one.

Minimum degree suits narrow graphs, such as meshes. On a wide one it takes long, with hubs far
longer than the factor, and it cannot be interrupted. Such a graph loses its nodes of low degree
level by level, which leaves a dense core. The extra `fast` adds nested dissection.
"""

from functools import cache, cached_property
from importlib.util import find_spec

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spilu

from .._support import work
from .._support.arrays import Floats, Ints, least_in_rows, search_from, with_int32
from .._support.memory import naming_the_memory
from .reduction import Reduction

_GATEWAY = 10  # times the mean degree
_HUB = 5  # times the root of the nodes, in links
_UNEVEN = 1.5  # the mean square of the degrees over their squared mean, from which there are hubs
_DEGREES = 8, 16, 32, 64  # up to which the levels go, in turn
_LEAST_LEVEL = 0.015  # the share of the nodes that one must remove


@cache
def has_nested_dissection() -> bool:
    return find_spec("pymetis") is not None


class Shape:
    """Of the graph with the adjacency matrix W, as a breadth-first elimination finds it."""

    def __init__(self, W: sp.csr_array) -> None:
        self._W, self._degree = W, np.diff(W.indptr)
        self._mean_degree = max(self._degree.mean(), 1)
        self.unevenness = float(np.mean((self._degree / self._mean_degree) ** 2))

    @cached_property
    def _front(self) -> Floats:
        return _front(self._W)

    @property
    def depth(self) -> float:
        return len(self._front) / self._front.mean()

    @cached_property
    def _width(self) -> float:
        W, is_gateway = self._W, self._degree > _GATEWAY * self._mean_degree
        width = min(self._front.max(), max(W.nnz // 2 - W.shape[0], 0) + 2)  # by its cycles
        if is_gateway.any():  # a few make any mesh look wide
            width = min(width, _front(W[~is_gateway][:, ~is_gateway]).max() + is_gateway.sum())
        return width

    @property
    def seconds(self) -> float:
        """Of minimum degree. On a wide graph it is a guess at the cost of the factor as well."""
        return work.ordering(self._W.shape[0], self._W.nnz, self._width, self.unevenness)

    @property
    def is_narrow(self) -> bool:
        def is_quick(width: float) -> bool:
            return work.ordering(0, 0, width, self.unevenness) <= work.UNINTERRUPTED

        return is_quick(self._W.shape[0]) or is_quick(self._width)


def _front(W: sp.csr_array) -> Floats:
    """At each step of a breadth-first elimination, how many nodes are reached and not gone."""
    n, component = W.shape[0], connected_components(W, connection="strong")[1]
    by_degree, place = np.argsort(np.diff(W.indptr), kind="stable"), np.empty(n, np.intp)
    order = search_from(W, by_degree[np.unique(component[by_degree], return_index=True)[1]])[0]
    place[order[np.argsort(component[order], kind="stable")][::-1]] = np.arange(n)
    first = np.minimum(place, least_in_rows(W, place.astype(float))).astype(np.intp)
    return (np.cumsum(np.bincount(first, minlength=n)) - np.arange(n)).astype(float)


def fill_reducing_orders(W: sp.csr_array, shape: Shape) -> list[Ints]:
    """Those that are worth comparing. `shape` is that of W, or of W with a few more nodes."""
    if shape.is_narrow:
        return [_minimum_degree(W)]
    orders = [_by_levels(W)] if shape.unevenness > _UNEVEN else []
    if has_nested_dissection() and work.dissection(W.nnz) <= work.UNINTERRUPTED:
        orders.append(_nested_dissection(W))
    return orders or [_minimum_degree(W)]


def _minimum_degree(W: sp.csr_array) -> Ints:
    """Hubs go last unasked, since each would cost the square of its links."""
    is_hub = np.diff(W.indptr) > _HUB * np.sqrt(W.shape[0])
    hubs, others = np.flatnonzero(is_hub), np.flatnonzero(~is_hub)
    if len(others) > 1:
        others = others[_order_of_superlu(W[others][:, others] if len(hubs) else W)]
    return np.append(others, hubs)


def _order_of_superlu(W: sp.csr_array) -> Ints:
    """scipy has no call for it, but an incomplete factor may drop everything."""
    pattern = sp.csc_array((np.ones(W.nnz), W.indices, W.indptr), shape=W.shape)
    dominant = with_int32(pattern + sp.diags_array(np.diff(W.indptr) + 1.0, format="csc"))
    with naming_the_memory(f"to order {W.shape[0]:,} nodes for a sparse factor"):
        incomplete = spilu(
            dominant,
            drop_tol=1e30,
            fill_factor=1,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            panel_size=1,
            options={"SymmetricMode": True},
        )
    return np.argsort(incomplete.perm_c)


def _nested_dissection(W: sp.csr_array) -> Ints:
    """That of METIS (Karypis and Kumar), which also finds the cuts between communities."""
    import pymetis

    return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(W.indptr, W.indices))[0])


def _by_levels(W: sp.csr_array) -> Ints:
    """A hierarchy has a narrow core, which is left to minimum degree after all."""
    core = sp.csr_array((np.ones(W.nnz), W.indices, W.indptr), shape=W.shape)
    gone, nodes = [], np.arange(W.shape[0])
    for degree in _DEGREES:
        reduction = Reduction(core, most_degree=degree, least_share=_LEAST_LEVEL)
        gone.append(nodes[reduction.order[: len(nodes) - len(reduction.nodes)]])
        core, nodes = reduction.core, nodes[reduction.nodes]
        if degree == _DEGREES[0] and Shape(core).is_narrow:
            return np.concatenate([*gone, nodes[_minimum_degree(core)]])
    return np.concatenate([*gone, nodes[np.argsort(np.diff(core.indptr), kind="stable")]])
