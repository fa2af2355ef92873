"""
The paper's path and ring
=========================

Just below ``gamma_max`` only the most valuable edges pay. On a path that is the one between its
ends, and on a ring it is each pair of opposite nodes. As the price falls, shorter edges follow.
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

cases = [
    ("Path", nx.path_graph(10), [0.96, 0.09, 0.01]),
    ("Ring", nx.cycle_graph(10), [0.94, 0.24, 0.05]),
]

fig, rows = plt.subplots(2, 3, figsize=(12, 7.5), layout="constrained")
for axes, (name, G, ratios) in zip(rows, cases, strict=True):
    pos = nx.circular_layout(range(12 if name == "Path" else 10))  # the path leaves a gap
    for ax, ratio in zip(axes, ratios, strict=True):
        design = td.design_network(G, gamma_ratio=ratio)
        td.draw_design(design, pos, ax).set_title(f"{name} at {ratio} γmax")
plt.show()
