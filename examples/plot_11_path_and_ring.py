"""
The paper's path and ring
=========================

Just below ``gamma_max`` only the most valuable edges pay. On a path that is the one between its
ends, and on a ring it is each pair of opposite nodes. As the price falls, shorter edges follow.
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

path, ring = nx.path_graph(10), nx.cycle_graph(10)
with_gap, round_about = nx.circular_layout(range(12)), nx.circular_layout(ring)

ax = plt.subplots(figsize=(5, 4.5), layout="constrained")[1]
td.draw_design(td.design_network(path, gamma_ratio=0.24), with_gap, ax)
ax.set_title("Path at 0.24 γmax")
plt.show()

# %%
# These are the paper's eight prices. The weights are drawn before polishing, so a higher price
# shows as lighter lines even where it buys the same edges.

cases = [
    ("Path", path, with_gap, [0, 0.09, 0.24, 0.96]),
    ("Ring", ring, round_about, [0, 0.11, 0.24, 0.94]),
]
fig, rows = plt.subplots(2, 4, figsize=(11.5, 7), layout="constrained")
for axes, (name, G, pos, ratios) in zip(rows, cases, strict=True):
    for ax, ratio in zip(axes, ratios, strict=True):
        design = td.design_network(G, gamma_ratio=ratio, polish=False)
        td.draw_design(design, pos, ax, heaviest=0.09).set_title(f"{name} at {ratio} γmax")
plt.show()
