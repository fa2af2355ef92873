"""
Critical links, and rewiring
============================

A mesh has grown by linking whatever was near. Which links can it least afford to lose, and what if
four could be moved?
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G = nx.random_geometric_graph(60, 0.2, seed=3)
G = G.subgraph(max(nx.connected_components(G), key=len))

critical = td.critical_edges(G, top=4)
for u, v, rise in critical:
    print(f"losing {u}-{v} raises the coherence by {rise:.2f}")
moved = td.rewire_network(G, 4, td.candidates.within_radius(G, 0.4), max_per_node=1)

fig, (left, right) = plt.subplots(1, 2, figsize=(11, 5.8), layout="constrained")
without = nx.restricted_view(G, [], [(u, v) for u, v, _ in critical])
td.draw_design(without, ax=left, before=G, labels=True).set_title("The four most critical links")
td.draw_design(moved, ax=right, before=G)
right.set_title(f"Four moved: coherence {td.coherence(G):.1f} to {td.coherence(moved):.1f}")
plt.show()
