"""A first design that reaches consensus, for a plant that does not."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from .._support.arrays import Floats, Ints, with_int32
from .._support.edges import Edges
from .iterate import Iterate
from .network import Network, first_forest, merged
from .pairs import Listed, Pairs
from .problem import Problem

_ROOTS = 50  # components that are tried as the root of a forest
_LISTABLE = 10**7  # pairs
_STIFFENINGS = 10  # tries at outweighing negative edges, each eight times as heavy


class Infeasible(Exception):
    """No design does what is asked. The message has {} for an edge or a node that is to blame."""

    def __init__(self, message: str, edge: Edges | None = None, node: int | None = None) -> None:
        super().__init__(message.strip())
        self.edge, self.node = edge, node


def first_iterate(problem: Problem) -> Iterate:
    """The plant, with a forest of candidates where it needs one."""
    network = problem.network
    forest = joining_forest(problem)
    x = 1 / np.sqrt(problem.gamma * forest.cost + problem.R.across(forest))
    try:
        return Iterate(forest, x, x, network.engine_at(forest, x))
    except np.linalg.LinAlgError:
        pass
    # Negative edges have the upper hand. If any weights can mend that, a heavy forest can.
    forest = _spanning(np.arange(network.n), problem.pairs)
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


def joining_forest(problem: Problem) -> Edges:
    """The fewest candidates that connect the plant."""
    network = problem.network
    if network.components == 1:
        return Edges.empty()
    pairs = problem.pairs
    if pairs.has_costs and not isinstance(pairs, Listed) and not pairs.exceeds(_LISTABLE):
        pairs = Listed(pairs.listed(), network.n)  # in one piece, for the cheapest forest
    star = Edges.empty() if pairs.is_explicit_list else _star(network, pairs)
    forest = Edges.join(star, _spanning(merged(network.component, star), pairs))
    if (left := network.components - len(forest)) > 1:
        raise Infeasible(
            f"The graph {network.apart}, and with every candidate added it "
            f"still has {left - bool(len(network.leaders))}. Add candidates that join them, or "
            "grow the largest alone: G.subgraph(max(nx.connected_components(G), key=len))."
        )
    return forest


def _star(network: Network, pairs: Pairs) -> Edges:
    """From the hub of the largest component to that of each other, which is a good first tree."""
    component, degree = network.component, network.W.sum(axis=1)
    hub = np.lexsort((-degree, -np.bincount(component)[component]))[0]
    if len(pairs.hubs) == 1:
        hub = pairs.hubs[0]
    cost = pairs.costs(np.array([hub]))[0]
    ends = np.lexsort((-degree, cost))
    ends = ends[np.isfinite(cost[ends]) & (component[ends] != component[hub])]
    ends = ends[np.unique(component[ends], return_index=True)[1]]
    return Edges(np.full(len(ends), hub), ends, cost[ends])


def _spanning(component: Ints, pairs: Pairs) -> Edges:
    """Candidates that join as many components as can be joined, and close no cycle."""
    forest = []
    for edges in pairs.chunks() if component.any() else ():
        links = edges.relabelled(component)
        crossing = np.flatnonzero(links.i != links.j)
        # Among equal costs, those nearest the middle first, for a shallow tree.
        depth = _depths(links[crossing], component)
        nearness = depth[links.i[crossing]] + depth[links.j[crossing]]
        crossing = crossing[np.lexsort((nearness, links.cost[crossing]))]
        forest.append(edges[crossing[first_forest(links[crossing], len(component))]])
        component = merged(component, forest[-1])
        if not component.any():
            break
    return Edges.join(*forest)


def _depths(links: Edges, component: Ints) -> Floats:
    """How many links each component is from the most central of the largest ones."""
    sizes = np.bincount(component)
    graph = with_int32(links.adjacency(np.ones(len(links)), len(sizes)))
    hops = shortest_path(graph, unweighted=True, indices=np.argsort(-sizes, kind="stable")[:_ROOTS])
    hops[np.isinf(hops)] = len(sizes)
    return hops[np.argmin(hops @ sizes)]
