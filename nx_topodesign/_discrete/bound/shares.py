"""Bounds from links that may be built in part, to shares z that keep the limits.

Each aim is convex in z, so its slopes g at any z bound every design, by the most that gᵀz can be
within the limits. Steps z ← z·(g / price)ᵖ lead to where that bound is tight. It needs no connected
graph, and heeds every limit but `no_bridges`.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from ..._linalg.forms import Demands
from ..._linalg.rows import NOISE
from ..._linalg.spectral.eigenpairs import lowest_eigenpairs
from ..._linalg.spectral.modes import rounding_with
from ..._model.engine import Engine
from ..._support import work
from ..._support.arrays import NO_NODES, TINY, Floats, dot, with_int32
from ..._support.edges import Edges
from ..._support.progress import Tick
from ..task import Task

FEWEST_STEPS, _MOST_STEPS = 30, 300
_SCALINGS = 6  # of the prices, in a step
_LEAST_SHARE = 1e-7  # which keeps the graph connected
_TIGHT = 5e-4  # the share of a step's own value within which its bound ends the steps
_SAFETY = 1e-7  # for rounding
_PROGRAM = 20_000  # links of the linear program, whose prices then serve all


class Tangent(NamedTuple):
    """At some shares: the aim, its `slopes` g, and what the fixed network adds beside gᵀz."""

    value: float
    slopes: Floats
    fixed: float


class Relaxed(ABC):
    """One aim. Its bounds are `lowest`: of the trace, and else of minus the aim."""

    power: float  # of a step

    def __init__(self, task: Task) -> None:
        self.task, self.network, self.links = task, task.network, task.all_links
        self.kind = task.network.kind.for_rounds(
            task.network.W, self.links, self.links.weight, task.network.leaders
        )

    def engine_at(self, z: Floats, needs_Q: bool) -> Engine:
        network = self.network
        Q = network.Q if needs_Q else Demands.none(network.n)
        return self.kind(
            network.adjacency_with(self.links, z * self.links.weight), Q, network.leaders
        )

    @abstractmethod
    def tangent(self, z: Floats, surely: bool) -> Tangent | None:
        """`surely` with all rounding allowed for. None where the graph has no exact figures."""

    @abstractmethod
    def lowest(self, tangent: Tangent, most: float) -> float:
        """Where gᵀz is at `most` that."""

    def to_prove(self, step: Tangent) -> Tangent:
        return step

    def tolerance(self, value: float) -> float:
        return _TIGHT * abs(value)


class RelaxedTrace(Relaxed):
    """By Cauchy and Schwarz, tr(QP′)·tr(PQP·L′) is at least tr(QP)² for any other Laplacian L′."""

    power = 0.5

    def tangent(self, z: Floats, surely: bool) -> Tangent | None:
        if not (engine := self.engine_at(z, needs_Q=True)).is_exact:
            return None
        w, trace = self.links.weight, engine.blocks(NO_NODES).trace
        if not surely:
            g = w * abs(engine.estimate_across(self.links).squared)
            return Tangent(trace, g, trace - dot(g, z))
        q, _, _, noise = engine.across(self.links)
        assert noise is not None
        error = (_SAFETY + NOISE * engine.noise * self.network.n) * trace
        if engine.inverts:
            error += rounding_with(self.network.Q, engine.blocks(np.arange(self.network.n)).A)
        fixed = trace + error - dot(w * (q - NOISE * noise), z)
        return Tangent(max(trace - error, 0), w * (abs(q) + NOISE * noise), fixed)

    def lowest(self, tangent: Tangent, most: float) -> float:
        return tangent.value**2 / (tangent.fixed + most) if tangent.value else 0.0


class RelaxedTrees(Relaxed):
    """The determinant of P·L′ is at most the power of its mean eigenvalue."""

    power = 1.0

    @property
    def _size(self) -> int:
        return self.network.n - max(1, len(self.network.leaders))

    def tangent(self, z: Floats, surely: bool) -> Tangent | None:
        engine, w = self.engine_at(z, needs_Q=False), self.links.weight
        if not engine.is_exact or not engine.log_determinant.is_exact:
            return None
        if surely:
            _, r, noise, _ = engine.across(self.links)
            assert noise is not None
            error = NOISE * noise + _SAFETY * abs(r)
        else:
            r, error = engine.estimate_across(self.links).inverse, np.zeros(len(w))
        value = -engine.log_determinant.value - _SAFETY * surely * self._size
        return Tangent(value, w * (abs(r) + error), self._size - dot(w * (r - error), z))

    def lowest(self, tangent: Tangent, most: float) -> float:
        return tangent.value - self._size * math.log((tangent.fixed + most) / self._size)

    def tolerance(self, value: float) -> float:
        return _TIGHT / 5 * self._size


class RelaxedConnectivity(Relaxed):
    """λ₂ is at most any mean of Rayleigh quotients, such as those of the low modes of all steps."""

    power = 0.5
    _MODES, _MEMORY = 6, 0.8
    _GAPS, _NARROWING = (0.2, 0.005), 0.94  # below λ₂, of the shift by which the modes are weighed

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._own = Edges.of_matrix(self.network.W)
        self._modes: Floats | None = None
        self._gap = self._GAPS[0]
        self._mean: Tangent | None = None

    def tangent(self, z: Floats, surely: bool) -> Tangent | None:
        if surely:  # they hold for any vectors
            return None
        engine, Q = self.engine_at(z, needs_Q=False), self.network.Q
        count = max(self._MODES, min(self.network.n, 2_000 // self.network.n * self._MODES))
        values, V, _ = lowest_eigenpairs(engine.solve, Q, count, self._modes, rtol=1e-2)
        self._modes = V = Q @ (V if len(self.network.leaders) else V - V.mean(axis=0))
        self._gap = max(self._gap * self._NARROWING, self._GAPS[1])
        shares = (values / values[0] - 1 + self._gap) ** -2.0
        V = V * np.sqrt(shares / shares.sum() * (1 + _SAFETY)) / np.linalg.norm(V, axis=0)
        fixed = dot(self._own.cost, self._own.squared_distances(V))
        return Tangent(-values[0], self.links.weight * self.links.squared_distances(V), fixed)

    def to_prove(self, step: Tangent) -> Tangent:
        last, kept = self._mean or step, self._MEMORY
        slopes = kept * last.slopes + (1 - kept) * step.slopes
        self._mean = Tangent(step.value, slopes, kept * last.fixed + (1 - kept) * step.fixed)
        return self._mean

    def lowest(self, tangent: Tangent, most: float) -> float:
        return -(tangent.fixed + most)


def lowest_by_shares(relaxed: Relaxed, to_beat: float, tick: Tick) -> float:
    """The best bound that the steps find, or `to_beat`. They end once they cannot beat that."""
    limits, n = _Prices(*relaxed.task.constraints.rows(relaxed.links)), relaxed.network.n
    each = work.relaxed_step(n, len(relaxed.links), relaxed.kind.inverts)
    z, best = limits.scaled(np.ones(len(relaxed.links)), np.ones(len(relaxed.links)), 1), None
    for _ in range(int(np.clip(work.RELAXATION / each, FEWEST_STEPS, _MOST_STEPS))):
        if (step := relaxed.tangent(z, surely=False)) is None:
            return to_beat
        if step.value <= to_beat and limits.are_kept_by(z):
            break
        tangent, at = relaxed.to_prove(step), z
        z = limits.scaled(z, step.slopes, relaxed.power)
        lowest = relaxed.lowest(tangent, limits.most(tangent.slopes, exactly=False))
        if best is None or lowest > best[0]:
            best = lowest, tangent, at
        tick()
        if abs(step.value - best[0]) <= relaxed.tolerance(step.value):
            break
    if best is None:
        return to_beat
    tangent = relaxed.tangent(best[2], surely=True) or best[1]
    return max(to_beat, relaxed.lowest(tangent, limits.most(tangent.slopes, exactly=True)))


class _Prices:
    """The limits Az ≤ b, with a price for each."""

    def __init__(self, A: sp.csr_array, b: Floats) -> None:
        self._is_barred = A[b <= 0].sum(axis=0) > 0
        self._A = (sp.diags_array(1 / b[b > 0]) @ A[b > 0]).tocsr()  # so that each b is 1
        self._by_link, self._prices = self._A.T.tocsr(), np.ones(self._A.shape[0])
        self._unit = 1.0  # of the slopes that the prices are for

    def are_kept_by(self, z: Floats) -> bool:
        return bool((self._A @ z <= 1.001).all())

    def scaled(self, z: Floats, slopes: Floats, power: float) -> Floats:
        """One step, at prices that are scaled until it about keeps the limits."""
        self._unit, tiny = dot(slopes, z) or 1, TINY**0.25
        wanted = z * (slopes / self._unit) ** power * ~self._is_barred
        for _ in range(_SCALINGS):
            z = np.clip(wanted / (self._by_link @ self._prices + tiny) ** power, _LEAST_SHARE, 1)
            self._prices = np.clip(self._prices * (self._A @ z) ** (1 / power), 1e-12, 1e12)
        return z

    def most(self, slopes: Floats, exactly: bool) -> float:
        """No shares within the limits have a higher gᵀz. That holds at any prices."""
        slopes, A = slopes * ~self._is_barred, self._A
        guesses = [self._prices * self._unit]
        if A.shape[0] == 1:
            load = A.toarray()[0]
            ratios = np.divide(slopes, load, out=np.zeros(len(load)), where=load > 0)
            order = np.argsort(-ratios)
            guesses = [ratios[order[np.cumsum(load[order]) > 1][:1]].sum(keepdims=True)]
        elif exactly and A.shape[0] and slopes.any():
            best = np.argsort(self._by_link @ guesses[0] - slopes)[:_PROGRAM]
            columns, unit = with_int32(A[:, best].tocsc()), slopes.max()
            found = linprog(-slopes[best] / unit, columns, np.ones(A.shape[0]), bounds=(0, 1))
            guesses += [abs(found.ineqlin.marginals) * unit] if found.success else []
        excess = (y.sum() + np.maximum(slopes - self._by_link @ y, 0).sum() for y in guesses)
        return float(min(excess))
