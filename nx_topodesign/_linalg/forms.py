"""The state weight Q and the control weight R. Only their action on 1⊥ ever matters."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.edges import Edges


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
        """The block on the nodes S."""
        return Form(self.diagonal[S], None if self.full is None else self.full[np.ix_(S, S)])

    @property
    def unit(self) -> float:
        """The size of a weight whose effort is about 1, if this is R."""
        return float(self.diagonal[self.diagonal > 0].mean() ** -0.5) if self else 1.0

    @property
    def size(self) -> float:
        """The most that uᵀMu can be, where no entry of u is above 1 in size."""
        return float(abs(self.diagonal if self.full is None else self.full).sum())

    def dense(self) -> Floats:
        return np.diag(self.diagonal) if self.full is None else self.full.copy()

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

    def gram(self, edges: Edges) -> Floats:
        """ξᵀMη for every two edges."""
        if self.full is not None:
            return edges.gram(self.full)
        i, j = edges.i[:, None], edges.j[:, None]
        at_i, at_j = ((end == edges.i).astype(float) - (end == edges.j) for end in (i, j))
        return self.diagonal[i] * at_i - self.diagonal[j] * at_j

    def between(self, rows: Ints, columns: Ints) -> Floats:
        """ξᵀMξ from each of `rows` to each of `columns`."""
        both = self.diagonal[rows, None] + self.diagonal[columns]
        return both if self.full is None else both - 2 * self.full[np.ix_(rows, columns)]

    def inner(self, X: Floats) -> float:
        """tr(MX), for a symmetric X."""
        return float(self.diagonal @ X.diagonal() if self.full is None else np.vdot(self.full, X))

    def sandwich(self, X: Floats, out: Floats | None = None) -> Floats:
        """XᵀMX."""
        if self.full is not None:
            return np.matmul(X.T, self.full @ X, out=out)
        root = X if (self.diagonal == 1).all() else np.sqrt(self.diagonal)[:, None] * X
        return np.matmul(root.T, root, out=out)  # numpy sees the symmetry, and does half the work
