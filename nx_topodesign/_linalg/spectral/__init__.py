"""This package computes a Laplacian's low modes, its determinant and its inverse's trace."""
