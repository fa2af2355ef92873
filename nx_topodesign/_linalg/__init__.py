"""Laplacian algebra that knows nothing of design."""
