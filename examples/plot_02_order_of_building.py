"""
What to build first
===================

Eighty sensors estimate their positions from their neighbours', and one of them is an anchor that
knows where it is. A node's variance is its error bar, which grows with its distance from the
anchor. Six new links are planned, but the money comes a little at a time.
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G = nx.random_geometric_graph(80, 0.17, seed=7)
G = G.subgraph(max(nx.connected_components(G), key=len))
anchor = min(G, key=lambda node: sum(G.nodes[node]["pos"]))

in_range = td.candidates.within_radius(G, 0.4)
design = td.design_network(G, in_range, k=6, edge_weight=1, leaders=[anchor])
td.draw_design(design, node_color="variance").set_title("Six new links", fontsize=20)
plt.show()

for name, graph in ("Today", G), ("With the plan", design.graph):
    worst = max(td.node_variances(graph, leaders=[anchor]).values())
    print(f"{name}, the highest variance is {worst:.2f}.")

# %%
# The design's table gives each link a ``step`` in a good order of building, and the coherence
# ``after`` it has been built. The first link brings the largest improvement.

rows = sorted(design.table(), key=lambda row: row["step"])
names = ["today", *(f"{row['u']}–{row['v']}" for row in rows)]
values = [design.initial_coherence, *(row["after"] for row in rows)]

ax = plt.subplots(figsize=(6.5, 4), layout="constrained")[1]
ax.bar_label(ax.bar(names, values, color=["#66717e"] + len(rows) * ["#d6452b"]), fmt="%.1f")
ax.set(xlabel="link that has just been built", ylabel="coherence")
plt.show()
