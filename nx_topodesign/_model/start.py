"""This module finds a feasible starting point for the design problem.

A graph reaches consensus if its Laplacian is positive definite on the vectors that sum to zero, or
that vanish on the leaders. The plant, which is the graph before edges are added, fails to do so if
it is disconnected or if its negative weights dominate. A forest of candidates is then added to it.
"""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from .._support.arrays import Floats, Ints, with_int32
from .._support.edges import Edges
from .iterate import Iterate
from .network import Network, find_first_forest, merge_components
from .pairs import Listed, Pairs
from .problem import Problem

_TRIED_ROOTS = 50  # how many of the largest components are tried as the root of a forest
# The largest number of pairs that are listed to find the cheapest forest.
_MOST_LISTED_PAIRS = 10**7
# The number of attempts to outweigh negative edges, each with eight times the weights of the last.
_STIFFENINGS = 10


class Infeasible(Exception):
    """This exception says that no design satisfies the request.

    The message may contain {}, which the caller fills with the `edge` or the `node` that is to
    blame.
    """

    def __init__(self, message: str, edge: Edges | None = None, node: int | None = None) -> None:
        super().__init__(message.strip())
        self.edge, self.node = edge, node


def find_feasible_start(problem: Problem) -> Iterate:
    """Return a feasible starting point: the plant, with a forest of candidates if it needs one.

    Raise Infeasible if no weights on the candidates make the graph reach consensus.
    """
    network = problem.network
    forest = find_joining_forest(problem)
    x = 1 / np.sqrt(problem.gamma * forest.cost + problem.R.across(forest))
    try:
        return Iterate(forest, x, x, network.engine_at(forest, x))
    except np.linalg.LinAlgError:
        pass
    # The negative edges dominate. If any weights restore consensus, a heavy forest does.
    forest = _span_components(np.arange(network.n), problem.pairs)
    for power in range(_STIFFENINGS):
        x = np.full(len(forest), abs(network.W).max() * 8.0**power)
        try:
            return Iterate(forest, x, x, network.engine_at(forest, x))
        except np.linalg.LinAlgError:
            continue
    raise Infeasible(
        "The graph's negative weights prevent consensus, and no weights on the candidates restore "
        "it. Add candidates across the negative edges."
    )


def find_joining_forest(problem: Problem) -> Edges:
    """Return a smallest set of candidates that connects the plant, or raise Infeasible."""
    network = problem.network
    if network.components == 1:
        return Edges.empty()
    pairs = problem.pairs
    if pairs.has_costs and not isinstance(pairs, Listed) and not pairs.exceeds(_MOST_LISTED_PAIRS):
        # A list comes in a single chunk, so the forest that is found is the cheapest.
        pairs = Listed(pairs.listed(), network.n)
    star = Edges.empty() if pairs.is_explicit_list else _build_star(network, pairs)
    forest = Edges.join(star, _span_components(merge_components(network.component, star), pairs))
    if (left := network.components - len(forest)) > 1:
        raise Infeasible(
            f"The graph {network.apart}, and with every candidate added it "
            f"still has {left - bool(len(network.leaders))}. Add candidates that join them, or "
            "grow the largest alone: G.subgraph(max(nx.connected_components(G), key=len))."
        )
    return forest


def _build_star(network: Network, pairs: Pairs) -> Edges:
    """Return candidates that join one hub to each other component, where there are any.

    The hub is the node of highest degree in the largest component, unless all candidates share one
    node. Each other component is joined at its cheapest node, with ties going to the highest
    degree. Such a star is a good first tree.
    """
    component, degree = network.component, network.W.sum(axis=1)
    hub = np.lexsort((-degree, -np.bincount(component)[component]))[0]
    if len(pairs.hubs) == 1:
        hub = pairs.hubs[0]
    cost = pairs.costs(np.array([hub]))[0]
    ends = np.lexsort((-degree, cost))
    ends = ends[np.isfinite(cost[ends]) & (component[ends] != component[hub])]
    ends = ends[np.unique(component[ends], return_index=True)[1]]
    return Edges(np.full(len(ends), hub), ends, cost[ends])


def _span_components(component: Ints, pairs: Pairs) -> Edges:
    """Return candidates that join as many components as possible and close no cycle.

    `component` holds the label of each node's component.
    """
    forest = []
    for edges in pairs.chunks() if component.any() else ():
        links = edges.relabelled(component)
        crossing = np.flatnonzero(links.i != links.j)
        # Among equal costs, prefer the links nearest the centre, which gives a shallow tree.
        depth = _compute_depths(links[crossing], component)
        nearness = depth[links.i[crossing]] + depth[links.j[crossing]]
        crossing = crossing[np.lexsort((nearness, links.cost[crossing]))]
        forest.append(edges[crossing[find_first_forest(links[crossing], len(component))]])
        component = merge_components(component, forest[-1])
        if not component.any():
            break
    return Edges.join(*forest)


def _compute_depths(links: Edges, component: Ints) -> Floats:
    """Return each component's distance, in links, from the most central of the largest ones."""
    sizes = np.bincount(component)
    graph = with_int32(links.adjacency(np.ones(len(links)), len(sizes)))
    hops = shortest_path(
        graph, unweighted=True, indices=np.argsort(-sizes, kind="stable")[:_TRIED_ROOTS]
    )
    hops[np.isinf(hops)] = len(sizes)
    return hops[np.argmin(hops @ sizes)]
