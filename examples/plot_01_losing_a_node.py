"""
Surviving a dead sensor
=======================

Thirty sensors stand in a square kilometre, and a link costs its length in metres. Today they form
the shortest tree, so that any failure cuts some of them off. What is the cheapest way to survive
the loss of any one sensor?
"""

import math

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

sites = nx.random_geometric_graph(30, 2, seed=2)  # every pair is within reach
pos = nx.get_node_attributes(sites, "pos")


def metres(u, v):
    return 1000 * math.dist(pos[u], pos[v])


nx.set_edge_attributes(sites, {edge: metres(*edge) for edge in sites.edges}, "length")
G = nx.minimum_spanning_tree(sites, weight="length")


def draw(plan, title):
    """Draw a plan, and mark each sensor whose loss would still cut others off."""
    ax = td.draw_design(plan, labels=False)
    cut_nodes = list(nx.articulation_points(plan.graph))
    nx.draw_networkx_nodes(G, pos, cut_nodes, 300, "gold", ax=ax).set_zorder(0)
    ax.set_title(f"{title}: {plan.spent:,.0f} m", fontsize=20)
    print(f"{plan}\nIt leaves {len(cut_nodes)} cut nodes.")
    plt.show()


draw(td.design_network(G, cost=metres, edge_weight=1, no_cut_nodes=True), "No cut node")

# %%
# It is cheaper to survive only the loss of a link. But then each of the marked sensors is still the
# only way to some others.

draw(td.design_network(G, cost=metres, edge_weight=1, no_bridges=True), "No bridge")
