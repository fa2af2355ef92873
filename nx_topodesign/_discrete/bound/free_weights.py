"""This module bounds the decrease in J that any k edges can bring, at any weights.

It adapts the bound in `whole_edges`, with CCᵀ = Q + Lp R Lp. If a matrix V has ‖Vᵀξ‖² ≤ ξᵀRξ at
every candidate ξ, then each edge's control effort outweighs its term in that bound. Only the sum of
the k largest eigenvalues remains. See "The bound" in docs/method.md.
"""

import math
from functools import partial

import numpy as np

from ..._linalg.forms import QuadraticForm
from ..._linalg.laplacian import laplacian
from ..._linalg.spectral.modes import bound_rounding_of_form, compute_whole_spectrum
from ..._model.farthest import Scan
from ..._model.problem import Problem
from ..._support.arrays import Floats
from ..._support.progress import Tick
from .relaxation import Distances, Relaxation, descend_smooth

_WIDTHS = 0.1, 0.05, 0.03, 0.02, 0.01, 0.01, 0.005  # the width of softplus in each round
_STIFFNESS = 5.0  # the first penalty factor of the augmented Lagrangian, doubled in each round
_STEPS = 70  # the steps of L-BFGS in each round


def bound_gain_in_J(K: Floats, problem: Problem, k: int, unit: float, tick: Tick) -> float:
    """Return an upper bound on the decrease in J from any k of the problem's candidates.

    An augmented Lagrangian brings V close to feasible, and scaling then makes it feasible. K is the
    pseudoinverse of the graph's Laplacian, and `unit` is about the gain of one edge.
    """
    network, edges = problem.network, problem.pairs.listed()
    L = laplacian(network.W).toarray()
    M = network.Q.dense() + L @ (problem.R @ L)
    form = QuadraticForm(M.diagonal().copy(), M)
    relaxation = Relaxation(compute_whole_spectrum(K, form, network.n), k, unit)
    if not len(relaxation.root):  # rounding swamps every mode
        return math.inf
    distances, room = Distances(relaxation.coordinates, edges), problem.R.across(edges) / unit

    def make_feasible(z: Floats) -> Floats:
        """Scale z so that ‖Vᵀξ‖² ≤ ξᵀRξ holds at every candidate, even with rounding."""
        rounded_up = Scan(problem.pairs, 1.0, relaxation.coordinates @ z, 0.0).of(edges)
        return z / math.sqrt((rounded_up / room).max() * (1 + 1e-9))

    z, threshold = make_feasible(relaxation.root), np.array([1.0])
    multipliers, least = np.zeros(len(edges)), math.inf
    for round_, width in enumerate(_WIDTHS):
        stiffness = _STIFFNESS * 2**round_ * math.sqrt(room.mean())
        lagrangian = partial(
            _evaluate_lagrangian, relaxation, distances, room, multipliers, stiffness, width
        )
        z, threshold = descend_smooth(lagrangian, z, threshold, _STEPS)
        multipliers = np.maximum(multipliers + stiffness * (distances.at(z)[0] / room - 1), 0)
        least = min(least, relaxation.rank_term(make_feasible(z)))
        tick()
    return unit * least + bound_rounding_of_form(form, K)


def _evaluate_lagrangian(
    relaxation: Relaxation,
    distances: Distances,
    room: Floats,
    multipliers: Floats,
    stiffness: float,
    width: float,
    z: Floats,
    threshold: Floats,
) -> tuple[float, Floats, Floats]:
    """Return the augmented Lagrangian, and its gradients in z and in the threshold.

    The objective is the smoothed sum of eigenvalues, and the constraints are ‖Vᵀξ‖² ≤ `room`.
    """
    squares, slope_of = distances.at(z)
    force = np.maximum(multipliers + stiffness * (squares / room - 1), 0)
    rank, by_z, by_threshold = relaxation.smooth_rank_term(z, threshold[0], width)
    value = rank + float(force @ force) / (2 * stiffness)
    return value, by_z + slope_of(force / room), np.array([by_threshold])
