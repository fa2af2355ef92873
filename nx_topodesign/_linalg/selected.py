"""This module computes selected entries of K and KQK from a complex factor.

K is the inverse of the Laplacian. Q weighs each node by an entry of the vector q, or is made of
demands. A factor gives entries of the grounded inverse X. A conductance σq from each node to the
ground changes X by −σXQX to first order, and a tiny imaginary σ gives that derivative with no
difference that could cancel. See "Exact figures from the factor" in docs/method.md.

A graph with no ground of its own has K = ΠXΠ, where Π subtracts the mean. If a = X1/n, then
Keᵢ = (Xeᵢ − aᵢ1) − (a − mean a), so K and KQK differ from X and XQX by a few outer products. The
same holds within each component that Q measures about its own mean. Demands D need no complex
factor, since KQK = ZZᵀ for their potentials Z = KD.

A factor consists of a tree of *fronts*, which are small dense blocks (see `multifrontal`).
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
from .multifrontal.tree import Tree
from .rows import Across, Rows, noise_of_square
from .solver import LaplacianSolver

_IMAGINARY = 1e-40  # this fraction of the least degree is far too small to change the real parts
OTHER_UNIT = 0.6180339887  # scaling the weights by this makes every operation round differently
CAUTION = 10  # the margin on the difference between two roundings, which can agree by chance
_MOST_CANCELLATION = 1e7  # an entry is not trusted if its terms are this many times as large


class Diagonals(NamedTuple):
    """This tuple holds the diagonals of K and KQK, and says where they cannot be trusted."""

    values: Rows
    cancelled: Ints  # the nodes at which the diagonal of KQK has lost too many digits


class Centring(NamedTuple):
    """A centring holds the vectors by which K and KQK differ from X and XQX.

    It applies to a Q that weighs nodes. Between two nodes of one `group`, the entry of KQK is that
    of XQX − abᵀ − baᵀ, up to terms that cancel across an edge.
    """

    Q: QuadraticForm
    a: Floats  # the mean of X's columns over each node's group, or 0 if it has a ground of its own
    b: Floats  # Xq, less a times half the sum of q over each node's group
    group: Ints  # the label of each node's group, within which the mean is taken

    @classmethod
    def of(
        cls, potentials: Callable[[Floats], Floats], Q: QuadraticForm, has_ground: bool
    ) -> "Centring":
        """Return the centring for Q, given a function `potentials` that multiplies by X.

        `has_ground` says that the graph has a ground of its own, so that no mean is taken over all
        its nodes.
        """
        q, n = Q.diagonal, len(Q.diagonal)
        if isinstance(Q, Centred):
            group = Q.group
            mean_weights = (Q.group >= 0) / Q.sizes[:, 0]
            total = Q.sums(q[:, None])[:, 0]
        else:
            group = np.zeros(n, np.intp)
            mean_weights = np.full(n, (not has_ground) / n)
            total = q.sum()
        a, b = potentials(np.column_stack([mean_weights, q])).T
        return cls(Q, a, b - total / 2 * a, group)

    def trace(self, to_ground: Floats) -> float:
        """Return tr(QK), given the diagonal of X."""
        label = self.group + 1
        mean = np.bincount(label, self.a) / np.maximum(np.bincount(label), 1)
        return dot(self.Q.diagonal, to_ground - 2 * self.a + mean[label])

    def across(self, edges: Edges) -> Floats:
        """Return ξᵀ(XQX − KQK)ξ for each edge."""
        return 2 * (self.a[edges.i] - self.a[edges.j]) * (self.b[edges.i] - self.b[edges.j])


def count_numbers(tree: Tree, complex_factors: int) -> float:
    """Return the most real numbers that a real factor and this many complex ones hold at once."""
    return (1 + 2 * complex_factors) * tree.numbers


def choose_imaginary_step(least_weight: float, largest_change: float) -> float:
    """Return an ε so small that adding iε times the change leaves every real part as it is."""
    return _IMAGINARY * least_weight / (largest_change or 1)


def inverse_diagonal(K: LaplacianSolver) -> Floats:
    """Return the diagonal of K alone, for which the real factor is enough."""
    assert K.factor is not None
    a = _compute_row_means(K)
    return K.factor.resistances().to_ground - 2 * a + a.mean()


def _compute_row_means(K: LaplacianSolver) -> Floats:
    """Return a = X1/n, or zeros where the ground is the graph's own."""
    return np.zeros(K.n) if len(K.ground) else K.potentials(np.full((K.n, 1), 1 / K.n))[:, 0]


def compute_selected_trace(K: LaplacianSolver, Q: QuadraticForm, diagonal: Floats) -> float:
    """Return tr(QK) for a Q that weighs nodes, from the `diagonal` of K."""
    if not isinstance(Q, Centred):
        return dot(Q.diagonal, diagonal)
    return Centring.of(K.potentials, Q, has_ground=True).trace(diagonal)


