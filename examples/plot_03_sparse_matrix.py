"""
A graph held as a matrix
========================

Graph learning keeps its graphs in scipy's sparse matrices. Here each of 400 points on a spiral is
linked to its six nearest neighbours, so a message from the centre needs many steps to reach the
rim. Five short edges bring the turns together. No networkx graph is made to find them.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

import nx_topodesign as td

angle = np.sqrt(np.linspace(3**2, 18**2, 400))
points = angle[:, None] * np.c_[np.cos(angle), np.sin(angle)]
points += np.random.default_rng(0).normal(scale=0.4, size=points.shape)

nearest = KDTree(points).query(points, k=7)[1][:, 1:]
one_way = sp.csr_array((np.ones(nearest.size), (np.arange(400).repeat(6), nearest.ravel())))
A = one_way.maximum(one_way.T)

short = td.candidates.within_radius(A, 7, points)
design = td.design_network(A, short, k=5, edge_weight=1)
td.draw_design(design, points, labels=False).set_title("Five shortcuts", fontsize=20)
plt.show()

# %%
# The result is a matrix of the same class and format, ready for the next step of a pipeline.

print(design)
print(repr(design.graph))
before, after = (sp.csgraph.shortest_path(M, unweighted=True).max() for M in (A, design.graph))
print(f"The longest of the shortest paths falls from {before:.0f} steps to {after:.0f}.")
