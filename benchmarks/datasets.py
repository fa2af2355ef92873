"""The graphs of the benchmarks. Real ones are read from the folder that TOPODESIGN_DATA names."""

import math
import os
from pathlib import Path

import networkx as nx

ERDOS_RENYI_SEEDS = {300: 1, 700: 0, 1000: 2, 1300: 0, 1500: 0}  # each gives a connected graph


def _find(name: str) -> Path:
    folder = os.environ.get("TOPODESIGN_DATA")
    if not folder or not (Path(folder) / name).is_file():
        raise FileNotFoundError(f"Set TOPODESIGN_DATA to a folder that holds {name}.")
    return Path(folder) / name


def facebook() -> nx.Graph:
    """SNAP's ego-Facebook graph (McAuley and Leskovec, 2012)."""
    return nx.read_edgelist(_find("facebook_combined.txt"), nodetype=int)


def power_grid() -> nx.Graph:
    """The Western US power grid (Watts and Strogatz, 1998), from a METIS file."""
    with _find("power.graph").open() as lines:
        G = nx.empty_graph(int(next(lines).split()[0]))
        for node, line in enumerate(lines):
            G.add_edges_from((node, int(word) - 1) for word in line.split())
    return G


def erdos_renyi(n: int) -> nx.Graph:
    """The paper's random graphs, just above the threshold of connectivity."""
    return nx.gnp_random_graph(n, 1.05 * math.log(n) / n, ERDOS_RENYI_SEEDS[n])
