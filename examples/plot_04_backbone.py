"""
New links for a backbone
========================

``germany50`` is a German research network of 50 cities, from SNDlib by way of the TopoHub
package. Suppose that its routers keep their clocks together by consensus, and that a line couples
them less the longer it is. Which new lines of 100 to 250 km are the best use of 800 km of fibre?
"""

import math

import matplotlib.pyplot as plt
import networkx as nx
import topohub

import nx_topodesign as td

data = topohub.get("sndlib/germany50")
G = nx.Graph((edge["source"], edge["target"]) for edge in data["edges"])
for node in data["nodes"]:
    longitude, latitude = node["pos"]
    place = 111.2 * longitude * math.cos(math.radians(51)), 111.2 * latitude
    G.add_node(node["id"], name=node["name"], pos=place)


def km(u, v):
    return math.dist(G.nodes[u]["pos"], G.nodes[v]["pos"])


nx.set_edge_attributes(G, {edge: 100 / km(*edge) for edge in G.edges}, "weight")
lines = td.candidates.within_radius(G, 250) - td.candidates.within_radius(G, 100)
design = td.design_network(G, lines, budget=800, cost=km, edge_weight=lambda u, v: 100 / km(u, v))
lowest, share = design.bound()
print(f"{design}\nNo other 800 km get below {math.floor(100 * lowest) / 100}.")

fig, ax = plt.subplots(figsize=(6.5, 7.5), layout="constrained")
td.draw_design(design, ax=ax, labels="name")
fall = 1 - design.coherence / design.initial_coherence
ax.set_title(
    f"{design.spent:.0f} km take {fall:.0%} off the variance:\n"
    f"proven to be at least {math.floor(100 * share)}% of the most possible"
)
plt.show()
