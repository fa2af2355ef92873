"""This module estimates tr(QK), where K is the inverse of the Laplacian and Q weighs the nodes.

The lowest modes are counted exactly, and the rest is sampled by *probes*, which are vectors of
random signs. The method is Nyström++ (Persson, Cortinovis and Kressner), with as many probes as the
required accuracy calls for.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ..._support.arrays import EPS, Floats, dot
from ..._support.progress import Progress
from ..columns import Columns

_PROBES = 32  # this many probes are drawn at a time, which is enough to estimate their variance
_SIGMAS = 4  # the number of standard errors that must fit within the tolerance
# From this tolerance up, approximate solves suffice, since a probe's error is the square of theirs.
_APPROXIMATE_RTOL = 5e-4


class Modes(NamedTuple):
    """The modes are orthonormal columns V near the top eigenvectors of K, with the product KV."""

    V: Floats
    KV: Floats

    @classmethod
    def of(cls, K: Columns, count: int, rng: np.random.Generator) -> "Modes":
        """Return about `count` modes, from one step of subspace iteration on random signs."""
        V = orthonormalize(K.solve(draw_signs(K.n, min(count, K.n - 1), rng), approximately=True))
        return cls(V, K.solve(V, approximately=True))

    def whitening(self) -> Floats:
        """Return the matrix T for which (KV·T)(KV·T)ᵀ is the Nyström approximation of K."""
        values, vectors = np.linalg.eigh(self.V.T @ self.KV)
        kept = values > 100 * EPS * values.max()
        return vectors[:, kept] / np.sqrt(values[kept])


def orthonormalize(X: Floats) -> Floats:
    """Return an orthonormal basis of the columns of X, which may be overwritten."""
    return qr(X, mode="economic", overwrite_a=True, check_finite=False)[0] if X.size else X


def draw_signs(rows: int, columns: int, rng: np.random.Generator) -> Floats:
    """Return a matrix whose entries are +1 or −1 at random."""
    return np.where(rng.integers(2, size=(rows, columns), dtype=bool), 1.0, -1.0)


def estimate(
    K: Columns, modes: Modes, rtol: float, rng: np.random.Generator, progress: Progress
) -> float | None:
    """Estimate tr(QK) to the relative tolerance `rtol`, which fails about once in a thousand times.

    The result is None if that would take more probes than K has columns.
    """
    low, samples = modes.KV @ modes.whitening(), np.empty(0)
    known = dot(low, K.Q @ low)
    approximately = rtol >= _APPROXIMATE_RTOL
    with progress.bar("trace", "blocks") as tick:
        while len(samples) < K.n:
            probes = K.Q.times_factor(draw_signs(K.n, _PROBES, rng))
            energies = np.einsum("ij,ij->j", probes, K.solve(probes, approximately))
            samples = np.append(samples, energies - ((low.T @ probes) ** 2).sum(axis=0))
            trace, spread = known + float(samples.mean()), _SIGMAS * samples.std(ddof=1)
            if spread <= rtol * trace * np.sqrt(len(samples)):
                return trace
            if spread > rtol * trace * np.sqrt(K.n):
                break
            tick()
    return None
