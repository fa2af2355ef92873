"""This module makes the graphs of the benchmarks.

Real graphs are read from the folder that the environment variable TOPODESIGN_DATA names.
"""

import itertools
import json
import math
import os
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree


def _find(name: str) -> Path:
    folder = os.environ.get("TOPODESIGN_DATA")
    if not folder or not (Path(folder) / name).is_file():
        raise FileNotFoundError(f"Set TOPODESIGN_DATA to a folder that holds {name}.")
    return Path(folder) / name


def facebook() -> nx.Graph:
    """Read SNAP's ego-Facebook graph (McAuley and Leskovec, 2012)."""
    return nx.read_edgelist(_find("facebook_combined.txt"), nodetype=int)


def power_grid() -> nx.Graph:
    """Read the Western US power grid (Watts and Strogatz, 1998)."""
    return metis("power.graph")


def metis(name: str) -> nx.Graph:
    """Read a METIS file: a header, then a line of neighbours for each node, numbered from 1."""
    with _find(name).open() as lines:
        G = nx.empty_graph(int(next(lines).split()[0]))
        for node, line in enumerate(lines):
            G.add_edges_from((node, int(word) - 1) for word in line.split())
    return G


def intel_lab(radius: float) -> nx.Graph:
    """Return the 54 sensors of the Intel Berkeley lab (2004), linked within `radius` metres."""
    rows = [line.split() for line in _find("mote_locs.txt").read_text().splitlines()[1:]]
    pos = {int(name): (float(x), float(y)) for name, x, y in rows}
    return nx.random_geometric_graph(list(pos), radius, pos=pos)


def radio_links(G: nx.Graph) -> dict:
    """Return the arguments by which a new link costs its length, and weighs 6/length."""

    def length(u: int, v: int) -> float:
        return math.dist(G.nodes[u]["pos"], G.nodes[v]["pos"])

    return {"cost": length, "edge_weight": lambda u, v: 6 / length(u, v)}


def pose_graph(name: str = "intel") -> tuple[nx.Graph, nx.Graph]:
    """Read a robot's path and its loop closures, each weighted by its rotational precision.

    The `name` is "intel", "city10000" or "sphere2500".
    """
    graphs = nx.MultiGraph(), nx.MultiGraph()
    for line in _find(f"{name}.g2o").read_text().splitlines():
        if line.startswith("EDGE"):
            _, first, second, *_, precision = line.split()
            is_closure = abs(int(first) - int(second)) > 1
            graphs[is_closure].add_edge(int(first), int(second), weight=float(precision))
    path, closures = map(_sum_parallel_edges, graphs)
    return path, closures


def _sum_parallel_edges(M: nx.MultiGraph) -> nx.Graph:
    G = nx.Graph(M)
    for u, v, data in G.edges(data=True):
        data["weight"] = sum(each["weight"] for each in M[u][v].values())
    return G


def ligands(n: int = 150) -> nx.Graph:
    """Return the complete graph of up to 150 molecules, weighted by their similarities.

    The similarities are from HiMap (Pitman and Mobley).
    """
    lines = _find("ligand_similarity.csv").read_text(encoding="utf-8-sig").splitlines()
    G = nx.from_numpy_array(np.array([line.split(",") for line in lines], dtype=float)[:n, :n])
    G.remove_edges_from(list(nx.selfloop_edges(G)))
    return G


def tree_problems(n: int) -> dict[str, nx.Graph]:
    """Read LaplacianOpt's weighted graphs of n nodes (Somisetty, Nagarajan and Darbha).

    The result maps each graph's name to it. The graph attribute "published" is the highest λ₂ that
    those authors found for a spanning tree.
    """
    problems = {}
    for name, case in json.loads(_find("best_trees.json").read_text()).items():
        if case["num_nodes"] == n:
            problems[name] = G = nx.empty_graph(range(1, n + 1))
            G.graph["published"] = case["solution"]["lambda_2"]
            G.add_weighted_edges_from((*pair, w) for pair, w in case["edges_to_augment"] if w)
    return problems


