"""
The paper's path and ring
=========================

These are the paper's eight prices. Just below ``gamma_max`` only the most valuable edges pay. On a
path that is the one between its ends, and on a ring it is each pair of opposite nodes. As the price
falls, shorter edges follow. A line's width means the same in every panel.
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

cases = [
    ("Path", nx.path_graph(10), [0, 0.09, 0.24, 0.96]),
    ("Ring", nx.cycle_graph(10), [0, 0.11, 0.24, 0.94]),
]

fig, rows = plt.subplots(2, 4, figsize=(11.5, 7), layout="constrained")
for axes, (name, G, ratios) in zip(rows, cases, strict=True):
    pos = nx.circular_layout(range(12 if name == "Path" else 10))  # the path leaves a gap
    for ax, ratio in zip(axes, ratios, strict=True):
        design = td.design_network(G, gamma_ratio=ratio)
        td.draw_design(design, pos, ax, heaviest=0.65).set_title(f"{name} at {ratio} γmax")
plt.show()
