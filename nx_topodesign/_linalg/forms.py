"""This module represents the state weight Q and the control weight R as quadratic forms.

Q says how much each node's deviation counts, and R how much its control effort counts. Without
leaders, only their action on the vectors that sum to zero matters. In the docstrings, M is the
matrix of a form, and ξ = eᵢ − eⱼ is the incidence vector of the edge (i, j).
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from .._support.arrays import EPS, Floats, Ints, marks
from .._support.edges import Edges

_SPARSE = 0.05  # the density up to which a sparse product beats BLAS


@dataclass(frozen=True)
class QuadraticForm:
    """A form is a positive semidefinite matrix M, stored in full only if it is not diagonal."""

    diagonal: Floats
    full: Floats | None = None

    @classmethod
    def uniform(cls, value: float, n: int) -> Self:
        return cls(np.full(n, value))

    @property
    def is_diagonal(self) -> bool:
        return self.full is None

    @property
    def is_stored_whole(self) -> bool:
        """Tell whether M is held as a dense n × n array."""
        return self.full is not None

    def with_leaders(self, leaders: Ints, n: int) -> "QuadraticForm":
        """Return the form on n nodes, with zeros in the rows and columns of the `leaders`.

        Leaders never deviate, so they do not count. Any nodes that are new must be among them.
        """
        is_follower, more = ~marks(leaders, n), (0, n - len(self.diagonal))
        full = (
            None
            if self.full is None
            else np.pad(self.full, more) * np.outer(is_follower, is_follower)
        )
        return QuadraticForm(np.pad(self.diagonal, more) * is_follower, full)

    def about_means(self, group: Ints) -> "QuadraticForm":
        """Return the form that applies M to each node's deviation from the mean of its `group`.

        No mean is subtracted from the nodes of group −1.
        """
        centring = Centred(np.ones(len(group)), group=group)
        if self.full is None:
            return Centred(self.diagonal, group=group)
        full = centring @ (centring @ self.full).T
        return QuadraticForm(full.diagonal().copy(), full)

    def is_definite(self, ground: Ints) -> bool:
        """Tell whether M is positive definite on the vectors that are zero on the `ground`.

        If the ground is empty, the test is on the vectors that sum to zero.
        """
        n, is_free = len(self.diagonal), ~marks(ground, len(self.diagonal))
        if self.full is None:
            return bool(np.count_nonzero(self.diagonal[is_free] == 0) <= (not len(ground)))
        size = abs(self.diagonal).mean()
        M = self.full[np.ix_(is_free, is_free)] + (0 if len(ground) else size / n)
        try:
            np.linalg.cholesky(M - 10 * n * EPS * size * np.eye(len(M)))
        except np.linalg.LinAlgError:
            return False
        return True

    def __bool__(self) -> bool:
        """Tell whether M may be other than zero. A matrix that is stored in full always may."""
        return self.full is not None or bool(self.diagonal.any())

    def __matmul__(self, X: Floats) -> Floats:
        return self.diagonal[:, None] * X if self.full is None else self.full @ X

    def on(self, S: Ints) -> "QuadraticForm":
        """Return the form whose matrix is the block of M on the nodes S."""
        return QuadraticForm(
            self.diagonal[S], None if self.full is None else self.full[np.ix_(S, S)]
        )

    @property
    def unit(self) -> float:
        """Return 1/√(the mean of the positive diagonal entries), or 1 if the form is zero.

        The control effort grows as R times a weight squared, so for R this is the natural scale of
        the new weights.
        """
        return float(self.diagonal[self.diagonal > 0].mean() ** -0.5) if self else 1.0

    @property
    def size(self) -> float:
        """Return an upper bound on uᵀMu, over all u whose entries lie between −1 and 1."""
        return float(abs(self.diagonal if self.full is None else self.full).sum())

    def dense(self) -> Floats:
        """Return M as a new dense array."""
        if self.full is not None:
            return self.full.copy()
        return np.diag(self.diagonal) if self.is_diagonal else self @ np.eye(len(self.diagonal))

    def root(self) -> "QuadraticForm":
        """Return the symmetric square root of M, as a form."""
        if self.is_diagonal:
            return QuadraticForm(np.sqrt(self.diagonal))
        values, vectors = np.linalg.eigh(self.dense())
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        return QuadraticForm(root.diagonal().copy(), root)

    def times_factor(self, X: Floats) -> Floats:
        """Return CX, where C is a fixed square matrix with M = CCᵀ."""
        return self._root @ X

    @cached_property
    def _root(self) -> "QuadraticForm":
        return self.root()

    def of_rows(self, U: Floats) -> Floats:
        """Return uᵀMu for each row u of U."""
        if self.is_diagonal:
            return U**2 @ self.diagonal
        return np.einsum("ij,ji->i", U, self @ U.T)

    def across(self, edges: Edges) -> Floats:
        """Return ξᵀMξ for the incidence vector ξ of each edge."""
        if self.full is None:
            return self.diagonal[edges.i] + self.diagonal[edges.j]
        return edges.across(self.full)

    def gram(self, edges: Edges) -> Floats:
        """Return the matrix of ξᵀMη, for the incidence vectors ξ and η of every two edges."""
        if self.full is not None:
            return edges.gram(self.full)
        i, j = edges.i[:, None], edges.j[:, None]
        at_i, at_j = ((end == edges.i).astype(float) - (end == edges.j) for end in (i, j))
        return self.diagonal[i] * at_i - self.diagonal[j] * at_j

    def between(self, rows: Ints, columns: Ints) -> Floats:
        """Return the matrix of ξᵀMξ, for each pair of a node in `rows` and a node in `columns`."""
        both = self.diagonal[rows, None] + self.diagonal[columns]
        return both if self.full is None else both - 2 * self.full[np.ix_(rows, columns)]

    def inner(self, X: Floats) -> float:
        """Return tr(MX) for a symmetric matrix X."""
        if self.is_diagonal:
            return float(self.diagonal @ X.diagonal())
        return float(np.trace(self @ X) if self.full is None else np.vdot(self.full, X))

    def sandwich(self, X: Floats, out: Floats | None = None) -> Floats:
        """Return XᵀMX, written to `out` if that is given."""
        if not self.is_diagonal:
            return np.matmul(X.T, self @ X, out=out)
        root = X if (self.diagonal == 1).all() else np.sqrt(self.diagonal)[:, None] * X
        return np.matmul(root.T, root, out=out)  # numpy sees the symmetry, and does half the work


@dataclass(frozen=True)
class Centred(QuadraticForm):
    """This form is Π·diag(diagonal)·Π, where Π subtracts from each node the mean of its `group`.

    Π leaves the nodes of group −1 as they are. The form measures each component of a graph about
    its own mean, whichever of its nodes is grounded.
    """

    group: Ints = field(kw_only=True)
    is_diagonal = False

    @cached_property
    def _members(self) -> sp.csr_array:
        """Return the indicator matrix with a row for each group and a column for each node."""
        nodes = np.flatnonzero(self.group >= 0)
        shape = self.group.max() + 1, len(self.group)
        return sp.csr_array((np.ones(len(nodes)), (self.group[nodes], nodes)), shape)

    def sums(self, X: Floats) -> Floats:
        """Return X with each row replaced by the sum over its node's group, or by 0 in group −1."""
        return self._members.T @ (self._members @ X)

    @cached_property
    def sizes(self) -> Floats:
        """Return the size of each node's group as a column, with 1 for the nodes of group −1."""
        return np.maximum(self.sums(np.ones((len(self.group), 1))), 1)

    def _centred(self, X: Floats) -> Floats:
        """Return ΠX, which is X less the means of the groups."""
        return X - self.sums(X) / self.sizes

    def __matmul__(self, X: Floats) -> Floats:
        """Return Π·diag(diagonal)·Π·X."""
        return self._centred(self.diagonal[:, None] * self._centred(X))

    def times_factor(self, X: Floats) -> Floats:
        """Return CX for the factor C = Π·diag(√diagonal), which has M = CCᵀ."""
        return self._centred(np.sqrt(self.diagonal)[:, None] * X)

    def of_rows(self, U: Floats) -> Floats:
        """Return uᵀMu for each row u of U, by subtracting the groups' means first."""
        return self.diagonal @ self._centred(U.T) ** 2

    @property
    def size(self) -> float:
        """Return an upper bound on uᵀMu for entries between −1 and 1, which centring can double."""
        return 4 * super().size

    def is_definite(self, ground: Ints) -> bool:
        """Tell whether M counts every deviation from a group's mean, or from the `ground`.

        Each group may have one node of weight zero, since the other nodes determine its deviation.
        Outside the groups, only the ground may have none.
        """
        unweighted_groups = self.group[
            (self.diagonal == 0) & ((self.group >= 0) | ~marks(ground, len(self.group)))
        ]
        return bool(
            (unweighted_groups >= 0).all()
            and len(np.unique(unweighted_groups)) == len(unweighted_groups)
        )


