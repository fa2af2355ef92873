"""This module finds orders of elimination that keep a factor sparse, and estimates their cost.

The *front* of an elimination is the set of nodes that it has reached but not yet eliminated. A
graph is *narrow* if its fronts stay small, as those of a mesh do, and otherwise *wide*.

Minimum degree suits narrow graphs. On a wide graph it is slow, with hubs far slower than the
factorization, and it cannot be interrupted. There the nodes of low degree are instead eliminated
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
from .._support.memory import report_out_of_memory
from .reduction import Reduction

_GATEWAY_DEGREE = 10  # a gateway is a node with more than this many times the mean degree
_HUB_DEGREE = 5  # a hub is a node with more than this many times √n neighbours
_UNEVEN = 1.5  # a graph whose `Shape.unevenness` is above this is taken to have hubs
# The levels eliminate the nodes of up to each of these degrees in turn.
_LEVEL_DEGREES = 8, 16, 32, 64
_LEAST_LEVEL = 0.015  # the fraction of the nodes that a level must eliminate to be worthwhile


@cache
def has_nested_dissection() -> bool:
    return find_spec("pymetis") is not None


class Shape:
    """A shape says how deep and wide the graph W is, judged by a breadth-first elimination.

    `unevenness` is the mean square of the degrees over their squared mean. Hubs raise it.
    """

    def __init__(self, W: sp.csr_array) -> None:
        self._W, self._degree = W, np.diff(W.indptr)
        self._mean_degree = max(self._degree.mean(), 1)
        self.unevenness = float(np.mean((self._degree / self._mean_degree) ** 2))

    @cached_property
    def _front(self) -> Floats:
        return _measure_fronts(self._W)

    @property
    def depth(self) -> float:
        """Estimate the diameter, as the number of nodes over the mean size of a front."""
        return len(self._front) / self._front.mean()

    @cached_property
    def _width(self) -> float:
        """Estimate the size of the largest front in a good order of elimination."""
        W, is_gateway = self._W, self._degree > _GATEWAY_DEGREE * self._mean_degree
        # A graph with few independent cycles is narrow, whatever its breadth-first fronts are.
        width = min(self._front.max(), max(W.nnz // 2 - W.shape[0], 0) + 2)
        if is_gateway.any():  # a few gateways make any mesh look wide
            fronts = _measure_fronts(W[~is_gateway][:, ~is_gateway])
            width = min(width, fronts.max() + is_gateway.sum())
        return width

    @property
    def seconds(self) -> float:
        """Estimate the time to find a minimum-degree order.

        On a wide graph this also serves as a guess at the time of the factorization.
        """
        return work.ordering(self._W.shape[0], self._W.nnz, self._width, self.unevenness)

    @property
    def is_narrow(self) -> bool:
        """Tell whether minimum degree is quick enough to run without a chance to interrupt it."""

        def is_quick(width: float) -> bool:
            """Tell whether fronts of this width alone would let minimum degree end soon enough."""
            return work.ordering(0, 0, width, self.unevenness) <= work.UNINTERRUPTED

        return is_quick(self._W.shape[0]) or is_quick(self._width)


def _measure_fronts(W: sp.csr_array) -> Floats:
    """Return the size of the front at each step of a breadth-first elimination."""
    n, component = W.shape[0], connected_components(W, connection="strong")[1]
    by_degree, place = np.argsort(np.diff(W.indptr), kind="stable"), np.empty(n, np.intp)
    order = search_from(W, by_degree[np.unique(component[by_degree], return_index=True)[1]])[0]
    place[order[np.argsort(component[order], kind="stable")][::-1]] = np.arange(n)
    first = np.minimum(place, least_in_rows(W, place.astype(float))).astype(np.intp)
    return (np.cumsum(np.bincount(first, minlength=n)) - np.arange(n)).astype(float)


def list_fill_reducing_orders(W: sp.csr_array, shape: Shape) -> list[Ints]:
    """Return the orders of elimination that are worth comparing for the graph W.

    `shape` is the shape of W, or of W with a few more nodes.
    """
    if shape.is_narrow:
        return [_order_by_minimum_degree(W)]
    orders = [_order_by_levels(W)] if shape.unevenness > _UNEVEN else []
    if has_nested_dissection() and work.dissection(W.nnz) <= work.UNINTERRUPTED:
        orders.append(_order_by_nested_dissection(W))
    return orders or [_order_by_minimum_degree(W)]


def _order_by_minimum_degree(W: sp.csr_array) -> Ints:
    """Return a minimum-degree order in which the hubs come last.

    The hubs are kept out of the algorithm, since each would cost the square of its degree.
    """
    is_hub = np.diff(W.indptr) > _HUB_DEGREE * np.sqrt(W.shape[0])
    hubs, others = np.flatnonzero(is_hub), np.flatnonzero(~is_hub)
    if len(others) > 1:
        others = others[_order_by_superlu(W[others][:, others] if len(hubs) else W)]
    return np.append(others, hubs)


def _order_by_superlu(W: sp.csr_array) -> Ints:
    """Return the multiple-minimum-degree order that SuperLU finds for the graph W.

    scipy has no function for the order alone. So this asks for an incomplete factor that drops
    every entry, and reads its permutation.
    """
    pattern = sp.csc_array((np.ones(W.nnz), W.indices, W.indptr), shape=W.shape)
    dominant = with_int32(pattern + sp.diags_array(np.diff(W.indptr) + 1.0, format="csc"))
    with report_out_of_memory(f"to order {W.shape[0]:,} nodes for a sparse factor"):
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


def _order_by_nested_dissection(W: sp.csr_array) -> Ints:
    """Return the order of METIS (Karypis and Kumar), which also finds cuts between communities."""
    import pymetis

    return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(W.indptr, W.indices))[0])


def _order_by_levels(W: sp.csr_array) -> Ints:
    """Return an order that eliminates independent sets of low degree, and then the core by degree.

    A hierarchical graph turns out to have a narrow core, which is ordered by minimum degree
    instead.
    """
    core = sp.csr_array((np.ones(W.nnz), W.indices, W.indptr), shape=W.shape)
    gone, nodes = [], np.arange(W.shape[0])
    for degree in _LEVEL_DEGREES:
        reduction = Reduction(core, most_degree=degree, least_fraction=_LEAST_LEVEL)
        gone.append(nodes[reduction.order[: len(nodes) - len(reduction.nodes)]])
        core, nodes = reduction.core, nodes[reduction.nodes]
        if degree == _LEVEL_DEGREES[0] and Shape(core).is_narrow:
            return np.concatenate([*gone, nodes[_order_by_minimum_degree(core)]])
    return np.concatenate([*gone, nodes[np.argsort(np.diff(core.indptr), kind="stable")]])
