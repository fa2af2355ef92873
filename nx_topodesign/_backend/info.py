"""This module describes the backend to networkx.

It is loaded at every import of networkx, so it imports nothing. `OWN` lists this package's own
dispatchable functions. `SERVED` maps each networkx function that the backend implements to a note
for that function's documentation.
"""

NAME = "topodesign"
OWN = (
    "choose_leaders",
    "coherence",
    "critical_edges",
    "design_network",
    "gamma_max",
    "grow_network",
    "node_variances",
    "polish",
    "prune_network",
    "rank_edges",
    "rewire_network",
    "tradeoff",
)
_POSITIVE = "Weights must be positive."
_EIGEN = "Every `method` is served by Lanczos iteration on the Laplacian's inverse."
_FLOW = f"{_POSITIVE} `dtype` must be float. `solver` is ignored."
_SIMPLE = "Multigraphs are not served."
SERVED = {
    "algebraic_connectivity": _EIGEN,
    "current_flow_betweenness_centrality": f"{_FLOW} {_SIMPLE}",
    "current_flow_betweenness_centrality_subset": f"{_FLOW} {_SIMPLE}",
    "current_flow_closeness_centrality": _FLOW,
    "edge_current_flow_betweenness_centrality": f"{_FLOW} {_SIMPLE}",
    "edge_current_flow_betweenness_centrality_subset": f"{_FLOW} {_SIMPLE}",
    "effective_graph_resistance": _POSITIVE,
    "fiedler_vector": _EIGEN,
    "kemeny_constant": _POSITIVE,
    "resistance_distance": _POSITIVE,
    "second_order_centrality": f"{_POSITIVE} {_SIMPLE}",
}


def get_info() -> dict[str, object]:
    """Return the backend's name and functions, which networkx adds to its documentation."""
    return {
        "backend_name": NAME,
        "project": "nx-topodesign",
        "package": "nx_topodesign",
        "short_summary": "Fast Laplacian solves for resistances and connectivity.",
        "functions": {
            **{name: {} for name in OWN},
            **{name: {"additional_docs": note} for name, note in SERVED.items()},
        },
    }
