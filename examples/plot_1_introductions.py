"""
Introductions in a social graph
===============================

The characters of *Les Misérables* (Knuth, 1993) are linked if they share a scene. Opinions drift,
and friends pull each other back together. Which five introductions, each through a common friend,
keep the cast closest to agreement?
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_topodesign as td

G = nx.les_miserables_graph()
friends = td.candidates.friends_of_friends(G)
design = td.design_network(G, friends, k=5, edge_weight=1, weight=None)

print(f"{len(friends)} introductions are possible.")
for u, v in design.edges:
    print(f"{u} should meet {v}")
print(design)

# %%
# The five that are best *each on its own* all mend the same weakness, and do less together.

alone = [(u, v) for u, v, _ in td.rank_edges(G, friends, top=5, weight=None)]
print(f"The top five of the ranking: {td.coherence(nx.Graph([*G.edges, *alone])):.4g}")

# %%
# The chosen ones tie the outlying groups to the middle of the story.

pos = nx.kamada_kawai_layout(G, weight=None)
ax = td.draw_design(design, pos)
for name in {name for edge in design.edges for name in edge}:
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    ax.annotate(name, pos[name], (5, 5), textcoords="offset points", size=9, bbox=box, zorder=5)
plt.show()
