"""
A corridor between habitat patches
==================================

In circuit theory an animal is a current, and the land resists it. A winding motorway
parts one patch of habitat from two others. There is money to restore sixteen steps between cells.
Only the flows between the patches count, so the rest of the map has no say.
"""

import math

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from scipy.ndimage import gaussian_filter

import nx_topodesign as td

G = nx.grid_2d_graph(33, 22)
land = gaussian_filter(np.random.default_rng(2).normal(size=(33, 22)), 2)
ease = np.exp(0.6 * (land - land.max()) / land.std())
for x, y in G:
    if abs(x - 15 - 3 * math.sin(y / 4)) < 1.5:
        ease[x, y] = 0.002
nx.set_edge_attributes(G, {(u, v): min(ease[u], ease[v]) for u, v in G.edges}, "weight")

centres = (4, 11), (28, 18), (27, 3)
west, north, south = ([v for v in G if math.dist(v, centre) < 2] for centre in centres)
moves = td.flows((west, north), (west, south))
design = td.design_network(G, G.edges, k=16, edge_weight=1, Q=moves)
print(design)

# %%
# One step onto the motorway helps little by itself, so the search builds whole crossings. It puts
# them where the land on both sides is easy.

ax = td.draw_design(design, highlight=G.subgraph(west + north + south).edges)
ax.imshow(np.log(ease).T, origin="lower", cmap="YlGn", alpha=0.6, zorder=0)
fall = 1 - design.coherence / design.initial_coherence
ax.set_title(f"Sixteen steps take {fall:.0%} off the resistance between the patches")
plt.show()
