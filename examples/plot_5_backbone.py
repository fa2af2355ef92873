"""
New links for a backbone
========================

``germany50`` is a German research network of 50 cities, from SNDlib by way of the TopoHub
package. Suppose that its routers keep their clocks together by consensus. Which five new lines of
at most 250 km would help most?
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
    km = 111.2 * longitude * math.cos(math.radians(51)), 111.2 * latitude
    G.add_node(node["id"], name=node["name"], pos=km)

design = td.design_network(G, td.candidates.within_radius(G, 250), k=5, edge_weight=1)
print(design)

fig, ax = plt.subplots(figsize=(6.5, 7.5), layout="constrained")
td.draw_design(design, ax=ax)
box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
for node, (other, *_) in nx.Graph(list(design.edges)).adjacency():
    city = G.nodes[node]
    side = 1 if city["pos"][0] > G.nodes[other]["pos"][0] else -1  # away from its new line
    place = {"textcoords": "offset points", "ha": "left" if side > 0 else "right", "va": "top"}
    ax.annotate(city["name"], city["pos"], (7 * side, -3), bbox=box, zorder=5, **place)
ax.set_title(
    f"Five lines take {1 - design.coherence / design.initial_coherence:.0%} off the variance"
)
plt.show()
