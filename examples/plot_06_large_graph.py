"""
A city of sixty thousand crossings
==================================

A street grid has lost a fifth of its segments, and a river with two bridges runs through it. A new
street may only close a gap, straight on to the next crossing. It costs its length in blocks, and
couples less the longer it is. What is the best use of a hundred blocks?

The dense inverse of this graph would take 30 GB. The call is the same as on a small one.
"""

import itertools
import math
import random

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G, rng = nx.grid_2d_graph(320, 200), random.Random(0)
G.remove_edges_from([edge for edge in G.edges if rng.random() < 0.2])
G.remove_nodes_from(
    [(x, y) for x, y in G if abs(x - 110 - 0.4 * y) < 6 and abs(y - 40) > 1 and abs(y - 170) > 1]
)
G = G.subgraph(max(nx.connected_components(G), key=len)).copy()

avenues, streets = sorted(G), sorted(G, key=lambda crossing: crossing[::-1])
gaps = [
    (u, v)
    for u, v in [*itertools.pairwise(avenues), *itertools.pairwise(streets)]
    if (u[0] == v[0] or u[1] == v[1]) and not G.has_edge(u, v)
]
design = td.design_network(
    G, gaps, budget=100, cost=math.dist, edge_weight=lambda u, v: 1 / math.dist(u, v)
)
print(f"{len(G):,} crossings and {len(gaps):,} gaps, by the {design.engine} engine:\n{design}")

# %%
# The money goes to new bridges, and to mending the streets that lead to the two old ones. The
# figures are exact. "Not certified" says that a search chose the streets, and that
# another choice might be a little better.

td.draw_design(design, heaviest=0.1).set_title("The city")

fig, axes = plt.subplots(1, 2, figsize=(8.5, 3.4), layout="constrained")
for ax, name, (x, y) in zip(axes, ["north", "south"], [(178, 170), (126, 40)], strict=True):
    near = [v for v in G if abs(v[0] - x) <= 12 and abs(v[1] - y) <= 7]
    td.draw_design(design.graph.subgraph(near), ax=ax, heaviest=0.1)
    ax.set_title(f"The old {name} bridge")
plt.show()
