"""This module approximates K and KQK by products of matrices with few columns.

K is the pseudoinverse of the Laplacian. Its part on the Laplacian's lowest eigenvectors, the *low
modes*, is kept as it is. The rest is projected on random vectors, which are called *probes*.

For a pair with the incidence vector ξ, ξᵀKQKξ is the squared length of √Q·Kξ. Likewise ξᵀKξ is that
of √w·EᵀKξ, where E and w are the incidence matrix and the weights of the graph's edges. Projecting
on p vectors of random signs keeps such squared lengths to a relative error of about √(2/p) (Johnson
and Lindenstrauss; Spielman and Srivastava). See "The sketch" in docs/method.md.
"""

from typing import NamedTuple

import numpy as np

from .._linalg.cavity import estimate_diagonals
from .._linalg.columns import Columns
from .._linalg.rows import Rows
from .._linalg.spectral.trace import Modes, draw_signs, orthonormalize
from .._support.arrays import EPS, TINY, Floats, Ints, blocks, marks, thin_width
from .._support.edges import Edges

_CURRENTS = 8  # the most random currents that are made at a time. Each has an entry for each edge
# How many standard deviations noise may move the logarithm of a squared length. Its lower tail is
# taken to be twice as long.
_SIGMAS = 3.5


class Gram(NamedTuple):
    """This tuple approximates a matrix by low·lowᵀ + rest·restᵀ.

    `low` comes from the low modes, and `rest` from the probes. `own` is the best available value of
    the second term's diagonal. Methods take `near=True` for pairs whose ends are close together.
    """

    low: Floats
    rest: Floats
    own: Floats

    @classmethod
    def of(cls, low: Floats, rest: Floats, diagonal: Floats | None, hints: list[Floats]) -> "Gram":
        """Build the approximation from its two factors, scaling `rest` in place.

        `own` comes from the matrix's exact `diagonal` if that is given. Otherwise it is estimated
        with the help of `hints`, which are vectors that predict how the diagonal varies from node
        to node.
        """
        rest /= np.sqrt(max(rest.shape[1], 1))
        if diagonal is None:
            return cls(low, rest, _denoise_lengths(rest, hints))
        return cls(low, rest, np.maximum(diagonal - _sum_row_squares(low), 0))

    def on(self, nodes: Ints) -> "Gram":
        """Return the approximation restricted to these nodes."""
        return Gram(*(part[nodes] for part in self))

    def diagonal(self, near: bool) -> Floats:
        """Return the diagonal of the approximation.

        For `near` pairs it is computed from `rest`, so that its errors cancel against those of the
        inner products.
        """
        return _sum_row_squares(self.low) + (_sum_row_squares(self.rest) if near else self.own)

    def rows(self, rows: Ints, near: bool) -> Floats:
        """Return these rows of the approximation.

        Unless the pairs are `near`, the second term is kept only on the diagonal. Between far nodes
        it is nothing but noise, which a search would mistake for a gain.
        """
        X = self.low[rows] @ self.low.T
        if near:
            X += self.rest[rows] @ self.rest.T
        else:
            X[np.arange(len(rows)), rows] += self.own[rows]
        return X

    def across(self, edges: Edges) -> Floats:
        """Estimate ξᵀMξ for each of these edges, where M is the matrix that is approximated."""
        return edges.squared_distances(self.low) + edges.squared_distances(self.rest)


