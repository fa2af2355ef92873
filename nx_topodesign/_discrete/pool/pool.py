"""This module defines the pool, a list of links short enough to be priced many times over.

On a small problem the pool holds every link. On a large one it holds what a round has proposed. K
is the pseudoinverse of the Laplacian at the pool's base, and ξ and η are incidence vectors.
"""

import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..._linalg.rows import Rows
from ..._model.network import merge_components
from ..._support.arrays import Bools, Floats, Ints, blocks, find, tile_height
from ..._support.edges import Edges
from ..constraints.constraint import Constraints
from ..incumbent import Incumbent
from ..links import Links
from ..objectives.objective import Unbuilt
from .formulas import LowRank

# A product ξᵀMη sums four entries, so its error is taken as this many times that of the diagonal.
_SAFETY = 8


class Pool:
    """A pool holds `links`, with the blocks of K and KQK on their ends as its `forms`.

    Those blocks belong to the graph that has the links at the weights `base`. There each link has
    r = ξᵀKξ, d = ξᵀKQKξ and the control effort c. `trace` is the objective at the engine's base.

    The links must be a `Links.union` that includes those that the incumbent involves. The
    incumbent's other links stay as they are.
    """

    def __init__(self, incumbent: Incumbent, links: Links) -> None:
        self.task = incumbent.task
        self.objective = incumbent.task.objective
        self.engine = incumbent.engine
        self._incumbent, self.links, self.base = incumbent, links, incumbent.base.spread(links)
        self._outside = incumbent.base.without(links)
        # These are the objective's decrease from the engine's base to the pool's, and its error.
        self.decrease = self.error = 0.0
        network, n = self.task.network, self.task.network.n
        self.may_be_indefinite = network.has_negative_weights or self.objective.may_be_indefinite
        # An engine that inverts has the whole matrices at hand, so a long list uses them as they
        # are.
        if self.engine.inverts and len(links) >= n // 2:
            nodes, self._local = np.arange(n), Edges(links.i, links.j, links.cost)
        else:
            nodes, self._local = links.compact()
        self.nodes, (A, B, trace) = nodes, self.engine.blocks(nodes)
        self.trace = self.objective.of_base(self.engine, trace)
        # A grounded inverse has all its digits, while centring spreads the largest entry's error.
        sizes = abs(np.array([A.diagonal(), B.diagonal()]))
        spread = 0 if len(self.task.network.leaders) else sizes.max(axis=1, initial=0)[:, None]
        self._noise = _SAFETY * self.engine.noise * (sizes + spread)
        self._set_forms([A, B, *self.objective.forms(nodes)])

    def _set_forms(self, forms: list[Floats]) -> None:
        """Store these matrices as the `forms`, and compute each link's r, d and c from them."""
        self.forms = forms
        self.r, self.d, *effort = (self._local.across(M) for M in forms)
        self.c = effort[0] if effort else np.zeros(len(self.links))

    def __len__(self) -> int:
        return len(self.links)

    @property
    def is_complete(self) -> bool:
        """Tell whether the pool holds every link of the task."""
        return self.task.fits_one_pool and self.links is self.task.all_links

    def only(self, kept: Ints) -> "Pool":
        """Return a pool of the links at these sorted indices. The others stay as in the base."""
        pool, others = copy.copy(self), np.setdiff1d(np.flatnonzero(self.base), kept, True)
        pool.links, pool.base = self.links[kept], self.base[kept]
        pool._outside = Links.union(self._outside, self.links[others].at(self.base[others]))
        nodes, pool._local = self._local[kept].compact()
        pool.nodes, pool._noise = self.nodes[nodes], self._noise[:, nodes]
        for stale in ("_by_pair", "_between_parts", "constraints"):
            vars(pool).pop(stale, None)
        pool._set_forms([M[nodes[:, None], nodes] for M in self.forms])
        return pool

    def moved_to(self, x: Floats, change: LowRank, decrease: float, error: float) -> "Pool":
        """Return the pool with x as its base, which differs by this `change` of the built links."""
        pool = copy.copy(self)
        pool.base, pool.decrease, pool.error = x, decrease, error
        pool._set_forms(change.applied_to(self.forms))
        sizes = np.array([M.diagonal() for M in pool.forms])
        pool._noise = np.maximum(self._noise, _SAFETY * self.engine.noise * sizes)
        return pool

    def incumbent(self, x: Floats) -> Incumbent:
        """Return the incumbent in which the pool's links have the weights x."""
        used = np.flatnonzero(x)
        built = Links.union(self._outside, self.links[used].at(x[used]))
        return Incumbent(self.task, built, self._incumbent.base, self.engine)

    @cached_property
    def constraints(self) -> Constraints:
        """Return the constraints, given the links that are built outside the pool."""
        return self.task.constraints.given(self._outside)

    @cached_property
    def constraints_seconds(self) -> float:
        """Estimate the time of one test of all the constraints."""
        return self.constraints.seconds

    def unbuilt(self, d: Floats, r: Floats, which: Ints | slice = slice(None)) -> Unbuilt:
        """Describe the links at the indices `which` to an objective, given their d and r."""
        return Unbuilt(d, r, self.links.weight[which], self.c[which])

    def noise(self, which: Ints | slice) -> Rows:
        """Return the square roots of the rounding errors in r and d of these links."""
        i, j = self._local.i[which], self._local.j[which]
        return Rows(*np.sqrt(self._noise[:, i] + self._noise[:, j]))

    @cached_property
    def _by_pair(self) -> tuple[NDArray[np.int64], Ints]:
        """Return the sorted keys of the links' pairs, and the index of the link for each."""
        order = np.argsort(keys := self.links.keys(), kind="stable")
        return keys[order], order

    def places(self, edges: Edges) -> tuple[Ints, Bools]:
        """Return the index of a link for each of these pairs, and whether the pool has one."""
        keys, order = self._by_pair
        places, found = find(keys, edges.keys())
        return order.take(places, mode="clip"), found

    def ends_of(self, link: int) -> tuple[int, int]:
        """Return the ends of a link, as rows of `forms`."""
        return self._local.i[link], self._local.j[link]

    def potentials(self, some: Ints) -> list[Floats]:
        """Return ξᵀM for each of the `forms`, with a row for each of these links."""
        i, j = self._local.i[some], self._local.j[some]
        return [_subtract_rows(M, i, j) for M in self.forms]

    def differences(self, potentials: Floats, some: Ints | slice = slice(None)) -> Floats:
        """Return the differences of each row of `potentials` across `some` links, or all."""
        i, j = self._local.i[some], self._local.j[some]
        across = potentials.take(i, axis=-1)
        across -= potentials.take(j, axis=-1)
        return across

    def between(self, rows: Ints, columns: Ints) -> list[Floats]:
        """Return ξᵀMη between two sets of links, for each of the `forms`."""
        if len(rows) > len(columns):
            return [M.T for M in self.between(columns, rows)]
        return [self.differences(each, columns) for each in self.potentials(rows)]

    def grams(self, sets: Ints) -> list[Floats]:
        """Return ξᵀMη among the links of each row of `sets`, for each of the `forms`."""
        used = np.zeros(len(self), dtype=bool)
        used[sets] = True
        some, local = np.flatnonzero(used), (np.cumsum(used) - 1)[sets]
        # If the sets share most of their links, one matrix among those links serves them all.
        if len(some) ** 2 <= 4 * sets.size * sets.shape[1]:
            return [M[local[:, :, None], local[:, None, :]] for M in self.between(some, some)]
        i, j = self._local.i[sets][:, :, None], self._local.j[sets][:, :, None]
        a, b = i.transpose(0, 2, 1), j.transpose(0, 2, 1)
        return [(M[i, a] - M[j, a]) - (M[i, b] - M[j, b]) for M in self.forms]

    @cached_property
    def _between_parts(self) -> tuple[int, Edges]:
        """Contract each component of the graph without the pool's links to one node.

        Return the number of those parts that the links touch, and the links as edges between them.
        """
        part = merge_components(self.task.network.component, self._outside)
        parts, links = self.links.relabelled(part).compact()
        return len(parts), links

    def are_connected(self, x: Floats, sets: Ints, weights: Floats) -> Bools:
        """Tell, for each row of `sets`, whether the graph is connected with its links at `weights`.

        The pool's other links have the weights x.
        """
        count, links = self._between_parts
        result = np.ones(len(sets), dtype=bool)
        if count <= 1:
            return result
        is_built, is_touched = x > 0, np.zeros(len(self), dtype=bool)
        is_touched[sets] = True
        # First contract the built links that no row changes.
        part = merge_components(np.arange(count), links[is_built & ~is_touched])
        part = np.unique(part, return_inverse=True)[1]
        varying, count = np.flatnonzero(is_built & is_touched), part.max() + 1
        i, j = part[links.i], part[links.j]
        for block in blocks(len(sets), tile_height(4 * (len(varying) + count) * sets.shape[1])):
            # The graphs of all the rows are searched side by side, as one graph.
            rows, stay = np.nonzero((sets[block, :, None] != varying).all(axis=1))
            more_rows, columns = np.nonzero(weights[block] > 0)
            offset = count * np.append(rows, more_rows)
            built = np.append(varying[stay], sets[block][more_rows, columns])
            size = count * len(sets[block])
            ends = (offset + i[built]).astype(np.int32), (offset + j[built]).astype(np.int32)
            graphs = coo_array((np.ones(len(built)), ends), shape=(size, size))
            labels = connected_components(graphs, directed=False)[1].reshape(-1, count)
            result[block] = (labels == labels[:, :1]).all(axis=1)
        return result

    def connects(self, x: Floats) -> bool:
        """Tell whether the graph is connected when the pool's links have the weights x."""
        count, links = self._between_parts
        return count <= 1 or not merge_components(np.arange(count), links[x > 0]).any()


def _subtract_rows(M: Floats, i: Ints, j: Ints) -> Floats:
    """Return M[i] − M[j], with one temporary array fewer than that expression makes."""
    rows = M.take(i, axis=0)
    rows -= M.take(j, axis=0)
    return rows
