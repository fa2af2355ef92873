"""This package holds the methods for the convex problem, and the routines that they share.

Each method is a generator that takes a starting `Point` and yields its iterates. The *slope* is the
gradient of J in the weights, and the *curvature* is the diagonal of its Hessian H.
"""
