"""
Reconnecting a sensor field
===========================

A storm has cut a field of sensors into pieces. A radio can be turned up to reach 0.2 of the field's
width, but the power that a link takes grows with the square of its length. Where should it go?
"""

import math

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G = nx.random_geometric_graph(150, 0.11, seed=4)
pos = nx.get_node_attributes(G, "pos")
in_range = td.candidates.within_radius(G, 0.2)
print(f"{nx.number_connected_components(G)} pieces, and {len(in_range)} links within range")

# %%
# With no size given, a disconnected graph gets the fewest edges that connect it. With a price, each
# link has to earn its power. Reweighting gathers that power on a few links.


def power(u, v):
    return (math.dist(pos[u], pos[v]) / 0.11) ** 2


designs = {
    "The fewest links": td.design_network(G, in_range),
    "Power at a price": td.design_network(G, in_range, gamma=1, cost=power, reweight=True),
}

fig, axes = plt.subplots(1, 2, figsize=(11, 5.8), layout="constrained")
for ax, (title, design) in zip(axes, designs.items(), strict=True):
    td.draw_design(design, ax=ax).set_title(f"{title}: coherence {design.coherence:.0f}")
plt.show()
