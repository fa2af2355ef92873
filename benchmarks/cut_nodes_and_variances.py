"""This script times plans with no cut node, the nodes' variances and a design's table."""

import math
import warnings
from functools import partial

import datasets
import networkx as nx
import numpy as np
from timing import inverse_seconds, run_experiments, timed, verdict

import nx_topodesign as td


def no_cut_nodes() -> None:
    solve = partial(td.design_network, edge_weight=1, no_cut_nodes=True)
    G = datasets.power_grid()
    seconds, design = timed(partial(solve, G, td.candidates.friends_of_friends(G)))
    assert nx.is_biconnected(design.graph)
    inverses = seconds / inverse_seconds(len(G))
    print(f"power grid: {design}, {seconds:.1f} s, {inverses:.1f} inverses {verdict(inverses, 3)}")

    warnings.filterwarnings("ignore", "These edges leave no cut node")
    points = np.random.default_rng(0).random((150, 2)).tolist()
    sites = partial(solve, nx.empty_graph(150), cost=lambda u, v: math.dist(points[u], points[v]))
    seconds, design = timed(sites)
    assert nx.is_biconnected(design.graph)
    print(f"150 sites: a cost of {design.spent:.3f}, {seconds:.1f} s {verdict(seconds, 30)}")


def variances() -> None:
    G = nx.grid_2d_graph(1000, 1000)
    (unit, total), (seconds, each) = (
        timed(partial(f, G)) for f in (td.coherence, td.node_variances)
    )
    assert math.isclose(math.fsum(each.values()), total, rel_tol=1e-9)
    print(
        f"a million variances: {seconds:.1f} s beside {unit:.1f} s {verdict(seconds / unit, 1.5)}"
    )


def tables() -> None:
    for name, G in ("power grid", datasets.power_grid()), ("grid", nx.grid_2d_graph(100, 100)):
        design = td.design_network(G, k=1000, edge_weight=1, effort=0)
        print(f"the table of 1,000 edges on the {name}: {timed(design.table)[0]:.2f} s")


if __name__ == "__main__":
    run_experiments(__doc__, [no_cut_nodes, variances, tables])
