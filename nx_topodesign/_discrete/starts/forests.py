"""This module builds very different forests that join a network's components, as starts.

Swaps cannot turn one overall shape into another, so several shapes are tried. Few links do best in
a shallow tree, and many links do best with even degrees.
"""

import math

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._model.network import find_first_forest
from ..._support import work
from ..._support.arrays import Floats, Ints, find, tile_height, with_int32
from ..._support.edges import Edges
from ..links import Links
from ..task import Task

# Up to this many shallow trees are tried on a small graph, and this many on a large one.
_TREES, _TREES_OF_LARGE = 15, 2
# Ties are broken by changing a length or a weight by at most this fraction.
_TIE_BREAK = 1e-6
# Lighter weights are raised to this, so that sums of the lengths 1/weight do not overflow.
_LIGHTEST = 1e-290
# At most this many of the largest components are tried as roots, by their distances to the others.
_ROOTS = 300


def make_shallow_forests(task: Task) -> list[Links]:
    """Return shortest-path trees from the most central roots, where a link's length is 1/weight."""
    if not task.pairs.is_explicit_list or task.is_too_long_to_list:
        return []
    # The more links are built on top of a forest, the less its finer points matter.
    count = _TREES if task.network.n <= work.POOL_NODES else _TREES_OF_LARGE
    count = math.ceil(count * min(task.joins / max(task.likely_links, 1), 1) ** 2)
    links, parts = _find_heaviest_between_parts(task, task.all_links.weight)
    size, sizes = task.network.components, np.bincount(task.network.component)
    strength = np.bincount(np.append(parts.i, parts.j), np.tile(links.weight, 2), size)
    roots = np.lexsort((-strength, -sizes))[: min(_ROOTS, max(count, tile_height(len(links))))]
    # Among paths of one length, those through hubs keep the branches few and the rest close.
    detour = _TIE_BREAK * strength.min() / (strength[parts.i] + strength[parts.j])
    lengths = (1 + detour) / np.maximum(links.weight, _LIGHTEST)
    distances, parents = dijkstra(
        with_int32(parts.adjacency(lengths, size)), indices=roots, return_predecessors=True
    )
    trees = []
    for parent in parents[np.argsort(distances @ sizes, kind="stable")[:count]]:
        children = np.flatnonzero(parent >= 0)
        tree = Edges(children, parent[children].astype(np.intp), np.ones(len(children)))
        trees.append(np.sort(np.searchsorted(parts.keys(), tree.keys())))
    return [links[tree] for tree in np.unique(trees, axis=0)]


def make_thin_forest(task: Task, rng: np.random.Generator) -> list[Links]:
    """Return a list of at most one forest of low degrees: a random path, or a heaviest tree."""
    network = task.network
    if not task.pairs.is_explicit_list:
        return _find_offers(task, _draw_path(network.component, rng))
    if task.is_too_long_to_list:
        return []
    perturbed = task.all_links.weight * (1 + _TIE_BREAK * rng.random(len(task.all_links)))
    links, parts = _find_heaviest_between_parts(task, perturbed)
    order = np.argsort(-perturbed[np.searchsorted(task.all_links.serial, links.serial)])
    return [links[order[find_first_forest(parts[order], network.components)]]]


def make_broom(task: Task, rng: np.random.Generator) -> list[Links]:
    """Return a path through some components with a star for the rest, if its links are candidates.

    With a few more links than a tree has, the best graph is a core of degree three, with leaves at
    one hub. The list is empty if this shape does not apply.
    """
    path = _draw_path(task.network.component, rng)
    core = 2 * (task.likely_links - len(path))
    if not 0 < core < len(path) - 1:
        return []
    starts = np.where(np.arange(len(path)) < core, path.i, path.i[0])
    return _find_offers(task, Edges(starts, path.j, path.cost))


def make_hub_graph(task: Task, rng: np.random.Generator) -> list[Links]:
    """Join every other component to as many hubs as the links allow, if those are candidates.

    Complete bipartite graphs have the highest λ₂ of sparse graphs, and no swap leads towards them.
    The list is empty if this shape does not apply.
    """
    nodes = rng.permutation(np.unique(task.network.component, return_index=True)[1])
    counts = np.arange(2, len(nodes) // 2 + 1)
    counts = counts[counts * (len(nodes) - counts) <= task.likely_links]
    if not len(counts):
        return []
    centres, others = np.meshgrid(nodes[: counts[-1]], nodes[counts[-1] :])
    return _find_offers(task, Edges(centres.ravel(), others.ravel(), np.ones(centres.size)))


SHAPES = [make_thin_forest, make_broom, make_hub_graph]


def _find_offers(task: Task, edges: Edges) -> list[Links]:
    """Return a list with the links for these edges, or an empty list unless all are on offer."""
    if not task.pairs.is_explicit_list:
        edges = Edges(edges.i, edges.j, task.pairs.costs_of(edges))
        return [task.links(edges)] if np.isfinite(edges.cost).all() else []
    if task.is_too_long_to_list:
        return []
    keys, first = np.unique(task.all_links.keys(), return_index=True)
    places, found = find(keys, edges.keys())
    return [task.all_links[np.sort(first[places])]] if found.all() else []


def _find_heaviest_between_parts(task: Task, weights: Floats) -> tuple[Links, Edges]:
    """Return the heaviest link for each pair of components, and those links between components.

    In the second list, each end is replaced by the number of its component.
    """
    links, component = task.all_links, task.network.component.astype(np.intp)
    parts = links.relabelled(component)
    order = np.argsort(-weights, kind="stable")
    order = order[(parts.i != parts.j)[order]]
    kept = order[np.unique(parts[order].keys(), return_index=True)[1]]
    return links[kept], parts[kept]


def _draw_path(component: Ints, rng: np.random.Generator) -> Edges:
    """Return a random path through the components, which enters and leaves each at random nodes."""

    def draw_nodes() -> Ints:
        """Return a random node of each component."""
        nodes = rng.permutation(len(component))
        return nodes[np.unique(component[nodes], return_index=True)[1]]

    order = rng.permutation(component.max() + 1)
    return Edges(draw_nodes()[order[:-1]], draw_nodes()[order[1:]], np.ones(len(order) - 1))
