"""
The methods side by side
========================

On the left, three methods solve one problem at a price, and each point is a pricing of all
candidates. On the right are three ways to choose a given number of edges. A price on weight spreads
over near-twin edges, so it is the poorest way to a few.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_topodesign as td

G = nx.connected_watts_strogatz_graph(60, 4, 0.1, seed=2)
fig, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")

for method in ("proxN", "proxBB", "ip"):
    history = td.design_network(G, gamma_ratio=0.3, method=method, tol=1e-8).history
    steps, residuals = zip(*((r.iterations, r.residual) for r in history), strict=True)
    left.semilogy(steps, residuals, "o-", markersize=4, label=method)
left.set(title="Convergence at 0.3 γmax", xlabel="iterations", ylabel="residual")
left.set_xscale("symlog", linthresh=10)
left.set_xlim(left=0)
left.legend()

centralized, sizes = td.design_network(G, gamma=0), range(1, 13)
prices = td.gamma_max(G) * np.geomspace(0.99, 0.1, 60)
rivals = {
    "ℓ1, polished": [d for d in td.tradeoff(G, gammas=prices) if len(d.edges) in sizes],
    "greedy, polished": [td.design_network(G, k=k, method="greedy") for k in sizes],
    "best k": [td.design_network(G, k=k) for k in sizes],
}
for (name, designs), style in zip(rivals.items(), ["s", "^-", "o-"], strict=True):
    losses = [100 * design.loss(centralized) for design in designs]
    right.plot([len(design.edges) for design in designs], losses, style, markersize=4, label=name)
right.set(
    title="Choosing k edges", xlabel="edges added", ylabel="loss to the centralized design (%)"
)
right.legend()
plt.show()
