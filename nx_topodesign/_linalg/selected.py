"""Selected entries of K and KQK from a complex factor, for weights of nodes.

A factor gives entries of the grounded inverse X. A conductance σq from each node to the ground
changes X by −σXQX, and a tiny imaginary σ gives that slope with no difference to cancel.

With no ground of its own the graph has K = ΠXΠ. If a = X1/n, then Keᵢ = (Xeᵢ − aᵢ1) − (a − mean a),
so that K and KQK differ from X and XQX by a few outer products. The same holds within each
component that Q measures about its own mean. Demands need no complex factor: their KQK is ZZᵀ.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.arrays import EPS, Floats, Ints, Numbers, dot
from .._support.edges import Edges
from .._support.memory import require_memory
from .forms import Centred, QuadraticForm
from .multifrontal.factor import Factor, PartialFactor, Resistances
from .rows import Across, Rows, noise_of_square
from .solver import LaplacianSolver

_IMAGINARY = 1e-40  # of the least degree: far too small to move the real parts
OTHER_UNIT = 0.6180339887  # a unit for the weights in which every operation rounds differently
CAUTION = 10  # times the difference between two roundings, since they can agree by chance
_MOST_CANCELLED = 1e7  # the terms of an entry, over the entry


class Diagonals(NamedTuple):
    values: Rows
    cancelled: Ints  # the nodes at which that of KQK has lost too many digits


class Centring(NamedTuple):
    """The vectors by which K and KQK differ from X and XQX, for a Q that weighs nodes.

    Between two nodes of one `group`, the entry of KQK is that of XQX − abᵀ − baᵀ, up to terms that
    cancel across an edge.
    """

    Q: QuadraticForm
    a: Floats  # the mean of X's columns over each node's group, or 0 if it has a ground of its own
    b: Floats
    group: Ints

    @classmethod
    def of(
        cls, potentials: Callable[[Floats], Floats], Q: QuadraticForm, has_ground: bool
    ) -> "Centring":
        """`potentials` multiplies by X."""
        q, n = Q.diagonal, len(Q.diagonal)
        if isinstance(Q, Centred):
            group, share, total = Q.group, (Q.group >= 0) / Q.sizes[:, 0], Q.sums(q[:, None])[:, 0]
        else:
            group, share, total = np.zeros(n, np.intp), np.full(n, (not has_ground) / n), q.sum()
        a, b = potentials(np.column_stack([share, q])).T
        return cls(Q, a, b - total / 2 * a, group)

    def trace(self, to_ground: Floats) -> float:
        """Return tr(QK), given the diagonal of X."""
        label = self.group + 1
        mean = np.bincount(label, self.a) / np.maximum(np.bincount(label), 1)
        return dot(self.Q.diagonal, to_ground - 2 * self.a + mean[label])

    def across(self, edges: Edges) -> Floats:
        """Return ξᵀ(XQX − KQK)ξ for each edge."""
        return 2 * (self.a[edges.i] - self.a[edges.j]) * (self.b[edges.i] - self.b[edges.j])


def imaginary_step(least_weight: float, largest_change: float) -> float:
    """Return an ε so small that adding iε times the change leaves every real part as it is."""
    return _IMAGINARY * least_weight / (largest_change or 1)


def inverse_diagonal(K: LaplacianSolver) -> Floats:
    """Return the diagonal of K alone, for which the real factor is enough."""
    assert K.factor is not None
    a = _means(K)
    return K.factor.resistances().to_ground - 2 * a + a.mean()


def _means(K: LaplacianSolver) -> Floats:
    """Return a = X1/n, or zeros where the ground is the graph's own."""
    return np.zeros(K.n) if len(K.ground) else K.potentials(np.full((K.n, 1), 1 / K.n))[:, 0]


def selected_trace(K: LaplacianSolver, Q: QuadraticForm, diagonal: Floats) -> float:
    """Return tr(QK) for weights of nodes, from the `diagonal` of K."""
    if not isinstance(Q, Centred):
        return dot(Q.diagonal, diagonal)
    return Centring.of(K.potentials, Q, has_ground=True).trace(diagonal)


