"""This module chooses the front end that reads the user's graph, according to its type."""

from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .graph import Graph, IndexedGraph
from .matrix_graph import MatrixGraph
from .networkx_graph import NetworkxGraph


def index_graph(G: Graph) -> IndexedGraph:
    """Check a networkx graph or a sparse adjacency matrix, and number its nodes."""
    if isinstance(G, nx.Graph):
        return NetworkxGraph(G)
    if sp.issparse(G):
        return MatrixGraph(G)
    raise TypeError(
        f"G must be a networkx graph or a scipy sparse matrix, not {type(G).__name__}."
        + _suggest_conversion(G)
    )


def _suggest_conversion(G: Any) -> str:
    """Return a sentence that says how to convert G to a graph, or "" if no way is known."""
    if isinstance(G, np.ndarray) and G.ndim == 2:
        if G.shape[0] == G.shape[1]:
            return " Pass scipy.sparse.csr_array(G) or nx.from_numpy_array(G)."
        rows = f"G{'.T' if len(G) == 2 else ''}.tolist()"
        return f" For edges among n nodes, build H = nx.empty_graph(n); H.add_edges_from({rows})."
    if hasattr(G, "columns"):
        return " Pass nx.from_pandas_edgelist(G, source, target, edge_attr=True)."
    if hasattr(G, "to_networkx"):
        return " Pass G.to_networkx()."
    return " Pass nx.Graph(G)." if isinstance(G, list | tuple | set | dict) else ""
