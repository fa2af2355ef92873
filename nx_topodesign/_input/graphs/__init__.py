"""This package numbers the nodes of a networkx graph or a sparse matrix, and copies either."""
