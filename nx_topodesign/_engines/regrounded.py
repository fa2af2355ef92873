"""This module defines a dense engine for optimizing the weights of a few edges despite a weak link.

A very weak link makes the entries of K huge, so that the slopes of edges elsewhere are lost to
cancellation. Measuring potentials from a *ground* near those edges, which is a node that is held at
zero, avoids that. See "Keeping digits" in docs/method.md.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import QuadraticForm
from .._linalg.potentials import Grounded
from .._model.engine import Blocks
from .._model.network import merge_components
from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from .dense import DenseEngine


@dataclass(frozen=True)
class RegroundedKind:
    """This factory makes regrounded engines for `edges`, on graphs with no negative weight."""

    edges: Edges
    inverts = True
    fits_full_space = staticmethod(DenseEngine.fits_full_space)
    require_full_space = staticmethod(DenseEngine.require_full_space)

    def __call__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints) -> DenseEngine:
        return _Regrounded(W, Q, leaders, self.edges)

    def for_rounds(
        self, W: sp.csr_array, edges: Edges, x: Floats, leaders: Ints
    ) -> "RegroundedKind":
        """Return this kind unchanged, since its engines need no preparation for many bases."""
        return self


class _Regrounded(DenseEngine):
    """This engine gives each connected group of the `edges` its own ground.

    That is valid because only the differences of potentials along those edges are used. Its blocks
    serve only designs on those edges.
    """

    def __init__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints, edges: Edges) -> None:
        super().__init__(W, Q, leaders)
        self._ends, local = edges.compact()
        # The ends that the edges join form groups. Each group is grounded at its first node, and
        # gets the potentials of a unit current from each of its nodes to that one.
        group = merge_components(np.arange(len(self._ends)), local)
        _, first, group = np.unique(group, return_index=True, return_inverse=True)
        self._grounds = self._ends[first][group]
        self._potentials = np.empty((len(self._ends), W.shape[0]))
        for ground in self._ends[first]:
            rows, own = Grounded(W, Q, leaders, ground).potentials, self._grounds == ground
            self._potentials[own] = rows[self._ends[own]] - rows[ground]

    def blocks(self, S: Ints) -> Blocks:
        """Return the blocks of K and KQK on S, with potentials from each group's own ground."""
        places = np.searchsorted(self._ends, S)
        U = self._potentials[places]
        A = U[:, S] - U[:, self._grounds[places]]
        return Blocks((A + A.T) / 2, self._Q.sandwich(U.T), self._trace)
