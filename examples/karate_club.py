"""Which introductions would hold Zachary's karate club together?"""

import networkx as nx

import nx_topodesign as td

G = nx.karate_club_graph()
H = td.grow_network(G, gamma_ratio=0.8)

for u, v, x in H.edges(data="added_weight"):
    if x is not None:
        print(f"add {u:>2} - {v:<2} with weight {x:.3f}")
print(f"coherence {td.coherence(G):.4f} -> {td.coherence(H):.4f} (lower is better)")
