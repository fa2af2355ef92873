"""K and KQK as products of thin matrices: the lowest modes as they are, and the rest at random.

ξᵀKQKξ is the squared length of √Q·Kξ, and ξᵀKξ is that of the currents √w·EᵀKξ. Random signs keep
such lengths to within √(2/p) for p columns (Johnson and Lindenstrauss; Spielman and Srivastava).
"""

from typing import NamedTuple

import numpy as np

from .._linalg.cavity import local_diagonals
from .._linalg.columns import Columns
from .._linalg.rows import Rows
from .._linalg.spectral.trace import Modes, orthonormal, signs
from .._support.arrays import EPS, TINY, Floats, Ints, blocks, marks, thin_width
from .._support.edges import Edges

_CURRENTS = 8  # random ones, with a number for each edge, that are made at a time
_SIGMAS = 3.5  # of noise in the logarithm of a squared length, whose lower tail is twice as long


class Gram(NamedTuple):
    """A matrix that is about low·lowᵀ + rest·restᵀ. `own` is the diagonal of the second term."""

    low: Floats
    rest: Floats
    own: Floats

    @classmethod
    def of(cls, low: Floats, rest: Floats, diagonal: Floats | None, hints: list[Floats]) -> "Gram":
        """With the exact `diagonal`, or else with `hints` at how it varies."""
        rest /= np.sqrt(max(rest.shape[1], 1))
        if diagonal is None:
            return cls(low, rest, _denoised(rest, hints))
        return cls(low, rest, np.maximum(diagonal - _squares(low), 0))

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
        return edges.squared_distances(self.low) + edges.squared_distances(self.rest)


class Sketch(NamedTuple):
    """Of K, and of KQK."""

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
        """Given the exact `diagonals`, only pairs that are near need any `probes`."""
        of_inverse, of_squared = [degree := abs(K.W).sum(axis=1)], [degree]
        if diagonals is None and not K.plan.direct:
            local = local_diagonals(K.W, K.Q.diagonal, K.ground)
            of_inverse.append(local.inverse)
            of_squared.append(local.squared)
        inverse, squared = diagonals or (None, None)
        first = Gram.of(*_inverse(K, modes, probes, approximately, rng), inverse, of_inverse)
        if K.potentials is not None:
            return cls(first, Gram(K.potentials, np.empty((K.n, 0)), np.zeros(K.n)))
        return cls(
            first, Gram.of(*_squared(K, modes, probes, approximately, rng), squared, of_squared)
        )

    def on(self, nodes: Ints) -> "Sketch":
        return Sketch(self.inverse.on(nodes), self.squared.on(nodes))


def _inverse(
    K: Columns, modes: Modes, probes: int, approximately: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The two thin factors of K: its low modes, and the potentials of random currents."""
    basis = modes.whitening()
    low = modes.KV @ basis
    if not probes:
        return low, np.empty((K.n, 0))
    edges, currents = Edges.of_matrix(K.W), np.zeros((K.n, probes))
    E = (edges.incidence(K.n) * np.sqrt(abs(edges.cost))).tocsr()
    for run in blocks(probes, thin_width(2 * len(edges), _CURRENTS)):
        currents[:, run] = E @ signs(len(edges), run.stop - run.start, rng)
    rest = K.solve(currents, approximately)
    rest -= low @ (basis.T @ (modes.V.T @ rest))
    return low, rest


def _squared(
    K: Columns, modes: Modes, probes: int, approximately: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The two thin factors of KQK: its low modes, and K√Q on random signs."""
    Q, follows = K.Q, ~marks(K.ground, K.n)
    if Q.is_diagonal and np.ptp(Q.diagonal[follows]) == 0:
        U, low = modes.V, modes.KV if Q.diagonal.max() == 1 else Q.times_factor(modes.KV)
    else:
        U = orthonormal(Q.times_factor(modes.V))
        low = K.solve(Q.times_factor(U), approximately)
    if not probes:
        return low, np.empty((K.n, 0))
    noise = signs(K.n, probes, rng)
    noise -= U @ (U.T @ noise)
    return low, K.solve(Q.times_factor(noise), approximately)


def _squares(Z: Floats) -> Floats:
    return np.einsum("ij,ij->i", Z, Z)


def _denoised(Z: Floats, hints: list[Floats]) -> Floats:
    """The rows' squared lengths, drawn towards what the hints predict as far as they are noise.

    On a grid they differ by noise alone, and on a power grid hardly at all by it. How well the two
    halves of the columns agree tells which. No row is drawn farther than noise could have taken it.
    """
    halves = _squares(Z[:, ::2]), _squares(Z[:, 1::2])
    logs = np.array([_log(squares) for squares in (*halves, halves[0] + halves[1])])
    trend = np.array([np.ones(len(Z)), *map(_log, hints)])
    slopes = np.linalg.lstsq(trend @ trend.T, trend @ logs.T, rcond=1e-12)[0]
    first, second, scatter = logs - slopes.T @ trend
    signal = np.clip(first @ second / max(scatter @ scatter, EPS), 0, 1)
    farthest = _SIGMAS * np.sqrt(2 / Z.shape[1])
    return np.exp(logs[2] - np.clip((1 - signal) * scatter, -2 * farthest, farthest))


def _log(values: Floats) -> Floats:
    """A leader has a value of 0, which must not tilt a fit."""
    positive = values[values > 0]
    return np.log(np.maximum(values, positive.min() if len(positive) else TINY))
