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
# The same call answers a narrower question. Whom should Cosette meet?

hers = td.design_network(
    G, td.candidates.incident_to(G, "Cosette"), k=2, edge_weight=1, weight=None
)
print(list(hers.edges))

# %%
# The five introductions tie the outlying characters to the middle of the story.

pos = nx.kamada_kawai_layout(G, weight=None)
ax = td.draw_design(design, pos)
ax.margins(0.08)
box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
for name in {name for edge in design.edges for name in edge}:
    side, align = (-6, "right") if G.degree(name) > 10 else (6, "left")  # clear of the new edges
    ax.annotate(
        name, pos[name], (side, 0), textcoords="offset points", ha=align, bbox=box, zorder=5
    )
plt.show()
