"""This module holds the tools to search for the matrix V of the spectral bound.

The bound in `whole_edges` is valid for any V, so the search affects only how tight it is. V is
written as `coordinates @ z` in the low modes of a `Spectrum`. The bound's *rank term* is then the
sum of the k largest squared singular values of root − z, where the spectrum's bound on the other
modes also competes for those k places.

The sum of the k largest of some values is the minimum, over a threshold t, of
k·t + Σ max(value − t, 0). Replacing the maximum by softplus makes that smooth.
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
    """A relaxation evaluates the rank term of the spectral bound for k edges, as a function of z.

    Its values are in multiples of `unit`, which is about the gain of one edge.
    """

    def __init__(self, spectrum: Spectrum, k: int, unit: float) -> None:
        self.k, self.unit = k, unit
        self.root, self._rest = spectrum.root / math.sqrt(unit), spectrum.rest / unit
        self.coordinates: Any = np.linalg.solve(spectrum.root.T, spectrum.potentials.T).T

    def _subtract_from_root(self, z: Floats) -> Floats:
        """Return root − z, where z is padded with columns of zeros."""
        left = self.root.copy()
        left[:, : z.shape[1]] -= z
        return left

    def rank_term(self, z: Floats) -> float:
        """Bound the sum of the k largest eigenvalues of (KC − V)ᵀLp(KC − V) at this z."""
        values = np.linalg.svd(self._subtract_from_root(z), compute_uv=False) ** 2
        return float(np.sort(np.append(values, np.full(self.k, self._rest)))[-self.k :].sum())

    def smooth_rank_term(
        self, z: Floats, threshold: float, width: float
    ) -> tuple[float, Floats, float]:
        """Return the smoothed rank term, and its gradients in z and in the threshold."""
        left = self._subtract_from_root(z)
        values, vectors = np.linalg.eigh(left @ left.T)
        value, slopes = softplus(np.append(values, np.full(self.k, self._rest)) - threshold, width)
        weighted = vectors * slopes[: len(values)]
        slope = -2 * weighted @ (vectors.T @ left[:, : z.shape[1]])
        return self.k * threshold + value, slope, self.k - slopes.sum()


def softplus(excess: Floats, width: float) -> tuple[float, Floats]:
    """Return Σ max(excess, 0), smoothed over this `width`, and its gradient."""
    return width * float(np.logaddexp(0, excess / width).sum()), expit(excess / width)


class Distances:
    """This class evaluates ‖Vᵀξ‖² for the incidence vectors ξ of some edges, as a function of z.

    V is `coordinates @ z`.
    """

    def __init__(self, coordinates: Floats, edges: Edges) -> None:
        nodes, self._local = edges.compact()
        self._X, self._E = coordinates[nodes], self._local.incidence(len(nodes))
        self._by_matrix = len(nodes) ** 2 < 30 * len(edges)

    def at(self, z: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Return ‖Vᵀξ‖² for each edge, and a function for gradients.

        That function takes a weight for each edge, and returns the gradient in z of the weighted
        sum.
        """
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
    """Minimize `function` over z and the thresholds by L-BFGS, and return both.

    `function` returns its value, its gradient in z, and its gradient in the thresholds.
    """

    def evaluate(both: Floats) -> tuple[float, Floats]:
        """Evaluate `function` on z and the thresholds joined in one vector, as scipy needs."""
        value, by_z, by_thresholds = function(both[: z.size].reshape(z.shape), both[z.size :])
        return value, np.append(by_z, by_thresholds)

    with one_thread_if_small(0):
        options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-9}
        both = minimize(
            evaluate, np.append(z, thresholds), jac=True, method="L-BFGS-B", options=options
        ).x
    return both[: z.size].reshape(z.shape), both[z.size :]
