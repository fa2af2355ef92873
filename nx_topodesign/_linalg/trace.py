"""An estimate of tr(QK): exact on the lowest modes, and by random signs on the rest.

That is Hutch++ (Meyer, Musco, Musco and Woodruff), with as many probes as its own error calls for.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from .._support.arrays import Floats
from .columns import Columns

_PROBES = 24  # at a time: enough for their variance to be a guide
_SIGMAS = 4  # standard errors that must fit within the tolerance


class Modes(NamedTuple):
    """An orthonormal V near the top eigenvectors of K, and KV."""

    V: Floats
    KV: Floats

    @classmethod
    def of(cls, K: Columns, count: int, rng: np.random.Generator) -> "Modes":
        start = rng.standard_normal((K.n, min(count, K.n - 1)))
        V = orthonormal(K.solve(start, roughly=True))
        return cls(V, K.solve(V))


def orthonormal(X: Floats) -> Floats:
    """A basis of the columns of X, which is overwritten."""
    return qr(X, mode="economic", overwrite_a=True, check_finite=False)[0] if X.size else X


def signs(rows: int, columns: int, rng: np.random.Generator) -> Floats:
    """Random entries of ±1."""
    return np.where(rng.integers(2, size=(columns, rows), dtype=bool), 1.0, -1.0).T


def estimate(K: Columns, modes: Modes, rtol: float, rng: np.random.Generator) -> float:
    """tr(QK) to within `rtol`, but for a chance of about one in a thousand."""
    V, samples = modes.V, np.empty(0)
    low = float(np.einsum("ij,ij->", V, K.Q @ modes.KV))
    while len(samples) < K.n:
        probes = signs(K.n, _PROBES, rng)
        probes -= V @ (V.T @ probes)
        samples = np.append(samples, np.einsum("ij,ij->j", probes, K.Q @ K.solve(probes)))
        trace, spread = low + float(samples.mean()), _SIGMAS * samples.std(ddof=1)
        if spread <= rtol * trace * np.sqrt(len(samples)):
            return trace
        if spread > rtol * trace * np.sqrt(K.n):  # more probes than there are columns
            break
    return K.trace
