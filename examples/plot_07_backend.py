"""
Faster networkx, with the same code
===================================

The function ``report`` is plain networkx, and knows nothing of this package. One setting sends its
calls to the backend. So does ``NETWORKX_BACKEND_PRIORITY=topodesign`` in the environment, with no
change to the program at all.
"""

import time

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

G = nx.connected_watts_strogatz_graph(600, 6, 0.1, seed=1)
MEASURES = {
    "closeness": nx.current_flow_closeness_centrality,
    "betweenness": nx.current_flow_betweenness_centrality,
    "edge betweenness": nx.edge_current_flow_betweenness_centrality,
    "second order": nx.second_order_centrality,
}


def report():
    """Return the seconds and the highest score of each measure."""
    rows = []
    for measure in MEASURES.values():
        start = time.perf_counter()
        highest = max(measure(G.copy()).values())
        rows.append((time.perf_counter() - start, highest))
    return np.array(rows).T


slow, expected = report()
with nx.config(backend_priority=["topodesign"]):
    report()  # the first call also loads the backend
    fast, found = report()
print(f"The results differ by {abs(found / expected - 1).max():.0e} at most.")

fig, ax = plt.subplots(figsize=(8, 3.6), layout="constrained")
rows = np.arange(len(MEASURES))
for shift, seconds, name, colour in [
    (-0.2, slow, "networkx", "#66717e"),
    (0.2, fast, "with the backend", "#d6452b"),
]:
    bars = ax.barh(rows + shift, seconds, 0.4, label=name, color=colour)
    ax.bar_label(bars, fmt="%.2f s", padding=3)
ax.set(yticks=rows, yticklabels=list(MEASURES), xlabel=f"seconds, on {len(G)} nodes")
ax.invert_yaxis()
ax.margins(x=0.12)
ax.legend()
plt.show()
