"""This package evaluates J, its derivatives and its certificate of optimality.

`point` defines the interface. `low_rank` implements it for a working set of a few edges,
`full_space` and `approximate` for all candidates by dense matrices, and `factored` for a sparse
list of candidates. The symbols are those of `_model.problem`.
"""
