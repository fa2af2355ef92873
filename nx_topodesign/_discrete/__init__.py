"""A number of edges: greedy, local search, and trying every subset."""
