"""The figures of every candidate edge at once, from one complex factor and its selected inverse.

The candidates are put into the pattern of the factor, so that one order of elimination serves any
weights on them. Let L be the Laplacian with those weights, P its inverse, and Lp the Laplacian
without them. The matrix that is factored is L + iε(Q + Lp R Lp) for a tiny ε. Across a candidate ξ
its inverse has the real part ξᵀPξ and the imaginary part −ε ξᵀP(Q + Lp R Lp)Pξ. This is the
complex-step derivative (Squire and Trapp), in which no difference cancels.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._linalg.forms import Demands, QuadraticForm
from ..._linalg.laplacian import held_at_zero, laplacian
from ..._linalg.multifrontal.batches import FrontLayout
from ..._linalg.multifrontal.factor import Factor
from ..._linalg.multifrontal.tree import Tree
from ..._linalg.ordering import Shape
from ..._linalg.selected import Centring, imaginary_step
from ..._support import work
from ..._support.arrays import Floats, Ints, dot
from ..._support.edges import Edges
from ..._support.memory import fits_now

_COPIES = 5  # of a real factor's memory that a complex one takes, with its selected inverse


class Evaluation(NamedTuple):
    """What one factor says about the graph with some weights on the candidates."""

    trace: float  # tr(QP)
    plant_part: float  # tr(Lp R Lp P)
    q: Floats  # ξᵀP(Q + Lp R Lp)Pξ of each candidate
    r: Floats  # ξᵀPξ, its effective resistance


class PatternFactor:
    """Evaluates the graph W with any weights on `edges`. Use `if_affordable` to make one."""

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
        # These two hold their weights in the place of costs.
        self._plant, self._effort = Edges.of_matrix(W), _effort_edges(W, R)
        every_pair = Edges.join(self._plant, self._effort, edges).distinct()
        self._pattern = every_pair.adjacency(np.ones(len(every_pair)), W.shape[0])
        self._pattern.sort_indices()
        self.seconds = np.inf  # of one evaluation
        if (shape := Shape(self._pattern)).seconds <= most_seconds:
            self._tree = tree = Tree.of(self._pattern, held_at_zero(W, ground), shape)
            if fits_now(_COPIES * tree.numbers):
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
        """Find the plant's edges, the effort's and the candidates in the pattern's data.

        Of the two arcs of an edge, a factor reads the one from the end that is eliminated first.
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
        """Factor the graph with the weights x. Raises LinAlgError if it reaches no consensus.

        `unit` rescales the weights within the factor, which changes only the rounding errors.
        """
        Q, pattern, (plant_arcs, effort_arcs, arcs) = self._Q, self._pattern, self._arcs
        n, effort = pattern.shape[0], self._effort.cost * with_effort
        weights = np.zeros(pattern.nnz)
        weights[plant_arcs] = self._plant.cost
        weights[arcs] += x
        shunts = np.zeros(n) if isinstance(Q, Demands) else Q.diagonal
        largest = max(shunts.max(), abs(effort).max(initial=0))
        step = imaginary_step(abs(weights[weights != 0]).min(), largest)
        if largest:
            weights, shunts = weights.astype(complex), 1j * step * shunts
            weights[effort_arcs] += 1j * step * effort
        W = sp.csr_array((unit * weights, pattern.indices, pattern.indptr), pattern.shape)
        factor = Factor(W, self._layout, unit * shunts)
        to_ground, across = (unit * each for each in factor.resistances())

        def potentials(currents: Floats) -> Floats:
            return unit * factor.solve(currents).real

        r, q = across[arcs].real, -across[arcs].imag / step
        if isinstance(Q, Demands):
            D = Q.vectors.toarray()
            D -= 0 if self._has_ground else D.mean(axis=0)
            trace, q = dot(D, Z := potentials(D)), q + self._edges.squared_distances(Z)
        else:
            centring = Centring.of(potentials, Q, self._has_ground)
            trace, q = centring.trace(to_ground.real), q - centring.across(self._edges)
        return Evaluation(trace, dot(effort, across[effort_arcs].real), q, r)


def _effort_edges(W: sp.csr_array, R: QuadraticForm) -> Edges:
    """Return the edges, with weights of either sign, whose Laplacian is Lp R Lp."""
    if not R:
        return Edges.empty()
    L = laplacian(W)
    product = Edges.of_matrix(-(L @ sp.diags_array(R.diagonal) @ L))
    return product[product.i != product.j]