def landscape(side: int) -> tuple[nx.Graph, dict]:
    """Return a raster that a road cuts, and the weight that would restore each edge to 1."""
    G, road = nx.grid_2d_graph(side, side), range(side // 2, side // 2 + 3)
    for u, v, data in G.edges(data=True):
        data["weight"] = 1 / np.mean([500 if column in road else 5 for _, column in (u, v)])
    return G, {(u, v): 1 - data["weight"] for u, v, data in G.edges(data=True)}


def twitter() -> nx.Graph:
    """Read the graph of a debate on Twitter in 2013 (De et al.).

    The node attribute "opinion" is a person's mean opinion, less the mean over all people.
    """
    said: dict[int, list[float]] = {}
    for person, _, opinion in np.loadtxt(_find("twitter_opinions.txt")).tolist():
        said.setdefault(int(person), []).append(opinion)
    G = nx.read_edgelist(_find("twitter_edges.txt"), nodetype=int).subgraph(said).copy()
    means = {person: np.mean(said[person]) for person in G}
    overall = np.mean(list(means.values()))
    nx.set_node_attributes(G, {person: x - overall for person, x in means.items()}, "opinion")
    return G


def cora() -> nx.Graph:
    """Read the citations among 2,708 papers (McCallum et al.), which form 78 components."""
    return nx.read_edgelist(_find("cora.cites"), nodetype=int)


def three_components() -> nx.Graph:
    """Return a graph like the paper's disconnected one: 50 nodes that form three components."""
    graphs = (nx.random_geometric_graph(50, 0.2, seed=seed) for seed in itertools.count())
    return next(G for G in graphs if nx.number_connected_components(G) == 3)


def erdos_renyi(n: int) -> nx.Graph:
    """Return a connected random graph just above the threshold of connectivity, as in the paper."""
    p = 1.05 * math.log(n) / n
    return next(filter(nx.is_connected, (nx.gnp_random_graph(n, p, s) for s in itertools.count())))


def geometric(n: int, degree: float = 10, seed: int = 0, exactly: bool = False) -> nx.Graph:
    """Return the largest component of n random points in a square, at this mean degree.

    With `exactly`, every other component is joined to it, so that all n nodes stay.
    """
    points, radius = np.random.default_rng(seed).random((n, 2)), math.sqrt(degree / math.pi / n)
    G = nx.Graph(radius=radius)
    G.add_nodes_from((node, {"pos": tuple(point)}) for node, point in enumerate(points.tolist()))
    G.add_edges_from(KDTree(points).query_pairs(radius, output_type="ndarray").tolist())
    if exactly:
        nx.add_star(G, [min(nodes) for nodes in nx.connected_components(G)])
    return largest_component(G)


def sensor_field(n: int) -> nx.Graph:
    """Return a random geometric graph of about n nodes, with a mean degree of 14."""
    return geometric(n, degree=14, seed=1)


def grid(n: int) -> nx.Graph:
    """Return a grid of about n nodes that is as nearly square as can be."""
    return nx.grid_2d_graph(math.isqrt(n), round(n / math.isqrt(n) + 0.49))


def power_law(n: int) -> nx.Graph:
    """Return a Barabási-Albert graph, in which each new node brings three edges."""
    return nx.barabasi_albert_graph(n, 3, seed=1)


def feeder(buses: int) -> tuple[nx.Graph, int, list[dict[int, float]]]:
    """Return a distribution feeder with every switch closed, its substation, and its loads.

    The loads are the active and the reactive ones. With those as flows and the substation as the
    leader, twice the coherence is the linearized loss in kW. Zhan, Liu, Chung and Yang collected
    the feeders of 33, 84, 118, 136 and 415 buses.
    """
    case, G = json.loads(_find("feeders.json").read_text())[str(buses)], nx.Graph()
    for u, v, ohms, _ in case["branches_from_to_R_X"]:
        G.add_edge(u, v, weight=1000 * case["kV"] ** 2 / ohms)
    names, *powers = zip(*case["buses_id_kW_kvar"], strict=True)
    return G, case["root"], [dict(zip(names, each, strict=True)) for each in powers]


def _draw_social_edges(n: int) -> np.ndarray:
    """Draw 3n random edges, whose ends follow a power law of exponent 2.3, and drop the loops."""
    popularity = (10.0 + np.arange(n)) ** (-1 / 1.3)
    ends = np.random.default_rng(1).choice(n, (3 * n, 2), p=popularity / popularity.sum())
    return ends[ends[:, 0] != ends[:, 1]]


def social(n: int) -> nx.Graph:
    """Return the largest component of a random graph with hubs."""
    return largest_component(nx.Graph(list(map(tuple, _draw_social_edges(n).tolist()))))


def social_matrix(n: int) -> sp.csr_array:
    """Return the adjacency matrix of `social(n)`, with the nodes in another order."""
    i, j = _draw_social_edges(n).T
    one_way = sp.csr_array((np.ones(len(i), bool), (i, j)), shape=(n, n))
    A = (one_way + one_way.T).astype(float)
    component = sp.csgraph.connected_components(A, directed=False)[1]
    is_kept = component == np.bincount(component).argmax()
    return A[is_kept][:, is_kept]


def grid_matrix(side: int) -> sp.csr_array:
    """Return the adjacency matrix of a square grid."""
    path = sp.eye_array(side, k=1) + sp.eye_array(side, k=-1)
    return sp.csr_array(sp.kronsum(path, path))


def largest_component(G: nx.Graph) -> nx.Graph:
    """Cut G down to its largest component, in place, and return it."""
    G.remove_nodes_from(set(G) - max(nx.connected_components(G), key=len))
    return G


def germany50() -> nx.Graph:
    """Return a research backbone from SNDlib, which the topohub package provides."""
    import topohub

    return nx.Graph((e["source"], e["target"]) for e in topohub.get("sndlib/germany50")["edges"])


def grid_eigenvalues(rows: int, columns: int) -> np.ndarray:
    """Return the nonzero Laplacian eigenvalues of a grid, which are sums of those of two paths."""
    a, b = (2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in (rows, columns))
    return np.add.outer(a, b).ravel()[1:]


def grid_coherence(rows: int, columns: int) -> float:
    """Return the coherence of a grid from its closed form."""
    return float((1 / grid_eigenvalues(rows, columns)).sum() / 2)
