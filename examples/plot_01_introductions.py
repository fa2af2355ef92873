"""
Introductions in a social graph
===============================

The characters of *Les Misérables* (Knuth, 1993) are linked if they share a scene. Opinions drift,
and friends pull each other back together. Which six introductions, each through a common friend
and at most one for a person, keep the cast closest to agreement?
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G = nx.les_miserables_graph()
friends = td.candidates.friends_of_friends(G)
design = td.design_network(G, friends, k=6, edge_weight=1, max_per_node=1, weight=None)

print(f"{len(friends)} introductions are possible. {design}")
for row in design.table():
    print(f"{row['u']} should meet {row['v']}, which alone takes off {row['alone']:.2f}")

# %%
# Most tie an outlying character to the middle of the story. Valjean can take only one, so some of
# the bishop's circle are introduced to each other.

fig, ax = plt.subplots(figsize=(8.5, 8.5), layout="constrained")
td.draw_design(design, nx.kamada_kawai_layout(G, weight=None), ax, labels=True)
plt.show()
