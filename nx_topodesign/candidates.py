"""This module makes common sets of candidate edges.

Each set has a length, can be iterated, and holds no edge of the graph. It is stored as a rule or as
arrays, so that millions of pairs take little memory. A set describes the graph as it was when the
set was made.

The pairs are unordered. For a set C, the operations `C - D`, `C & D` and `C | D` give another set,
where D is a set or any iterable of pairs.
"""

from collections.abc import Hashable, Iterable

import numpy as np

from ._input import checks
from ._input.candidate_set import CandidateSet
from ._input.graphs.front_ends import index_graph
from ._input.graphs.graph import Graph
from ._input.positions import MetricName, Position, convert_to_euclidean, read_positions
from ._model.pairs import Between, Complement, Listed, TwoHops
from ._support.edges import Edges

__all__ = ["between", "complement", "friends_of_friends", "incident_to", "within_radius"]


def complement(G: Graph) -> CandidateSet:
    """Return all pairs of nodes that are not edges of `G`.

    Parameters
    ----------
    G : networkx.Graph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights.

    Returns
    -------
    sized iterable of (u, v)
        The set holds each pair once, and can be passed as ``candidates``.

    See Also
    --------
    nx_topodesign.grow_network : Add edges, from this set by default.

    Notes
    -----
    The set stores the edges of `G`, and generates its pairs on demand. Its memory therefore grows
    with the size of `G`, and not with the number of pairs.

    Examples
    --------
    >>> list(td.candidates.complement(nx.path_graph(4)))
    [(0, 2), (0, 3), (1, 3)]
    """
    graph = index_graph(G)
    return CandidateSet("complement", graph, Complement(graph.linked()))


def friends_of_friends(G: Graph) -> CandidateSet:
    """Return the pairs of nodes that are not edges of `G` but have a neighbour in common.

    Parameters
    ----------
    G : networkx.Graph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights.

    Returns
    -------
    sized iterable of (u, v)
        The set holds each pair once, and can be passed as ``candidates``.

    See Also
    --------
    within_radius : Offer the pairs that are near each other in space.

    Notes
    -----
    The pairs are the nodes that are exactly two steps apart, whatever the weights of the edges. The
    set stores the edges of `G`, and generates its pairs on demand.

    Examples
    --------
    >>> list(td.candidates.friends_of_friends(nx.path_graph(4)))
    [(0, 2), (1, 3)]
    """
    graph = index_graph(G)
    return CandidateSet("friends_of_friends", graph, TwoHops(graph.linked()))


def within_radius(
    G: Graph, radius: float, pos: Position = "pos", metric: MetricName = "euclidean"
) -> CandidateSet:
    """Return the pairs of nodes that are not edges of `G` and are at most `radius` apart.

    Parameters
    ----------
    G : networkx.Graph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights.
    radius : float
        The largest distance between the two nodes of a pair.
    pos : str, tuple of str, dict or array
        The positions of the nodes. Give the name of the node attribute that holds the coordinates,
        one attribute name for each axis such as ``("x", "y")``, a dict of coordinates by node, or
        an array with a row for each node.
    metric : {"euclidean", "haversine"}
        The metric in which distances are measured. With ``"haversine"``, positions are (longitude,
        latitude) in degrees, and `radius` is in kilometres along the Earth's surface.

    Returns
    -------
    sized iterable of (u, v)
        The set holds each pair once, and can be passed as ``candidates``.

    Raises
    ------
    ValueError
        If a node has no position, if a position is not finite, or if the positions differ in
        dimension.

    See Also
    --------
    friends_of_friends : Offer the pairs that are near each other in the graph.

    Notes
    -----
    A k-d tree finds the pairs without comparing every two nodes. They are stored as arrays, so the
    memory grows with the number of pairs. The haversine metric treats the Earth as a sphere.

    Examples
    --------
    >>> G = nx.path_graph(4)
    >>> list(td.candidates.within_radius(G, 1, {0: (0, 0), 1: (0, 1), 2: (1, 1), 3: (1, 0)}))
    [(0, 3)]
    """
    from scipy.spatial import KDTree  # this import is slow, and only needed here

    graph, radius = index_graph(G), checks.nonnegative("radius", radius)
    points, reach = convert_to_euclidean(read_positions(graph, pos), radius, pos, metric)
    i, j = KDTree(points).query_pairs(reach, output_type="ndarray").T
    near = Edges(i, j, np.ones(len(i)))
    near = near[~np.isin(near.keys(), graph.edges.keys())]
    return CandidateSet("within_radius", graph, Listed(near, graph.n))


def incident_to(G: Graph, nodes: Hashable | Iterable[Hashable]) -> CandidateSet:
    """Return the pairs of nodes that are not edges of `G` and have an end among `nodes`.

    Parameters
    ----------
    G : networkx.Graph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights.
    nodes : node or iterable of nodes
        Each pair has at least one of these nodes as an end.

    Returns
    -------
    sized iterable of (u, v)
        The set holds each pair once, and can be passed as ``candidates``.

    Raises
    ------
    NodeNotFound
        If one of `nodes` is not in `G`.

    See Also
    --------
    between : Restrict both ends of each pair.

    Notes
    -----
    The set equals ``between(G, nodes, G)``. It generates its pairs on demand, and does not store
    them.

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
    """Return the pairs of nodes that are not edges of `G` and join a node of `A` to one of `B`.

    Parameters
    ----------
    G : networkx.Graph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights.
    A, B : node or iterable of nodes
        The two groups of nodes, which may overlap. If they are the same, the result holds the pairs
        within that group.

    Returns
    -------
    sized iterable of (u, v)
        The set holds each pair once, and can be passed as ``candidates``.

    Raises
    ------
    NodeNotFound
        If one of the nodes is not in `G`.

    See Also
    --------
    incident_to : Restrict only one end of each pair.

    Notes
    -----
    The set stores the edges of `G` and the two groups, and generates its pairs on demand.

    Examples
    --------
    >>> list(td.candidates.between(nx.path_graph(4), [0, 1], [2, 3]))
    [(0, 2), (0, 3), (1, 3)]
    """
    graph = index_graph(G)
    pairs = Between(graph.linked(), graph.marked(A), graph.marked(B))
    return CandidateSet("between", graph, pairs)
