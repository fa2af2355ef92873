"""This package implements the engines, which do the linear algebra and search the candidates.

`dense` inverts the Laplacian. `sparse` uses sparse solves and a random sketch, and `choice` picks
one of the two. `_model.engine` defines their interface, and the terms base, violator and pricing.

Throughout, W is an adjacency matrix, K is the pseudoinverse of its Laplacian, Q is the state
weight, and ξ = eᵢ − eⱼ is the incidence vector of a pair. A field called `inverse` holds entries of
K, and one called `squared` holds those of KQK. A *source* is any object that supplies rows of both.
"""
