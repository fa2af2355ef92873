"""
The methods side by side
========================

First, the paper's three methods reach the same optimum at a price, on small-world graphs. Then
come three ways to choose a given number of edges. A price on weight spreads over edges
that are nearly alike, so it is the poorest way to a few.
"""

import timeit
from functools import partial

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_topodesign as td


def small_world(n):
    return nx.connected_watts_strogatz_graph(n, 4, 0.1, seed=2)


def seconds_for(n, method):
    solve = partial(td.design_network, small_world(n), gamma_ratio=0.8, method=method)
    return min(timeit.repeat(solve, number=1, repeat=2))


times, choices = (plt.subplots(figsize=(5.5, 4), layout="constrained")[1] for _ in range(2))

nodes = [25, 50, 100, 200, 400]
for method in ("proxN", "proxBB", "ip"):
    seconds = [seconds_for(n, method) for n in nodes]
    times.loglog(nodes, seconds, "o-", markersize=4, label=method)
times.set(title="Time to the optimum at 0.8 γmax", xlabel="nodes", ylabel="seconds")
times.set_xticks(nodes, labels=map(str, nodes))
times.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
times.legend()

G = small_world(60)
centralized, sizes = td.design_network(G, gamma=0), range(1, 13)
prices = td.gamma_max(G) * np.geomspace(0.99, 0.1, 60)
rivals = {
    "ℓ1, polished": [d for d in td.tradeoff(G, gammas=prices) if len(d.edges) in sizes],
    "greedy, polished": [td.design_network(G, k=k, method="greedy") for k in sizes],
    "best k": [td.design_network(G, k=k) for k in sizes],
}
for (name, designs), style in zip(rivals.items(), ["s", "^-", "o-"], strict=True):
    losses = [100 * design.loss(centralized) for design in designs]
    counts = [len(design.edges) for design in designs]
    choices.plot(counts, losses, style, markersize=4, label=name)
choices.set(
    title="Choosing k edges", xlabel="edges added", ylabel="loss to the centralized design (%)"
)
choices.legend()
plt.show()
