"""From every form of the arguments Q and R to a `Form`."""

import numbers
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import Form
from .._support.arrays import EPS, Ints, centred, marks
from .._support.memory import require_memory
from .checks import finite_floats, nonnegative, positive


def read_form(
    name: str, value: Any, nodes: list[Hashable], leaders: Ints, may_be_zero: bool = False
) -> Form:
    """With leaders it is a weight for each follower. A leader neither strays nor is steered."""
    if not len(leaders):
        return _read(name, value, nodes, may_be_zero)
    if isinstance(value, Mapping) and not sp.issparse(value):
        value = {**value, **dict.fromkeys((nodes[k] for k in leaders), 1.0)}
    form, follows = _read(name, value, nodes, may_be_zero, check=False), ~marks(leaders, len(nodes))
    if form.full is not None:
        raise ValueError(f"With leaders, {name} must be a number or a weight for each node.")
    weights = form.diagonal[follows]
    if (weights <= 0).any() and (weights.any() or not may_be_zero):
        raise ValueError(f"With leaders, {name} must be above 0 at every other node.")
    return Form(form.diagonal * follows)


def _read(
    name: str, value: Any, nodes: list[Hashable], may_be_zero: bool, check: bool = True
) -> Form:
    """None, a number, a dict of node weights or a matrix, which must be definite on 1⊥."""
    n = len(nodes)
    if value is None or isinstance(value, numbers.Number | str):
        number = nonnegative if may_be_zero else positive
        return Form.uniform(1.0 if value is None else number(name, value), n)
    if isinstance(value, Mapping) and not sp.issparse(value):
        if missing := [node for node in nodes if node not in value]:
            raise ValueError(f"{name} has no weight for node {missing[0]!r}. Give every node one.")
        weights = [value[node] for node in nodes]
        form = Form(finite_floats(weights, lambda k: f"{name} at node {nodes[k]!r}"))
    else:
        form = _read_matrix(name, value, n)
    if check and (form or not may_be_zero) and not _is_definite(form):
        raise ValueError(
            f"{name} must be positive definite on the vectors that sum to zero. Node weights must "
            "be at least 0, and only one may be 0."
        )
    return form


def _read_matrix(name: str, value: Any, n: int) -> Form:
    if sp.issparse(value) and value.shape == (n, n) and value.dtype.kind in "biuf":
        diagonal = value.diagonal().astype(float)
        if np.count_nonzero(diagonal[diagonal < np.inf] > 0) == value.count_nonzero():
            return Form(diagonal)
    if sp.issparse(value):
        require_memory(
            5.0 * np.prod(value.shape, dtype=float),
            f"A {name} that is not diagonal is stored in full, and so",
            "Give a weight for each node.",
        )
    try:
        M = np.asarray(value.toarray() if sp.issparse(value) else value)
        M = M.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, a dict by node, or a real matrix.") from None
    if M.shape != (n, n):
        raise ValueError(f"{name} has shape {M.shape}, and the graph needs ({n}, {n}).")
    if not np.isfinite(M).all():
        raise ValueError(f"{name} has entries that are not finite.")
    if abs(M - M.T).max() > 1e-10 * abs(M).max():
        raise ValueError(f"{name} must be symmetric.")
    diagonal = M.diagonal().copy()
    if np.count_nonzero(M) == np.count_nonzero(diagonal) and diagonal.min() >= 0:
        return Form(diagonal)
    M = centred((M + M.T) / 2)
    return Form(M.diagonal().copy(), M)


def _is_definite(form: Form) -> bool:
    diagonal, n = form.diagonal, len(form.diagonal)
    if form.full is None:
        return bool(diagonal.min() >= 0 and np.count_nonzero(diagonal) >= n - 1)
    size = abs(diagonal).mean()
    try:
        np.linalg.cholesky(form.full + size / n - 10 * n * EPS * size * np.eye(n))
    except np.linalg.LinAlgError:
        return False
    return True
