"""
Reconnecting a sensor field
===========================

A storm has cut a field of sensors, a kilometre wide, into pieces. A new link costs 1 for each
metre, reaches 300 m at most, and is weaker the longer it is. Two sensors have a noisy GPS fix, and
the rest find their positions from those anchors. Each must still reach one after any link fails.
"""

import math

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G = nx.random_geometric_graph(100, 0.125, seed=4)
pos, in_range = nx.get_node_attributes(G, "pos"), td.candidates.within_radius(G, 0.3)


def metres(u, v):
    return 1000 * math.dist(pos[u], pos[v])


terms = {
    "cost": metres,
    "edge_weight": lambda u, v: 125 / metres(u, v),
    "leaders": td.pinned({0: 4.0, 1: 4.0}),
    "no_bridges": True,
}
cheapest = td.design_network(G, in_range, **terms)
print(f"{nx.number_connected_components(G)} pieces. {cheapest}")
td.draw_design(cheapest).set_title(f"The cheapest safe plan: {cheapest.spent:,.0f} m")
plt.show()

# %%
# What does more money buy? No plan gets below the band, even if it may have bridges.

budgets = [cheapest.spent + more for more in (1, 300, 700, 1200, 2000, 3000)]
plans = td.tradeoff(G, in_range, budgets=budgets, **terms)
td.plot_tradeoff(plans, bound=True)
plt.show()

# %%
# The dearest of those plans spends the rest on long links that lead towards the anchors.

td.draw_design(plans[-1]).set_title(f"The best plan for {plans[-1].spent:,.0f} m")
plt.show()