@dataclass(frozen=True)
class Demands(QuadraticForm):
    """This form is DDᵀ, and is stored as the `vectors` D.

    Each column of D is a *demand*, or flow: it says how much current enters at each node.
    """

    vectors: sp.csr_array = field(kw_only=True)
    is_diagonal = False

    @classmethod
    def of(cls, vectors: sp.sparray | Floats) -> Self:
        """Return the form DDᵀ for the matrix D of `vectors`."""
        D = sp.csr_array(vectors)
        return cls(D.multiply(D).sum(axis=1), vectors=D)

    @classmethod
    def none(cls, n: int) -> Self:
        """Return the zero form on n nodes, with which an engine spends no work on KQK."""
        return cls.of(np.empty((n, 0)))

    @cached_property
    def _quick(self) -> sp.csr_array | Floats:
        """Return the vectors as a sparse or a dense array, whichever multiplies faster."""
        D = self.vectors
        return D.toarray() if D.nnz > _SPARSE * D.shape[0] * D.shape[1] else D

    def with_leaders(self, leaders: Ints, n: int) -> "Demands":
        """Return the form on n nodes, in which no current enters at the `leaders`."""
        is_follower = sp.diags_array(1.0 - marks(leaders, n)).tocsr()[:, : len(self.diagonal)]
        return Demands.of(is_follower @ self.vectors)

    def about_means(self, group: Ints) -> "Demands":
        """Return the form whose demands each have their mean over every `group` subtracted."""
        return Demands.of(Centred(np.ones(len(group)), group=group) @ self.vectors.toarray())

    def is_definite(self, ground: Ints) -> bool:
        """Return False, since a few demands are never taken to count every deviation."""
        return False

    def __matmul__(self, X: Floats) -> Floats:
        return self._quick @ (self._quick.T @ X)

    def of_rows(self, U: Floats) -> Floats:
        """Return ‖Dᵀu‖² for each row u of U."""
        return ((self._quick.T @ U.T) ** 2).sum(axis=0)

    @property
    def size(self) -> float:
        """Return an upper bound on ‖Dᵀu‖², over all u whose entries lie between −1 and 1."""
        return float((abs(self.vectors).sum(axis=0) ** 2).sum())

    def inner(self, X: Floats) -> float:
        """Return tr(DᵀXD) for a symmetric matrix X."""
        return float(self.vectors.multiply((self._quick.T @ X).T).sum())

    def sandwich(self, X: Floats, out: Floats | None = None) -> Floats:
        """Return XᵀDDᵀX, written to `out` if that is given."""
        potentials = self._quick.T @ X
        return np.matmul(potentials.T, potentials, out=out)
