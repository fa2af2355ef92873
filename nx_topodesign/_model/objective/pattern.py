"""This module evaluates every candidate at once, from one complex sparse factorization.

The candidates are put into the sparsity pattern of the factor, so that one order of elimination
serves any weights on them. The selected inverse, which consists of the inverse's entries on that
pattern, then covers every candidate.

Let L be the Laplacian with those weights, P its inverse, and Lp the Laplacian of the plant, which
is the graph without them. The matrix that is factored is L + iε(Q + Lp R Lp) for a tiny ε. For a
candidate with the incidence vector ξ, the quadratic form of its inverse has the real part ξᵀPξ and
the imaginary part −ε ξᵀP(Q + Lp R Lp)Pξ. This is the complex-step derivative (Squire and Trapp), in
which no difference cancels. See "One factor for a sparse list" in docs/method.md.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._linalg.forms import Demands, QuadraticForm
from ..._linalg.laplacian import choose_ground, laplacian
from ..._linalg.multifrontal.batches import FrontLayout
from ..._linalg.multifrontal.factor import Factor
from ..._linalg.multifrontal.tree import Tree
from ..._linalg.ordering import Shape
from ..._linalg.selected import Centring, choose_imaginary_step
from ..._support import work
from ..._support.arrays import Floats, Ints, dot
from ..._support.edges import Edges
from ..._support.memory import fits_now

# The memory of a complex factor and its selected inverse, in multiples of that of a real factor.
_MEMORY_MULTIPLE = 5


class Evaluation(NamedTuple):
    """An evaluation holds what one factorization gives for some weights on the candidates."""

    trace: float  # tr(QP)
    plant_part: float  # tr(Lp R Lp P)
    q: Floats  # ξᵀP(Q + Lp R Lp)Pξ of each candidate
    r: Floats  # ξᵀPξ, its effective resistance


class PatternFactor:
    """A pattern factor evaluates the graph W with any weights on the candidate `edges`.

    Use `if_affordable` to make one. `ground` lists the nodes that are held at zero, if there are
    any. The graph is not even ordered if that would take more than `most_seconds`.
    """

    def __init__(
        self,
        W: sp.csr_array,
        edges: Edges,
        Q: QuadraticForm,
        R: QuadraticForm,
        ground: Ints,
        most_seconds: float,
    ) -> None:
        self._Q, self._has_ground, self._edges = Q, bool(len(ground)), edges
        # These two lists of edges store their weights in the field `cost`.
        self._plant, self._effort = Edges.of_matrix(W), _build_effort_edges(W, R)
        every_pair = Edges.join(self._plant, self._effort, edges).distinct()
        self._pattern = every_pair.adjacency(np.ones(len(every_pair)), W.shape[0])
        self._pattern.sort_indices()
        self.seconds = np.inf  # the predicted time of one evaluation
        if (shape := Shape(self._pattern)).seconds <= most_seconds:
            self._tree = tree = Tree.of(self._pattern, choose_ground(W, ground), shape)
            if fits_now(_MEMORY_MULTIPLE * tree.numbers):
                sizes = W.shape[0], self._pattern.nnz, tree.workspace.sum(), tree.flops
                self.seconds = work.pattern_evaluation(*sizes)

    @classmethod
    def if_affordable(
        cls,
        W: sp.csr_array,
        edges: Edges,
        Q: QuadraticForm,
        R: QuadraticForm,
        ground: Ints,
        most_seconds: float,
    ) -> "PatternFactor | None":
        """Return the factor, or None if Q or R is dense or an evaluation would take too long."""
        paths_of_two_steps = float(np.sum(np.diff(W.indptr) ** 2.0)) if R else 0.0
        arcs = max(W.nnz, 2 * len(edges), paths_of_two_steps / 4)
        if Q.is_stored_whole or R.is_stored_whole or W.shape[0] <= max(1, len(ground)):
            return None
        if work.ordering(W.shape[0], int(arcs), 0, 0) > most_seconds:
            return None
        factor = cls(W, edges, Q, R, ground, most_seconds)
        return factor if factor.seconds <= most_seconds else None

    @cached_property
    def _layout(self) -> FrontLayout:
        return FrontLayout(self._pattern, self._tree)

    @cached_property
    def _arcs(self) -> list[Ints]:
        """Return where the plant's edges, the effort edges and the candidates are in the pattern.

        Each edge is stored as two arcs, one in each direction. The indices are those of the arc
        that a factor reads, which leaves the end that is eliminated first.
        """
        pattern, slot, n = self._pattern, self._layout.slot, self._pattern.shape[0]
        keys = (
            np.repeat(np.arange(n, dtype=np.int64), np.diff(pattern.indptr)) * n + pattern.indices
        )
        places = []
        for edges in (self._plant, self._effort, self._edges):
            i, j = edges.i.astype(np.int64), edges.j.astype(np.int64)
            places.append(np.searchsorted(keys, np.where(slot[i] < slot[j], i * n + j, j * n + i)))
        return places

    def evaluate(self, x: Floats, unit: float = 1.0, with_effort: bool = True) -> Evaluation:
        """Evaluate the graph with the weights x, or raise LinAlgError if J is infinite there.

        `unit` rescales the weights within the factor, which changes only the rounding errors. If
        `with_effort` is false, R is taken to be 0.
        """
        Q, pattern, (plant_arcs, effort_arcs, arcs) = self._Q, self._pattern, self._arcs
        n, effort = pattern.shape[0], self._effort.cost * with_effort
        weights = np.zeros(pattern.nnz)
        weights[plant_arcs] = self._plant.cost
        weights[arcs] += x
        shunts = np.zeros(n) if isinstance(Q, Demands) else Q.diagonal
        largest = max(shunts.max(), abs(effort).max(initial=0))
        step = choose_imaginary_step(abs(weights[weights != 0]).min(), largest)
        if largest:
            weights, shunts = weights.astype(complex), 1j * step * shunts
            weights[effort_arcs] += 1j * step * effort
        W = sp.csr_array((unit * weights, pattern.indices, pattern.indptr), pattern.shape)
        factor = Factor(W, self._layout, unit * shunts)
        to_ground, across = (unit * each for each in factor.resistances())

        def potentials(currents: Floats) -> Floats:
            """Solve for the potentials of these currents, in the graph's own units."""
            return unit * factor.solve(currents).real

        r, q = across[arcs].real, -across[arcs].imag / step
        # Flows take one solve each. Any other Q is in the factor, and needs only to be centred.
        if isinstance(Q, Demands):
            D = Q.vectors.toarray()
            D -= 0 if self._has_ground else D.mean(axis=0)
            trace, q = dot(D, Z := potentials(D)), q + self._edges.squared_distances(Z)
        else:
            centring = Centring.of(potentials, Q, self._has_ground)
            trace, q = centring.trace(to_ground.real), q - centring.across(self._edges)
        return Evaluation(trace, dot(effort, across[effort_arcs].real), q, r)


def _build_effort_edges(W: sp.csr_array, R: QuadraticForm) -> Edges:
    """Return the effort edges, whose Laplacian is Lp R Lp. Their weights may have either sign."""
    if not R:
        return Edges.empty()
    L = laplacian(W)
    product = Edges.of_matrix(-(L @ sp.diags_array(R.diagonal) @ L))
    return product[product.i != product.j]
