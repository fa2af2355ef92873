"""
Less polarization among stubborn people
=======================================

Three camps hold the opinions −1, 0 and 1. Each person is pulled towards their friends, and towards
their own camp's opinion by a stubbornness of their own (the Friedkin–Johnsen model). Which eight
introductions, each through a common friend and at most one for a person, calm the debate most?
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_topodesign as td

G = nx.random_partition_graph([28, 14, 28], 0.22, 0.008, seed=3)
innate = np.array([camp - 1 for _, camp in G.nodes(data="block")])
stubbornness = np.random.default_rng(0).uniform(0.1, 1, len(G))

pull = td.flows(dict(zip(G, stubbornness * innate, strict=True)))
people = td.pinned(dict(zip(G, stubbornness, strict=True)))
friends = td.candidates.friends_of_friends(G)
design = td.design_network(G, friends, k=8, edge_weight=1, max_per_node=1, Q=pull, leaders=people)
print(f"{len(friends)} introductions are possible. {design}")


def expressed(graph):
    """The opinions at which everybody comes to rest."""
    L = nx.laplacian_matrix(graph).toarray()
    return np.linalg.solve(L + np.diag(stubbornness), stubbornness * innate)


before, after = expressed(G), expressed(design.graph)
print(f"The variance of the opinions falls from {before.var():.3f} to {after.var():.3f}.")

pos = nx.kamada_kawai_layout(G)
ax = td.draw_design(design, pos, leaders=[])
shades = nx.draw_networkx_nodes(G, pos, node_color=after, node_size=220, cmap="PuOr", ax=ax)
shades.set(zorder=0, clim=(-1, 1))
plt.colorbar(shades, shrink=0.6, label="opinion, with the new ties")
plt.show()
