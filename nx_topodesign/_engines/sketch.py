"""K and KQK as products of thin matrices: the lowest modes as they are, and the rest at random.

ξᵀKQKξ is the squared length of √Q·Kξ, and ξᵀKξ is that of the currents √w·EᵀKξ. Random signs keep
such lengths to within √(2/p) for p columns (Johnson and Lindenstrauss; Spielman and Srivastava).
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._linalg.columns import Columns
from .._linalg.rows import Rows
from .._linalg.trace import Modes, orthonormal, signs
from .._support.arrays import EPS, Floats, Ints, blocks
from .._support.edges import Edges

_PAIRS = 4096  # whose rows stay in the cache


class Gram(NamedTuple):
    """A matrix that is about low·lowᵀ + rest·restᵀ. `own` is the diagonal of the second term."""

    low: Floats
    rest: Floats
    own: Floats

    @classmethod
    def of(cls, low: Floats, rest: Floats, degree: Floats, diagonal: Floats | None) -> "Gram":
        """With the exact `diagonal`, if that is known."""
        rest = np.ascontiguousarray(rest) / np.sqrt(max(rest.shape[1], 1))
        own = (
            _denoised(rest, degree) if diagonal is None else np.maximum(diagonal - _squares(low), 0)
        )
        return cls(low, rest, own)

    def on(self, nodes: Ints) -> "Gram":
        return Gram(*(part[nodes] for part in self))

    def diagonal(self, near: bool) -> Floats:
        """For pairs that are `near`, it keeps the errors that their inner products have too."""
        return _squares(self.low) + (_squares(self.rest) if near else self.own)

    def rows(self, rows: Ints, near: bool) -> Floats:
        """Between far nodes the second term is nothing but noise, which a search would seize on."""
        X = self.low[rows] @ self.low.T
        if near:
            X += self.rest[rows] @ self.rest.T
        else:
            X[np.arange(len(rows)), rows] += self.own[rows]
        return X

    def across(self, edges: Edges) -> Floats:
        parts = (edges[block] for block in blocks(len(edges), _PAIRS))
        sums = (sum(_squares(Z[e.i] - Z[e.j]) for Z in (self.low, self.rest)) for e in parts)
        return np.concatenate([[], *sums])


class Sketch(NamedTuple):
    """Of K, and of KQK."""

    inverse: Gram
    squared: Gram

    @classmethod
    def of(
        cls,
        K: Columns,
        W: sp.csr_array,
        modes: Modes,
        rng: np.random.Generator,
        diagonals: Rows | None,
        near: bool,
        probes: int,
    ) -> "Sketch":
        """Given the exact `diagonals`, only pairs that are `near` need the random part."""
        degree = abs(W).sum(axis=1)
        degree[degree == 0] = degree.max() or 1  # a leader may stand alone
        probes = probes if near or diagonals is None else 0
        inverse, squared = diagonals or (None, None)
        return cls(
            Gram.of(*_inverse(K, W, modes, probes, near, rng), degree, inverse),
            Gram.of(*_squared(K, modes, probes, near, rng), degree, squared),
        )

    def on(self, nodes: Ints) -> "Sketch":
        return Sketch(self.inverse.on(nodes), self.squared.on(nodes))


def _inverse(
    K: Columns, W: sp.csr_array, modes: Modes, probes: int, near: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The two thin factors of K: its low modes, and the potentials of random currents."""
    V, KV = modes
    values, vectors = np.linalg.eigh(V.T @ KV)
    kept = values > 100 * EPS * values.max()
    basis = vectors[:, kept] / np.sqrt(values[kept])
    low = KV @ basis
    if not probes:
        return low, np.empty((K.n, 0))
    upper = sp.triu(W).tocoo()
    E = Edges(upper.row, upper.col, upper.data).incidence(K.n)
    E = (E * np.sqrt(abs(upper.data))).tocsr()
    currents = [E @ signs(upper.nnz, 1, rng)[:, 0] for _ in range(probes)]
    rest = K.solve(np.array(currents).T, roughly=not near)
    rest -= low @ (basis.T @ (V.T @ rest))
    return low, rest


def _squared(
    K: Columns, modes: Modes, probes: int, near: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The two thin factors of KQK: its low modes, and K√Q on random signs."""
    root = K.Q.root()
    if root.full is None and np.ptp(root.diagonal) == 0:
        U, low = modes.V, modes.KV if root.diagonal[0] == 1 else root @ modes.KV
    else:
        U = orthonormal(root @ modes.V)
        low = K.solve(root @ U)
    if not probes:
        return low, np.empty((K.n, 0))
    noise = signs(K.n, probes, rng)
    noise -= U @ (U.T @ noise)
    return low, K.solve(root @ noise, roughly=not near)


def _squares(Z: Floats) -> Floats:
    return np.einsum("ij,ij->i", Z, Z)


def _denoised(Z: Floats, degree: Floats) -> Floats:
    """The rows' squared lengths, drawn towards what their degrees predict as far as they are noise.

    On a grid they differ by noise alone, and on a power grid hardly at all by it. How well the two
    halves of the columns agree tells which.
    """
    halves = np.array([_squares(Z[:, ::2]), _squares(Z[:, 1::2])])
    halves += EPS * halves.max() + np.finfo(float).tiny
    whole = np.log(halves.sum(axis=0))
    trend = np.column_stack([np.ones(len(Z)), np.log(degree)])
    logs = np.array([*np.log(halves), whole]).T
    fitted = trend @ np.linalg.lstsq(trend, logs, rcond=None)[0]
    first, second, scatter = (logs - fitted).T
    signal = np.clip(first @ second / max(scatter @ scatter, EPS), 0, 1)
    return np.exp(whole - (1 - signal) * scatter)
