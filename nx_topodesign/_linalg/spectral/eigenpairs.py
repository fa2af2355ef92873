"""The lowest eigenvalues of a Laplacian, as the highest of its inverse."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from ..._support.warning import TRUSTED
from ..forms import QuadraticForm

ALL_MODES = 200  # nodes up to which a dense matrix gives them
_DEPTH = 3  # of the block Krylov space of a round
_ROUNDS = 12
_NULL = 1e-13  # of the inverse's highest eigenvalue: what is below belongs to the ground


class Eigenpairs(NamedTuple):
    """From the lowest up. No value is below the true one. `residual` is the first's, relatively."""

    values: Floats
    vectors: Floats
    residual: float

    @property
    def is_exact(self) -> bool:
        return self.residual <= TRUSTED


def lowest_eigenpairs(
    solve: Callable[[Floats], Floats],
    projector: QuadraticForm,
    count: int,
    start: Floats | None = None,
    rtol: float = TRUSTED,
) -> Eigenpairs:
    """At most so many, repeated ones too, on the vectors that the `projector` keeps."""
    n = len(projector.diagonal)

    def times(X: Floats) -> Floats:
        return projector @ solve(projector @ X)

    if n <= max(ALL_MODES, 2 * (_DEPTH + 1) * count):
        values, vectors = np.linalg.eigh(times(np.eye(n)))
        return _inverted(values[::-1][:count], vectors[:, ::-1][:, :count], 0.0)
    guess = np.random.default_rng(0).standard_normal((n, count))
    if start is not None:
        guess[:, : start.shape[1]] = start[:, :count]
    V = np.linalg.qr(times(guess))[0]
    KV = times(V)
    for _ in range(_ROUNDS):
        basis, images = V, KV
        for _ in range(_DEPTH):
            new = _beside(basis, images[:, -count:])
            basis, images = np.hstack([basis, new]), np.hstack([images, times(new)])
        values, turn = np.linalg.eigh(basis.T @ images)
        values, turn = values[::-1][:count], turn[:, ::-1][:, :count]
        V, KV = basis @ turn, images @ turn
        if (residual := float(np.linalg.norm(KV[:, 0] / values[0] - V[:, 0]))) <= rtol:
            break
    return _inverted(values, V, residual)


def _beside(basis: Floats, X: Floats) -> Floats:
    """Orthonormal columns that extend it. The second pass is for those that lay within it."""
    for _ in range(2):
        X = X - basis @ (basis.T @ X)
        sizes, turn = np.linalg.eigh(X.T @ X)
        X = X @ (turn / np.sqrt(sizes)) if sizes[0] > 1e-12 * sizes[-1] else np.linalg.qr(X)[0]
    return X


def _inverted(values: Floats, vectors: Floats, residual: float) -> Eigenpairs:
    kept = values > _NULL * values[0]
    return Eigenpairs(1 / values[kept], vectors[:, kept], residual)
