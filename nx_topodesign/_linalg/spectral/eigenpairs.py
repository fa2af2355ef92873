"""This module finds the lowest eigenvalues of a Laplacian, as the highest ones of its inverse."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from ..._support.warning import TRUSTED
from ..forms import QuadraticForm

ALL_MODES = 200  # up to this many nodes, all eigenpairs are taken from a dense matrix
_DEPTH = 3  # the number of blocks by which each round extends the Krylov space
# The most rounds of the restarted block Krylov method. A good design for λ₂ has many nearly equal
# low eigenvalues, which take many rounds to tell apart.
_ROUNDS = 30
# An eigenvalue of the inverse below this fraction of its highest counts as zero, and belongs to the
# ground.
_NULL = 1e-13


class Eigenpairs(NamedTuple):
    """This tuple holds eigenvalues of a Laplacian in ascending order, and their eigenvectors.

    No value is below the true one. `residual` is the relative residual of the first pair.
    """

    values: Floats
    vectors: Floats
    residual: float

    @property
    def is_exact(self) -> bool:
        return self.residual <= TRUSTED


def find_lowest_eigenpairs(
    solve: Callable[[Floats], Floats],
    projector: QuadraticForm,
    count: int,
    start: Floats | None = None,
    rtol: float = TRUSTED,
) -> Eigenpairs:
    """Return up to `count` of the lowest eigenpairs, with repeated eigenvalues included.

    `solve` multiplies by the inverse of the Laplacian, and the eigenvectors are sought in the range
    of the `projector`. The iteration begins from the columns of `start`, if any, and stops once the
    residual of the first pair is at most `rtol`.
    """
    n = len(projector.diagonal)

    def times(X: Floats) -> Floats:
        """Multiply X by the inverse of the Laplacian, projected on both sides."""
        return projector @ solve(projector @ X)

    if n <= max(ALL_MODES, 2 * (_DEPTH + 1) * count):
        values, vectors = np.linalg.eigh(times(np.eye(n)))
        return _invert_eigenvalues(values[::-1][:count], vectors[:, ::-1][:, :count], 0.0)
    guess = np.random.default_rng(0).standard_normal((n, count))
    if start is not None:
        guess[:, : start.shape[1]] = start[:, :count]
    V = np.linalg.qr(times(guess))[0]
    KV = times(V)
    for _ in range(_ROUNDS):
        # Extend the vectors to a block Krylov basis, and restart from its best Ritz vectors.
        basis, images = V, KV
        for _ in range(_DEPTH):
            new = _extend_basis(basis, images[:, -count:])
            basis, images = np.hstack([basis, new]), np.hstack([images, times(new)])
        values, rotation = np.linalg.eigh(basis.T @ images)
        values, rotation = values[::-1][:count], rotation[:, ::-1][:, :count]
        V, KV = basis @ rotation, images @ rotation
        if (residual := float(np.linalg.norm(KV[:, 0] / values[0] - V[:, 0]))) <= rtol:
            break
    return _invert_eigenvalues(values, V, residual)


def _extend_basis(basis: Floats, X: Floats) -> Floats:
    """Return orthonormal columns that extend the orthonormal `basis` in the directions of X.

    The second pass is needed for columns of X that lie almost within the span of the basis.
    """
    for _ in range(2):
        X = X - basis @ (basis.T @ X)
        sizes, rotation = np.linalg.eigh(X.T @ X)
        X = X @ (rotation / np.sqrt(sizes)) if sizes[0] > 1e-12 * sizes[-1] else np.linalg.qr(X)[0]
    return X


def _invert_eigenvalues(values: Floats, vectors: Floats, residual: float) -> Eigenpairs:
    """Return the Laplacian's eigenpairs, given those of its inverse in descending order."""
    kept = values > _NULL * values[0]
    return Eigenpairs(1 / values[kept], vectors[:, kept], residual)
