"""
Critical links, and rewiring
============================

Sixty routers on rooftops have linked up with whatever was within 200 m. Which radio links can the
mesh least afford to lose? And if four pairs of antennas may be aimed elsewhere, up to 400 m away,
which should they be?
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G = nx.random_geometric_graph(60, 0.2, seed=3)  # in kilometres
G = G.subgraph(max(nx.connected_components(G), key=len))

critical = td.critical_edges(G, top=4)
for u, v, rise in critical:
    print(f"losing {u}-{v} raises the coherence by {rise:.2f}")

td.draw_design(G, highlight=critical, labels=True).set_title("The four most critical links")
plt.show()

# %%
# A rise of ``inf`` would mark a bridge, whose loss splits the mesh. The links that are moved come
# from the crowded places, where they are hardly missed.

moved = td.rewire_network(G, 4, td.candidates.within_radius(G, 0.4), max_per_node=1)
ax = td.draw_design(moved, before=G)
ax.set_title(f"Four moved: coherence {td.coherence(G):.1f} to {td.coherence(moved):.1f}")
plt.show()
