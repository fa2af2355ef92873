"""This package chooses the links of a round's pool, where a task has too many for one pool.

See "Proposers" in docs/method.md. Candidates come either as an explicit list, or as a rule such as
"any pair of nodes".
"""
