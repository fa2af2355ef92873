"""
Reconnecting a sensor field
===========================

A storm has cut a field of sensors, a kilometre wide, into pieces. A new link costs 1 for each
metre, reaches 250 m at most, and is weaker the longer it is. Each sensor has two ports to spare.
Three sensors get a GPS receiver, and the rest find their positions from those anchors.
"""

import math

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G = nx.random_geometric_graph(150, 0.11, seed=4)
pos, in_range = nx.get_node_attributes(G, "pos"), td.candidates.within_radius(G, 0.25)


def metres(u, v):
    return 1000 * math.dist(pos[u], pos[v])


radio = {"cost": metres, "edge_weight": lambda u, v: 110 / metres(u, v), "max_per_node": 2}
first = td.design_network(G, in_range, budget=2000, **radio)
anchors = td.choose_leaders(first.graph, 3)
print(f"{nx.number_connected_components(G)} pieces. {first}")

# %%
# With the anchors in place, the same money does a little better on links that lead to them.

second = td.design_network(G, in_range, budget=2000, leaders=anchors, **radio)

fig, axes = plt.subplots(1, 2, figsize=(10.5, 5.8), layout="constrained")
plans = {"Planned with no anchors": first, "Planned with the anchors": second}
for ax, (title, design) in zip(axes, plans.items(), strict=True):
    td.draw_design(design, ax=ax, leaders=anchors if design is second else (), heaviest=1)
    error = td.coherence(design.graph, leaders=anchors)
    ax.set_title(f"{title}\nspends {design.spent:,.0f}; anchored, the variance is {error:.1f}")
plt.show()
