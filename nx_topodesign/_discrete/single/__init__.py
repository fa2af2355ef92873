"""This package computes how the coherence changes when a single edge is added or removed.

K is the pseudoinverse of the Laplacian, and the *trace* tr(QK) is twice the coherence. For a pair
of nodes with the incidence vector ξ, r = ξᵀKξ is the effective resistance, and q = ξᵀKQKξ is the
rate at which weight on that pair decreases the trace.
"""
