"""An estimate of tr(QK): exact on the lowest modes, and by random signs on the rest.

That is Nyström++ (Persson, Cortinovis and Kressner), with as many probes as its error calls for.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ..._support.arrays import EPS, Floats, dot
from ..._support.progress import Progress
from ..columns import Columns

_PROBES = 32  # at a time: enough for their variance to be a guide
_SIGMAS = 4  # standard errors that must fit within the tolerance
_APPROXIMATE_RTOL = (
    5e-4  # from which rough solves do, since a probe's error is the square of theirs
)


class Modes(NamedTuple):
    """An orthonormal V near the top eigenvectors of K, and KV."""

    V: Floats
    KV: Floats

    @classmethod
    def of(cls, K: Columns, count: int, rng: np.random.Generator) -> "Modes":
        V = orthonormal(K.solve(signs(K.n, min(count, K.n - 1), rng), approximately=True))
        return cls(V, K.solve(V, approximately=True))

    def whitening(self) -> Floats:
        """The matrix T with which K is about (KV·T)(KV·T)ᵀ on these modes."""
        values, vectors = np.linalg.eigh(self.V.T @ self.KV)
        kept = values > 100 * EPS * values.max()
        return vectors[:, kept] / np.sqrt(values[kept])


def orthonormal(X: Floats) -> Floats:
    """A basis of the columns of X, which is overwritten."""
    return qr(X, mode="economic", overwrite_a=True, check_finite=False)[0] if X.size else X


def signs(rows: int, columns: int, rng: np.random.Generator) -> Floats:
    """Random entries of ±1."""
    return np.where(rng.integers(2, size=(rows, columns), dtype=bool), 1.0, -1.0)


def estimate(
    K: Columns, modes: Modes, rtol: float, rng: np.random.Generator, progress: Progress
) -> float | None:
    """tr(QK) to within `rtol`, but for a chance of about one in a thousand.

    None if that would take more probes than K has columns.
    """
    low, samples = modes.KV @ modes.whitening(), np.empty(0)
    known = dot(low, K.Q @ low)
    approximately = rtol >= _APPROXIMATE_RTOL
    with progress.bar("trace", "blocks") as tick:
        while len(samples) < K.n:
            probes = K.Q.times_factor(signs(K.n, _PROBES, rng))
            energies = np.einsum("ij,ij->j", probes, K.solve(probes, approximately))
            samples = np.append(samples, energies - ((low.T @ probes) ** 2).sum(axis=0))
            trace, spread = known + float(samples.mean()), _SIGMAS * samples.std(ddof=1)
            if spread <= rtol * trace * np.sqrt(len(samples)):
                return trace
            if spread > rtol * trace * np.sqrt(K.n):
                break
            tick()
    return None
