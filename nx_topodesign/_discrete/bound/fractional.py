"""This module bounds an objective by a relaxation in which links may be built fractionally.

A *fractional solution* z builds each link to a fraction between 0 and 1, within the constraints.
Each objective is convex in z. So its slopes g at any z give a bound on every design, through the
maximum of gᵀz within the constraints. Multiplicative steps z ← z·(g / price)ᵖ lead to the z at
which that bound is tight.

The bound needs no connected graph, and respects every constraint except `no_bridges`. Below, P is
the pseudoinverse of the Laplacian at z, and L′ is the Laplacian of any design. See "The bound by
relaxation" in docs/method.md.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from ..._linalg.forms import Demands
from ..._linalg.rows import NOISE
from ..._linalg.spectral.eigenpairs import find_lowest_eigenpairs
from ..._linalg.spectral.modes import bound_rounding_of_form
from ..._model.engine import Engine
from ..._support import work
from ..._support.arrays import NO_NODES, TINY, Floats, dot, with_int32
from ..._support.edges import Edges
from ..._support.progress import Tick
from ..task import Task

FEWEST_STEPS, _MOST_STEPS = 30, 300  # the limits on the number of multiplicative steps
_SCALINGS = 6  # how often the prices are adjusted in one step
# Every link is built to at least this fraction, which keeps the graph connected.
_LEAST_FRACTION = 1e-7
_TIGHT = 5e-4  # the steps end once the bound is within this fraction of the relaxation's value
_SAFETY = 1e-7  # the relative margin for rounding errors
_PROGRAM = 20_000  # the most links in the linear program, whose prices then serve for all links


class Tangent(NamedTuple):
    """A tangent linearizes an objective at a fractional solution.

    It holds the objective's `value` and the `slopes` g of the links. The bound depends on a design
    z through `fixed` + gᵀz, where `fixed` is the part that the fixed network contributes.
    """

    value: float
    slopes: Floats
    fixed: float


class Relaxed(ABC):
    """This is the base class for the relaxation of one objective.

    All its bounds are lower bounds, so an objective that is maximized is negated.
    """

    power: float  # the exponent p of a multiplicative step

    def __init__(self, task: Task) -> None:
        self.task, self.network, self.links = task, task.network, task.all_links
        self.kind = task.network.kind.for_rounds(
            task.network.W, self.links, self.links.weight, task.network.leaders
        )

    def engine_at(self, z: Floats, needs_Q: bool) -> Engine:
        """Return an engine for the network with each link built to its fraction in z.

        Unless `needs_Q` is set, the engine has Q = 0, which saves its work on KQK.
        """
        network = self.network
        Q = network.Q if needs_Q else Demands.none(network.n)
        return self.kind(
            network.adjacency_with(self.links, z * self.links.weight), Q, network.leaders
        )

    @abstractmethod
    def tangent(self, z: Floats, rigorously: bool) -> Tangent | None:
        """Return the tangent at z, or None if the engine cannot compute it exactly.

        With `rigorously`, the tangent allows for all rounding errors, so that its bound is a proof.
        """

    @abstractmethod
    def lowest(self, tangent: Tangent, most: float) -> float:
        """Return the tangent's lower bound, given that gᵀz is at most `most` for every design."""

    def choose_tangent(self, step: Tangent) -> Tangent:
        """Return the tangent from which to take the bound, given that of the latest step."""
        return step

    def tolerance(self, value: float) -> float:
        """Return how close a bound must be to the relaxation's `value` for the steps to end."""
        return _TIGHT * abs(value)


class RelaxedTrace(Relaxed):
    """This relaxation bounds the trace, which is twice the coherence.

    By the Cauchy-Schwarz inequality, tr(QL′⁺)·tr(PQP·L′) is at least tr(QP)².
    """

    power = 0.5

    def tangent(self, z: Floats, rigorously: bool) -> Tangent | None:
        """Return the trace at z, with the slope w·ξᵀPQPξ of each link of the weight w.

        With `rigorously`, each term is moved by its rounding error in the direction that weakens
        the bound.
        """
        if not (engine := self.engine_at(z, needs_Q=True)).is_exact:
            return None
        w, trace = self.links.weight, engine.blocks(NO_NODES).trace
        if not rigorously:
            g = w * abs(engine.estimate_across(self.links).squared)
            return Tangent(trace, g, trace - dot(g, z))
        q, _, _, noise = engine.across(self.links)
        assert noise is not None
        error = (_SAFETY + NOISE * engine.noise * self.network.n) * trace
        if engine.inverts:
            error += bound_rounding_of_form(
                self.network.Q, engine.blocks(np.arange(self.network.n)).A
            )
        fixed = trace + error - dot(w * (q - NOISE * noise), z)
        return Tangent(max(trace - error, 0), w * (abs(q) + NOISE * noise), fixed)

    def lowest(self, tangent: Tangent, most: float) -> float:
        """Return tr(QP)² divided by the largest tr(PQP·L′) that any design can have."""
        return tangent.value**2 / (tangent.fixed + most) if tangent.value else 0.0