class Sketch(NamedTuple):
    """A sketch holds approximations to K, as `inverse`, and to KQK, as `squared`."""

    inverse: Gram
    squared: Gram

    @classmethod
    def of(
        cls,
        K: Columns,
        modes: Modes,
        rng: np.random.Generator,
        diagonals: Rows | None,
        probes: int,
        approximately: bool,
    ) -> "Sketch":
        """Build a sketch from the low `modes` and this many random `probes`.

        If the exact `diagonals` are given, probes are needed only for pairs whose ends are close
        together. With `approximately`, the solves need only a few correct digits.
        """
        inverse_hints, squared_hints = [degree := abs(K.W).sum(axis=1)], [degree]
        if diagonals is None and not K.plan.direct:
            local = estimate_diagonals(K.W, K.Q.diagonal, K.ground)
            inverse_hints.append(local.inverse)
            squared_hints.append(local.squared)
        inverse, squared = diagonals or (None, None)
        first = Gram.of(
            *_sketch_inverse(K, modes, probes, approximately, rng), inverse, inverse_hints
        )
        if K.potentials is not None:
            return cls(first, Gram(K.potentials, np.empty((K.n, 0)), np.zeros(K.n)))
        return cls(
            first,
            Gram.of(*_sketch_squared(K, modes, probes, approximately, rng), squared, squared_hints),
        )

    def on(self, nodes: Ints) -> "Sketch":
        """Return the sketch restricted to these nodes."""
        return Sketch(self.inverse.on(nodes), self.squared.on(nodes))


def _sketch_inverse(
    K: Columns, modes: Modes, probes: int, approximately: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the two thin factors of K: its low modes, and the potentials of random currents."""
    basis = modes.whitening()
    low = modes.KV @ basis
    if not probes:
        return low, np.empty((K.n, 0))
    edges, currents = Edges.of_matrix(K.W), np.zeros((K.n, probes))
    E = (edges.incidence(K.n) * np.sqrt(abs(edges.cost))).tocsr()
    for run in blocks(probes, thin_width(2 * len(edges), _CURRENTS)):
        currents[:, run] = E @ draw_signs(len(edges), run.stop - run.start, rng)
    rest = K.solve(currents, approximately)
    rest -= low @ (basis.T @ (modes.V.T @ rest))
    return low, rest


def _sketch_squared(
    K: Columns, modes: Modes, probes: int, approximately: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the two thin factors of KQK: its low modes, and K√Q times random signs."""
    Q, follows = K.Q, ~marks(K.ground, K.n)
    if Q.is_diagonal and np.ptp(Q.diagonal[follows]) == 0:
        U, low = modes.V, modes.KV if Q.diagonal.max() == 1 else Q.times_factor(modes.KV)
    else:
        U = orthonormalize(Q.times_factor(modes.V))
        low = K.solve(Q.times_factor(U), approximately)
    if not probes:
        return low, np.empty((K.n, 0))
    noise = draw_signs(K.n, probes, rng)
    noise -= U @ (U.T @ noise)
    return low, K.solve(Q.times_factor(noise), approximately)


def _sum_row_squares(Z: Floats) -> Floats:
    return np.einsum("ij,ij->i", Z, Z)


def _denoise_lengths(Z: Floats, hints: list[Floats]) -> Floats:
    """Estimate the true squared length of each row of Z, whose columns are random projections.

    The measured lengths are shrunk towards a regression on the `hints`, to the extent that their
    deviations from it are noise. On a grid the deviations are all noise, and on a power grid hardly
    any are. The agreement between the two halves of the columns tells these cases apart. No length
    is moved farther than noise could have moved it.
    """
    halves = _sum_row_squares(Z[:, ::2]), _sum_row_squares(Z[:, 1::2])
    logs = np.array([_take_clipped_log(squares) for squares in (*halves, halves[0] + halves[1])])
    trend = np.array([np.ones(len(Z)), *map(_take_clipped_log, hints)])
    slopes = np.linalg.lstsq(trend @ trend.T, trend @ logs.T, rcond=1e-12)[0]
    first, second, scatter = logs - slopes.T @ trend
    signal = np.clip(first @ second / max(scatter @ scatter, EPS), 0, 1)
    farthest = _SIGMAS * np.sqrt(2 / Z.shape[1])
    return np.exp(logs[2] - np.clip((1 - signal) * scatter, -2 * farthest, farthest))


def _take_clipped_log(values: Floats) -> Floats:
    """Return the logarithms of the values, after raising any zeros to the least positive value.

    A leader has a value of 0, which must not distort a regression.
    """
    positive = values[values > 0]
    return np.log(np.maximum(values, positive.min() if len(positive) else TINY))
