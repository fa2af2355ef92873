"""Ready-made sets of candidate edges.

Each is sized and iterable, holds no edge of the graph, and is kept as a rule or as arrays, so that
millions of pairs cost little. A set describes the graph as it was when the set was made.

Sets have no direction. `C - D`, `C & D` and `C | D` give another, where D is a set or any iterable
of pairs.
"""

from collections.abc import Hashable, Iterable

import numpy as np

from ._input import checks
from ._input.candidate_set import CandidateSet
from ._input.front_ends import index_graph
from ._input.graph import Graph
from ._input.positions import Position, in_straight_lines, read_positions
from ._model.pairs import Between, Complement, Listed, TwoHops
from ._support.edges import Edges

__all__ = ["between", "complement", "friends_of_friends", "incident_to", "within_radius"]


def complement(G: Graph) -> CandidateSet:
    """Every pair of nodes that is not an edge.

    Parameters
    ----------
    G : networkx.Graph or sparse matrix
        An undirected graph.

    Returns
    -------
    sized iterable of (u, v)

    See Also
    --------
    nx_topodesign.grow_network : Takes this set when it is given none.

    Examples
    --------
    >>> list(td.candidates.complement(nx.path_graph(4)))
    [(0, 2), (0, 3), (1, 3)]
    """
    graph = index_graph(G)
    return CandidateSet("complement", graph, Complement(graph.linked()))


def friends_of_friends(G: Graph) -> CandidateSet:
    """The non-edges whose ends have a neighbour in common.

    Parameters
    ----------
    G : networkx.Graph or sparse matrix
        An undirected graph.

    Returns
    -------
    sized iterable of (u, v)

    See Also
    --------
    within_radius : Pairs that are near in space.

    Examples
    --------
    >>> list(td.candidates.friends_of_friends(nx.path_graph(4)))
    [(0, 2), (1, 3)]
    """
    graph = index_graph(G)
    return CandidateSet("friends_of_friends", graph, TwoHops(graph.linked()))


def within_radius(
    G: Graph, radius: float, pos: Position = "pos", metric: str = "euclidean"
) -> CandidateSet:
    """The non-edges whose ends are at most `radius` apart.

    Parameters
    ----------
    G : networkx.Graph or sparse matrix
        An undirected graph.
    radius : float
        The longest distance allowed.
    pos : str, tuple of str, dict or array
        The node attribute that holds the coordinates, an attribute for each axis such as
        ``("x", "y")``, a dict of coordinates by node, or an array with a row for each node.
    metric : {"euclidean", "haversine"}
        With ``"haversine"``, positions are (longitude, latitude) in degrees, and `radius` is in
        kilometres along the Earth's surface.

    Returns
    -------
    sized iterable of (u, v)

    Raises
    ------
    ValueError
        If a node has no position, or one that is not finite or of another dimension.

    See Also
    --------
    friends_of_friends : Pairs that are near in the graph.

    Examples
    --------
    >>> G = nx.path_graph(4)
    >>> list(td.candidates.within_radius(G, 1, {0: (0, 0), 1: (0, 1), 2: (1, 1), 3: (1, 0)}))
    [(0, 3)]
    """
    from scipy.spatial import KDTree  # a slow import, and only needed here

    graph, radius = index_graph(G), checks.nonnegative("radius", radius)
    points, reach = in_straight_lines(read_positions(graph, pos), radius, pos, metric)
    i, j = KDTree(points).query_pairs(reach, output_type="ndarray").T
    near = Edges(i, j, np.ones(len(i)))
    near = near[~np.isin(near.keys(), graph.edges.keys())]
    return CandidateSet("within_radius", graph, Listed(near, graph.n))


def incident_to(G: Graph, nodes: Hashable | Iterable[Hashable]) -> CandidateSet:
    """The non-edges with an end among `nodes`.

    Parameters
    ----------
    G : networkx.Graph or sparse matrix
        An undirected graph.
    nodes : node or iterable of nodes
        The nodes that may gain edges.

    Returns
    -------
    sized iterable of (u, v)

    Raises
    ------
    NodeNotFound
        If one of `nodes` is not in `G`.

    See Also
    --------
    between : Limits both ends.

    Examples
    --------
    >>> list(td.candidates.incident_to(nx.path_graph(4), 0))
    [(0, 2), (0, 3)]
    """
    graph = index_graph(G)
    pairs = Between(graph.linked(), graph.marked(nodes), np.ones(graph.n, dtype=bool))
    return CandidateSet("incident_to", graph, pairs)


def between(
    G: Graph, A: Hashable | Iterable[Hashable], B: Hashable | Iterable[Hashable]
) -> CandidateSet:
    """The non-edges from the nodes `A` to the nodes `B`.

    Parameters
    ----------
    G : networkx.Graph or sparse matrix
        An undirected graph.
    A, B : node or iterable of nodes
        The two sides, which may overlap. With the same nodes twice, it is the pairs among them.

    Returns
    -------
    sized iterable of (u, v)

    Raises
    ------
    NodeNotFound
        If one of the nodes is not in `G`.

    See Also
    --------
    incident_to : Limits one end.

    Examples
    --------
    >>> list(td.candidates.between(nx.path_graph(4), [0, 1], [2, 3]))
    [(0, 2), (0, 3), (1, 3)]
    """
    graph = index_graph(G)
    pairs = Between(graph.linked(), graph.marked(A), graph.marked(B))
    return CandidateSet("between", graph, pairs)
