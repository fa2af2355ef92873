"""
The paper's disconnected network
================================

Fifty nodes in a square fall into three parts. The paper starts from the centralized design, and
raises the price step by step, reweighting as it goes. Its own instance is not published, so this
is one drawn by the same rule. Each part has its own shade, and the prices are the paper's.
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

pos = nx.get_node_attributes(G, "pos")
parts = zip(nx.connected_components(G), ["#cfe3f5", "#d6eccb", "#fbe7b5"], strict=True)
shade = {node: colour for part, colour in parts for node in part}

fig, axes = plt.subplots(2, 2, figsize=(9.5, 9), layout="constrained")
for ax, gamma in zip(axes.flat, [0.02, 0.09, 0.63, 2.5], strict=True):
    design = path[abs(gammas - gamma).argmin()]
    td.draw_design(design, ax=ax, heaviest=1)
    nx.draw_networkx_nodes(G, pos, list(shade), 330, list(shade.values()), ax=ax).set_zorder(0)
    ax.set_title(f"γ = {design.gamma:.2g}: loses {design.loss(centralized):.0%}")

# %%
# Most of the centralized design's edges can go at little loss. The last few cost the most.

td.plot_tradeoff(path, centralized)
plt.show()
