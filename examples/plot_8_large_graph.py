"""
Sixty thousand nodes
====================

A street grid has lost a fifth of its segments, and a river with two bridges runs through it. Its
dense inverse would take 29 GB, and it has 1.8 billion candidate edges. The call is the same: the
sparse engine takes over, and marks which figures it has estimated.
"""

import random

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G, rng = nx.grid_2d_graph(320, 200), random.Random(0)
G.remove_edges_from([edge for edge in G.edges if rng.random() < 0.2])
G.remove_nodes_from(
    [(x, y) for x, y in G if abs(x - 110 - 0.4 * y) < 8 and abs(y - 40) > 2 and abs(y - 170) > 2]
)
G = G.subgraph(max(nx.connected_components(G), key=len)).copy()

design = td.design_network(G, k=10, edge_weight=1)
print(f"{len(G):,} nodes, {design.engine} engine: {design}")
print("Estimated:", ", ".join(design.estimates))
print(f"Exact: the coherence falls by {design.initial_coherence - design.coherence:,.1f}")

fig, ax = plt.subplots(figsize=(9, 6.2), layout="constrained")
td.draw_design(design, ax=ax)
plt.show()
