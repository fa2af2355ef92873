"""
The paper's disconnected network
================================

Fifty nodes in a square fall into three parts. The paper starts from the centralized design, and
raises the price step by step, reweighting as it goes. Its own instance is not published, so this
is one drawn by the same rule. Each part has its own shade.
"""

import itertools

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_topodesign as td

graphs = (nx.random_geometric_graph(50, 0.2, seed=seed) for seed in itertools.count())
G = next(G for G in graphs if nx.number_connected_components(G) == 3)

gammas = np.geomspace(1e-3, 2.5, 200)
path = td.tradeoff(G, gammas=gammas, signed=True, reweight=True)
centralized = td.design_network(G, gamma=0, signed=True)

at = {gamma: path[abs(gammas - gamma).argmin()] for gamma in (0.02, 0.09, 0.63, 2.5)}
for gamma, design in at.items():
    print(f"γ = {gamma}: {len(design.edges)} edges, which lose {design.loss(centralized):.0%}")

# %%
# Those are the four prices that the paper draws. Here are the two that leave few enough edges to
# follow. They join the parts, and then tie the far ends of the large one together.

pos = nx.get_node_attributes(G, "pos")
parts = zip(nx.connected_components(G), ["#cfe3f5", "#c4e5b3", "#fbdf9a"], strict=True)
shade = {node: colour for part, colour in parts for node in part}

for gamma in 0.63, 2.5:
    ax = td.draw_design(at[gamma], heaviest=1.5)
    ax.set_title(f"γ = {gamma}")
    nx.draw_networkx_nodes(G, pos, list(shade), 260, list(shade.values()), ax=ax).set_zorder(0)
    ax.margins(0.06)

# %%
# Most of the centralized design's edges can go at little loss. The last few cost the most.

td.plot_tradeoff(path, centralized)
plt.show()