class RelaxedTrees(Relaxed):
    """This relaxation bounds the logarithm of the weighted number of spanning trees.

    The determinant of P·L′ is at most its mean eigenvalue, raised to the power of its size.
    """

    power = 1.0

    @property
    def _size(self) -> int:
        """Return the number of rows of the grounded Laplacian."""
        return self.network.n - max(1, len(self.network.leaders))

    def tangent(self, z: Floats, rigorously: bool) -> Tangent | None:
        """Return minus the log-determinant at z, with the slope w·ξᵀPξ of each link of weight w.

        With `rigorously`, each term is moved by its rounding error in the direction that weakens
        the bound.
        """
        engine, w = self.engine_at(z, needs_Q=False), self.links.weight
        if not engine.is_exact or not engine.log_determinant.is_exact:
            return None
        if rigorously:
            _, r, noise, _ = engine.across(self.links)
            assert noise is not None
            error = NOISE * noise + _SAFETY * abs(r)
        else:
            r, error = engine.estimate_across(self.links).inverse, np.zeros(len(w))
        value = -engine.log_determinant.value - _SAFETY * rigorously * self._size
        return Tangent(value, w * (abs(r) + error), self._size - dot(w * (r - error), z))

    def lowest(self, tangent: Tangent, most: float) -> float:
        """Return the bound that the largest mean eigenvalue of P·L′ over all designs gives."""
        return tangent.value - self._size * math.log((tangent.fixed + most) / self._size)

    def tolerance(self, value: float) -> float:
        """Return how close a bound must be for the steps to end, in proportion to the nodes."""
        return _TIGHT / 5 * self._size