class SelectedInverse:
    """For a solver that has a factor. Z has the potentials of Q's demands, if it is made of any."""

    def __init__(self, K: LaplacianSolver, Q: QuadraticForm, Z: Floats | None) -> None:
        assert K.factor is not None
        self._W = W = K.W
        self._Q, self._Z, self._error = Q, np.empty((K.n, 0)) if Z is None else Z, K.error
        q, degree = Q.diagonal * (Z is None), abs(W).sum(axis=1)
        self._step = imaginary_step(degree[degree > 0].min(), q.max())
        self._factor = K.factor
        self._shunts: Numbers = q
        if q.any():
            require_memory(5 * K.plan.tree_of(W, K.ground).numbers, "A complex factor", "")
            self._shunts = 1j * self._step * q
            self._factor = Factor(W, K.factor.layout, self._shunts)
        self._part: tuple[Ints, PartialFactor] | None = None

        # K = X − u1ᵀ − 1uᵀ, and KQK = XQX − abᵀ − baᵀ − v1ᵀ − 1vᵀ + ZZᵀ.
        a = _means(K)
        pull = q * (a - a.mean())
        v = K.potentials((pull - pull.mean())[:, None])[:, 0]
        self._u, self._v = a - a.mean() / 2, v - dot(pull, a - a.mean()) / 2
        self._centring = Centring.of(
            K.potentials, Q if Z is None else QuadraticForm(q), bool(len(K.ground))
        )
        _, self._a, self._b, self._group = self._centring

    @cached_property
    def _resistances(self) -> Resistances:
        return self._factor.resistances()

    def diagonals(self) -> Diagonals:
        to_ground, everyone = self._resistances.to_ground, np.arange(len(self._a))
        values = self._centred(to_ground, everyone, everyone)
        values.squared[:] += np.einsum("ij,ij->i", self._Z, self._Z)
        terms = -to_ground.imag / self._step + 2 * abs(self._a * self._b) + 2 * abs(self._v)
        return Diagonals(values, np.flatnonzero(terms > _MOST_CANCELLED * values.squared))

    def values(self, edges: Edges, arcs: Ints) -> Rows:
        """Across edges of the graph. `arcs` holds the places of their directions in `W.data`."""
        both, centring = self._resistances.across[arcs].sum(axis=0), self._centring.across(edges)
        return Rows(both.real, edges.squared_distances(self._Z) - both.imag / self._step - centring)

    def across(self, edges: Edges, arcs: Ints) -> Across:
        """The same with their rounding errors.

        Errors pass down the tree in ways that are hard to bound. So the work is done again in other
        units, which round otherwise, and the worst difference at either end counts as the noise.
        """
        first = self._resistances.across[arcs].sum(axis=0)
        again = Factor(self._W * OTHER_UNIT, self._factor.layout, self._shunts * OTHER_UNIT)
        change = again.resistances().across[arcs].sum(axis=0) * OTHER_UNIT - first
        a, b, i, j = self._a, self._b, edges.i, edges.j
        r, q = self.values(edges, arcs)
        terms = abs(q) + 2 * abs((a[i] - a[j]) * b[i]) + 2 * abs((b[i] - b[j]) * a[i])

        def worst_nearby(difference: Floats, size: Floats) -> Floats:
            relative = np.divide(abs(difference), size, out=np.zeros(len(size)), where=size > 0)
            at_node = np.full(len(a), EPS)
            for end in (i, j):
                np.maximum.at(at_node, end, relative)
            return np.maximum(at_node[i], at_node[j]) * size

        noise_of_q = CAUTION * (worst_nearby(change.imag / self._step, abs(q)) + EPS * terms)
        if self._Z.size:
            noise = max(EPS, self._error / len(a)) * np.linalg.norm(abs(self._Z).max(axis=0))
            noise_of_q += noise_of_square(q, np.full(len(q), noise), QuadraticForm.uniform(1, 1))
        return Across(q, r, worst_nearby(change.real, abs(r)), noise_of_q)

    def rows(self, nodes: Ints, at: Ints) -> Rows:
        """Of these nodes, `at` sorted ones that include them and seldom change."""
        if (part := self._part) is None or not np.array_equal(part[0], at):
            self._part = part = at, self._factor.among(at)
        rows = self._centred(part[1].columns(np.searchsorted(at, nodes)).T, nodes[:, None], at)
        return Rows(rows.inverse, rows.squared + self._Z[nodes] @ self._Z[at].T)

    def _centred(self, entries: Numbers, i: Ints, j: Ints) -> Rows:
        """From those entries (i, j) of the complex inverse."""
        a, b, u, v = self._a, self._b, self._u, self._v
        centring = (a[i] * b[j] + b[i] * a[j]) * (self._group[i] == self._group[j])
        squared = -entries.imag / self._step - centring - (v[i] + v[j])
        return Rows(entries.real - (u[i] + u[j]), squared)
