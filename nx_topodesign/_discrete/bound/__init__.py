"""This package proves bounds on how good any design of k edges can be.

`proof` is the entry point, and combines two kinds of bound. The *spectral bound* needs a connected
graph, and is in `whole_edges`, `free_weights` and `relaxation`. The *bound by relaxation* lets
links be built fractionally, and is in `fractional` and `any_aim`. See "The bound" and "The bound by
relaxation" in docs/method.md.

Lp is the Laplacian before edges are added, and K and P are the pseudoinverses before and after. Q
says how much each node's deviation counts. The *trace* is tr(QK) or tr(QP), which is twice the
coherence. A *whole edge* is built at a given weight or not at all. With *free weights* the
objective is J, which adds twice the control effort to the trace.
"""