class SelectedInverse:
    """A selected inverse gives entries of K and KQK from the factor that the solver K has.

    If Q is made of demands, Z holds their potentials. Otherwise Z is None.
    """

    def __init__(self, K: LaplacianSolver, Q: QuadraticForm, Z: Floats | None) -> None:
        assert K.factor is not None
        self._W = W = K.W
        self._Q, self._Z, self._error = Q, np.empty((K.n, 0)) if Z is None else Z, K.error
        q, degree = Q.diagonal * (Z is None), abs(W).sum(axis=1)
        self._step = choose_imaginary_step(degree[degree > 0].min(), q.max())
        self._factor, self._tree = K.factor, K.plan.tree_of(W, K.ground)
        self._shunts: Numbers = q
        # The inverse of L + iεQ is K − iεKQK to first order, so one complex factor gives both.
        if q.any():
            require_memory(2 * self._tree.numbers, "A complex factor", "")
            self._shunts = 1j * self._step * q
            self._factor = Factor(W, K.factor.layout, self._shunts)
        self._part: tuple[Ints, PartialFactor] | None = None

        # K = X − u1ᵀ − 1uᵀ, and KQK = XQX − abᵀ − baᵀ − v1ᵀ − 1vᵀ + ZZᵀ.
        a = _compute_row_means(K)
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
        """Return the diagonals of K and KQK, and the nodes at which the latter has cancelled."""
        to_ground, everyone = self._resistances.to_ground, np.arange(len(self._a))
        values = self._centre_entries(to_ground, everyone, everyone)
        values.squared[:] += np.einsum("ij,ij->i", self._Z, self._Z)
        terms = -to_ground.imag / self._step + 2 * abs(self._a * self._b) + 2 * abs(self._v)
        return Diagonals(values, np.flatnonzero(terms > _MOST_CANCELLATION * values.squared))

    def values(self, edges: Edges, arcs: Ints) -> Rows:
        """Return r = ξᵀKξ and q = ξᵀKQKξ across edges of the graph itself.

        `arcs` has two rows, with the indices in `W.data` of the two directions of each edge.
        """
        both, centring = self._resistances.across[arcs].sum(axis=0), self._centring.across(edges)
        return Rows(both.real, edges.squared_distances(self._Z) - both.imag / self._step - centring)

    def across(self, edges: Edges, arcs: Ints) -> Across:
        """Return q and r across edges of the graph itself, with their rounding errors.

        Errors pass down the tree of fronts in ways that are hard to bound. So the work is repeated
        with scaled weights, which round differently. The noise of an edge comes from the worst
        relative difference between the two results among the edges at either of its ends.
        """
        if np.iscomplexobj(self._shunts):
            require_memory(count_numbers(self._tree, 2), "A second complex factor", "")
        first = self._resistances.across[arcs].sum(axis=0)
        again = Factor(self._W * OTHER_UNIT, self._factor.layout, self._shunts * OTHER_UNIT)
        change = again.resistances().across[arcs].sum(axis=0) * OTHER_UNIT - first
        a, b, i, j = self._a, self._b, edges.i, edges.j
        r, q = self.values(edges, arcs)
        terms = abs(q) + 2 * abs((a[i] - a[j]) * b[i]) + 2 * abs((b[i] - b[j]) * a[i])

        def spread_worst_error(difference: Floats, size: Floats) -> Floats:
            """Return each edge's `size` times the worst relative difference at its two ends."""
            relative = np.divide(abs(difference), size, out=np.zeros(len(size)), where=size > 0)
            at_node = np.full(len(a), EPS)
            for end in (i, j):
                np.maximum.at(at_node, end, relative)
            return np.maximum(at_node[i], at_node[j]) * size

        noise_of_q = CAUTION * (spread_worst_error(change.imag / self._step, abs(q)) + EPS * terms)
        if self._Z.size:
            noise = max(EPS, self._error / len(a)) * np.linalg.norm(abs(self._Z).max(axis=0))
            noise_of_q += noise_of_square(q, np.full(len(q), noise), QuadraticForm.uniform(1, 1))
        return Across(q, r, spread_worst_error(change.real, abs(r)), noise_of_q)

    def rows(self, nodes: Ints, at: Ints) -> Rows:
        """Return the rows of K and KQK for `nodes`, restricted to the columns `at`.

        `at` must be sorted and include `nodes`. It should seldom change, since the part of the
        factor that it needs is cached.
        """
        if (part := self._part) is None or not np.array_equal(part[0], at):
            self._part = part = at, self._factor.among(at)
        rows = self._centre_entries(
            part[1].columns(np.searchsorted(at, nodes)).T, nodes[:, None], at
        )
        return Rows(rows.inverse, rows.squared + self._Z[nodes] @ self._Z[at].T)

    def _centre_entries(self, entries: Numbers, i: Ints, j: Ints) -> Rows:
        """Return the entries (i, j) of K and KQK, from the same `entries` of the complex inverse.

        The term ZZᵀ of any demands is left for the caller to add.
        """
        a, b, u, v = self._a, self._b, self._u, self._v
        centring = (a[i] * b[j] + b[i] * a[j]) * (self._group[i] == self._group[j])
        squared = -entries.imag / self._step - centring - (v[i] + v[j])
        return Rows(entries.real - (u[i] + u[j]), squared)
