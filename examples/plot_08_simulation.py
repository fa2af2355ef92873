"""
Noisy consensus, simulated
==========================

Each node is pushed about by white noise and moves towards its neighbours. Coherence predicts how
far the nodes stray from their mean: it is the sum of their variances in the long run. Here a ring
of eight cliques is simulated before and after it gains six edges.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_topodesign as td

G = nx.ring_of_cliques(8, 5)
graphs = {"Before": G, "After": td.grow_network(G, k=6, edge_weight=1)}


def simulate(graph, dt=0.01, steps=10_000, runs=100):
    """Return the times, one run's deviations from the mean, and all runs' total variance."""
    rng, L = np.random.default_rng(0), nx.laplacian_matrix(graph).toarray()
    x, trace, spread = np.zeros((len(graph), runs)), [], []
    for _ in range(steps):
        x += np.sqrt(dt) * rng.standard_normal(x.shape) - dt * L @ x
        x -= x.mean(axis=0)
        trace.append(x[:, 0].copy())
        spread.append((x**2).sum() / runs)
    return dt * np.arange(steps), np.array(trace), np.array(spread)


total = plt.subplots(figsize=(6, 4), layout="constrained")[1]
axes = plt.subplots(1, 2, figsize=(8.5, 3.6), layout="constrained")[1]
for ax, colour, (name, graph) in zip(axes, ["#66717e", "#d6452b"], graphs.items(), strict=True):
    time, trace, spread = simulate(graph)
    ax.plot(time[::20], trace[::20], color=colour, alpha=0.25, linewidth=0.5)
    ax.set(title=name, xlabel="time", ylabel="deviation of each node", ylim=(-3, 3))
    total.plot(time, spread, color=colour, linewidth=0.6, label=f"{name}, simulated")
    predicted = total.axhline(td.coherence(graph), color="black", linestyle="--", linewidth=1)
    print(f"{name}: predicted {td.coherence(graph):.2f}, simulated {spread[3000:].mean():.2f}")
predicted.set_label("coherence")
total.set(title="Total variance", xlabel="time", ylim=(0, None))
total.legend(loc="lower right")
plt.show()
