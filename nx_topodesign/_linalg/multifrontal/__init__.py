"""This package factors a sparse Laplacian by the multifrontal method (Duff and Reid), in numpy.

A *front* is a small dense network. Its *members* are some *pivots*, which are eliminated together,
and their *border* of neighbours that are eliminated later. The fronts form a tree, in which each
passes what is left of it to its parent. Fronts of the same depth and a similar shape are stacked
into a *batch*, so that BLAS does the arithmetic and Python makes few calls.
"""
