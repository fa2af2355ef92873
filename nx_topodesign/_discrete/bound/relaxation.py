"""The search for a matrix V that proves a small gain. It decides how tight the bound is, not if.

With a `Spectrum`, V is `coordinates @ z`, which leaves the k largest squared singular values of
root − z, beside the bound on the rest. A sum of the k largest of anything is the least, over a
threshold t, of k·t + Σ max(value − t, 0), and softplus makes that smooth.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from ..._linalg.spectral.modes import Spectrum
from ..._support.arrays import Floats
from ..._support.edges import Edges
from ..._support.threads import one_thread_if_small


class Relaxation:
    """For k edges. Values are in units of `unit`, which is about what one edge can gain."""

    def __init__(self, spectrum: Spectrum, k: int, unit: float) -> None:
        self.k, self.unit = k, unit
        self.root, self._rest = spectrum.root / math.sqrt(unit), spectrum.rest / unit
        self.coordinates: Any = np.linalg.solve(spectrum.root.T, spectrum.potentials.T).T

    def _left(self, z: Floats) -> Floats:
        left = self.root.copy()
        left[:, : z.shape[1]] -= z
        return left

    def rank_term(self, z: Floats) -> float:
        """The sum of the k largest eigenvalues."""
        values = np.linalg.svd(self._left(z), compute_uv=False) ** 2
        return float(np.sort(np.append(values, np.full(self.k, self._rest)))[-self.k :].sum())

    def smooth_rank_term(
        self, z: Floats, threshold: float, width: float
    ) -> tuple[float, Floats, float]:
        """Its value, and its slopes in z and in the threshold."""
        left = self._left(z)
        values, vectors = np.linalg.eigh(left @ left.T)
        value, shares = softplus(np.append(values, np.full(self.k, self._rest)) - threshold, width)
        weighted = vectors * shares[: len(values)]
        slope = -2 * weighted @ (vectors.T @ left[:, : z.shape[1]])
        return self.k * threshold + value, slope, self.k - shares.sum()


def softplus(excess: Floats, width: float) -> tuple[float, Floats]:
    """The smooth sum of the positive parts, and its slopes."""
    return width * float(np.logaddexp(0, excess / width).sum()), expit(excess / width)


class Distances:
    """‖Vᵀξ‖² for some edges, as a function of z."""

    def __init__(self, coordinates: Floats, edges: Edges) -> None:
        nodes, self._local = edges.compact()
        self._X, self._E = coordinates[nodes], self._local.incidence(len(nodes))
        self._by_matrix = len(nodes) ** 2 < 30 * len(edges)

    def at(self, z: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The distances, and the map from a weight on each to their sum's slope in z."""
        V, edges = self._X @ z, self._local
        if self._by_matrix:
            return edges.across(V @ V.T), lambda w: 2 * self._X.T @ (edges.laplacian(w, len(V)) @ V)
        D = V[edges.i] - V[edges.j]
        return np.einsum("ij,ij->i", D, D), lambda w: 2 * self._X.T @ (self._E @ (w[:, None] * D))


def descend_smooth(
    function: Callable[[Floats, Floats], tuple[float, Floats, Floats]],
    z: Floats,
    thresholds: Floats,
    steps: int,
) -> tuple[Floats, Floats]:
    """L-BFGS on `function` of z and some thresholds, which returns its value and both slopes."""

    def flat(both: Floats) -> tuple[float, Floats]:
        value, by_z, by_thresholds = function(both[: z.size].reshape(z.shape), both[z.size :])
        return value, np.append(by_z, by_thresholds)

    with one_thread_if_small(0):
        options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-9}
        both = minimize(
            flat, np.append(z, thresholds), jac=True, method="L-BFGS-B", options=options
        ).x
    return both[: z.size].reshape(z.shape), both[z.size :]
