"""The state weight Q and the control weight R. Only their action on 1⊥ ever matters."""

import numbers
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from ._arrays import EPS, Edges, Floats, Ints
from ._checks import finite_floats, nonnegative, positive
from ._engines.memory import require_memory


@dataclass(frozen=True)
class Form:
    """A symmetric matrix, which is stored in full only if it is not diagonal."""

    diagonal: Floats
    full: Floats | None = None

    @classmethod
    def uniform(cls, value: float, n: int) -> Self:
        return cls(np.full(n, value))

    def __bool__(self) -> bool:
        return self.full is not None or bool(self.diagonal.any())

    def __matmul__(self, X: Floats) -> Floats:
        return self.diagonal[:, None] * X if self.full is None else self.full @ X

    def on(self, S: Ints) -> "Form":
        return Form(self.diagonal[S], None if self.full is None else self.full[np.ix_(S, S)])

    def columns(self, S: Ints) -> Floats:
        if self.full is not None:
            return self.full[:, S]
        columns = np.zeros((len(self.diagonal), len(S)))
        columns[S, np.arange(len(S))] = self.diagonal[S]
        return columns

    def dense(self) -> Floats:
        return self.columns(np.arange(len(self.diagonal)))

    def root(self) -> "Form":
        """The symmetric square root."""
        if self.full is None:
            return Form(np.sqrt(self.diagonal))
        values, vectors = np.linalg.eigh(self.full)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        return Form(root.diagonal().copy(), root)

    def across(self, edges: Edges) -> Floats:
        """ξᵀMξ for every edge."""
        if self.full is None:
            return self.diagonal[edges.i] + self.diagonal[edges.j]
        return edges.across(self.full)

    def between(self, rows: Ints, columns: Ints) -> Floats:
        """ξᵀMξ from each of `rows` to each of `columns`."""
        both = self.diagonal[rows, None] + self.diagonal[columns]
        return both if self.full is None else both - 2 * self.full[np.ix_(rows, columns)]

    def inner(self, X: Floats) -> float:
        """tr(MX), for a symmetric X."""
        return float(self.diagonal @ X.diagonal() if self.full is None else np.vdot(self.full, X))

    def sandwich(self, X: Floats) -> Floats:
        """XᵀMX."""
        if self.full is not None:
            return X.T @ (self.full @ X)
        root = X if (self.diagonal == 1).all() else np.sqrt(self.diagonal)[:, None] * X
        return root.T @ root  # numpy sees the symmetry, and does half the work


def read_form(name: str, value: Any, nodes: list[Hashable], may_be_zero: bool = False) -> Form:
    """None, a number, a dict of node weights or a matrix, which must be definite on 1⊥."""
    n = len(nodes)
    if value is None or isinstance(value, numbers.Number | str):
        check = nonnegative if may_be_zero else positive
        return Form.uniform(1.0 if value is None else check(name, value), n)
    if isinstance(value, Mapping) and not sp.issparse(value):
        if missing := [node for node in nodes if node not in value]:
            raise ValueError(f"{name} has no weight for node {missing[0]!r}. Give every node one.")
        weights = [value[node] for node in nodes]
        form = Form(finite_floats(weights, lambda k: f"{name} at node {nodes[k]!r}"))
    else:
        form = _read_matrix(name, value, n)
    if (form or not may_be_zero) and not _is_definite(form):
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


def centred(M: Floats) -> Floats:
    """ΠMΠ for a symmetric M, in place."""
    mean = M.mean(axis=0)
    mean -= mean.mean() / 2
    M -= mean
    M -= mean[:, None]
    return M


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