class RelaxedConnectivity(Relaxed):
    """This relaxation bounds the algebraic connectivity λ₂.

    λ₂ is at most any weighted mean of Rayleigh quotients. The mean is taken over the low
    eigenvectors of all steps so far.
    """

    power = 0.5
    _MODES, _MEMORY = 6, 0.8  # the fewest eigenvectors, and the weight of past steps in the mean
    # Each eigenvector is weighted by 1 / (λ − σ)². The shift σ lies below λ₂ by a relative gap,
    # which narrows from the first value to the second by this factor in each step.
    _GAPS, _NARROWING = (0.2, 0.005), 0.94

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._own = Edges.of_matrix(self.network.W)
        self._modes: Floats | None = None
        self._gap = self._GAPS[0]
        self._mean: Tangent | None = None

    def tangent(self, z: Floats, rigorously: bool) -> Tangent | None:
        """Return −λ₂ at z, with the slopes of a weighted mean of Rayleigh quotients.

        The quotients are those of the lowest eigenvectors at z, and the lowest weigh most. They
        bound λ₂ for any vectors at all. So `rigorously` has nothing to recompute, and gives None.
        """
        if rigorously:
            return None
        engine, Q = self.engine_at(z, needs_Q=False), self.network.Q
        count = max(self._MODES, min(self.network.n, 2_000 // self.network.n * self._MODES))
        values, V, _ = find_lowest_eigenpairs(engine.solve, Q, count, self._modes, rtol=1e-2)
        self._modes = V = Q @ (V if len(self.network.leaders) else V - V.mean(axis=0))
        self._gap = max(self._gap * self._NARROWING, self._GAPS[1])
        mode_weights = (values / values[0] - 1 + self._gap) ** -2.0
        lengths = np.sqrt(mode_weights / mode_weights.sum() * (1 + _SAFETY))
        V = V * lengths / np.linalg.norm(V, axis=0)
        fixed = dot(self._own.cost, self._own.squared_distances(V))
        return Tangent(-values[0], self.links.weight * self.links.squared_distances(V), fixed)

    def choose_tangent(self, step: Tangent) -> Tangent:
        """Return a running mean of the steps' tangents, since each alone sees too few modes."""
        last, kept = self._mean or step, self._MEMORY
        slopes = kept * last.slopes + (1 - kept) * step.slopes
        self._mean = Tangent(step.value, slopes, kept * last.fixed + (1 - kept) * step.fixed)
        return self._mean

    def lowest(self, tangent: Tangent, most: float) -> float:
        """Return minus the largest mean of Rayleigh quotients that any design can have."""
        return -(tangent.fixed + most)


def bound_by_relaxation(relaxed: Relaxed, to_beat: float, tick: Tick) -> float:
    """Return the best lower bound that the multiplicative steps find, or `to_beat` if higher.

    The steps end early once they show that the relaxation cannot exceed `to_beat`.
    """
    limits, n = _PricedConstraints(*relaxed.task.constraints.rows(relaxed.links)), relaxed.network.n
    each = work.relaxed_step(n, len(relaxed.links), relaxed.kind.inverts)
    z, best = limits.take_step(np.ones(len(relaxed.links)), np.ones(len(relaxed.links)), 1), None
    for _ in range(int(np.clip(work.RELAXATION / each, FEWEST_STEPS, _MOST_STEPS))):
        if (step := relaxed.tangent(z, rigorously=False)) is None:
            return to_beat
        if step.value <= to_beat and limits.are_satisfied_by(z):
            break
        tangent, at = relaxed.choose_tangent(step), z
        z = limits.take_step(z, step.slopes, relaxed.power)
        lowest = relaxed.lowest(tangent, limits.most(tangent.slopes, exactly=False))
        if best is None or lowest > best[0]:
            best = lowest, tangent, at
        tick()
        if abs(step.value - best[0]) <= relaxed.tolerance(step.value):
            break
    if best is None:
        return to_beat
    tangent = relaxed.tangent(best[2], rigorously=True) or best[1]
    return max(to_beat, relaxed.lowest(tangent, limits.most(tangent.slopes, exactly=True)))


class _PricedConstraints:
    """This class holds the constraints Az ≤ b, with a price (a dual variable) for each."""

    def __init__(self, A: sp.csr_array, b: Floats) -> None:
        self._is_barred = A[b <= 0].sum(axis=0) > 0
        self._A = (sp.diags_array(1 / b[b > 0]) @ A[b > 0]).tocsr()  # so that each b is 1
        self._by_link, self._prices = self._A.T.tocsr(), np.ones(self._A.shape[0])
        self._unit = 1.0  # the scale of the slopes to which the prices refer

    def are_satisfied_by(self, z: Floats) -> bool:
        """Tell whether z satisfies the constraints, to within 0.1%."""
        return bool((self._A @ z <= 1.001).all())

    def take_step(self, z: Floats, slopes: Floats, power: float) -> Floats:
        """Return z after one multiplicative step, at prices that make it nearly feasible."""
        self._unit, tiny = dot(slopes, z) or 1, TINY**0.25
        wanted = z * (slopes / self._unit) ** power * ~self._is_barred
        # Raise the price of each constraint that is exceeded, and lower the others.
        for _ in range(_SCALINGS):
            z = np.clip(wanted / (self._by_link @ self._prices + tiny) ** power, _LEAST_FRACTION, 1)
            self._prices = np.clip(self._prices * (self._A @ z) ** (1 / power), 1e-12, 1e12)
        return z

    def most(self, slopes: Floats, exactly: bool) -> float:
        """Return an upper bound on gᵀz over all z within the constraints, where g is `slopes`.

        By duality, any prices give such a bound. With `exactly`, a linear program looks for the
        best prices.
        """
        slopes, A = slopes * ~self._is_barred, self._A
        guesses = [self._prices * self._unit]
        if A.shape[0] == 1:
            # One constraint makes a fractional knapsack, whose best price is the slope per load of
            # the first link that no longer fits.
            load = A.toarray()[0]
            ratios = np.divide(slopes, load, out=np.zeros(len(load)), where=load > 0)
            order = np.argsort(-ratios)
            guesses = [ratios[order[np.cumsum(load[order]) > 1][:1]].sum(keepdims=True)]
        elif exactly and A.shape[0] and slopes.any():
            best = np.argsort(self._by_link @ guesses[0] - slopes)[:_PROGRAM]
            columns, unit = with_int32(A[:, best].tocsc()), slopes.max()
            found = linprog(-slopes[best] / unit, columns, np.ones(A.shape[0]), bounds=(0, 1))
            guesses += [abs(found.ineqlin.marginals) * unit] if found.success else []
        # For prices y, the bound is Σ y plus whatever each slope exceeds its price by.
        excess = (y.sum() + np.maximum(slopes - self._by_link @ y, 0).sum() for y in guesses)
        return float(min(excess))
