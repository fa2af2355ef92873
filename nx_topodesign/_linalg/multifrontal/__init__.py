"""A sparse factor by the multifrontal method (Duff and Reid), in numpy alone.

A *front* is a small dense network: some *pivots*, which are eliminated together, and their *border*
of nodes that go later. Fronts form a tree, and those of one depth and shape are stacked into a
*batch*, so that BLAS does the arithmetic and Python makes few calls.
"""
