"""This module computes a sparse factor, and uses it for solves and effective resistances.

A front holds a matrix C of conductances among its pivots J and its border B. The pivots form the
block A = diag(C1) − C_JJ, whose diagonal is a sum and so loses no weak link between fronts. With
P = A⁻¹, the *fractions* H = P C_JB say how a current into a pivot divides among the border.
Eliminating the pivots passes the conductances C_BB + C_BJ H to the parent front.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Floats, Ints, Numbers, marks
from ..._support.progress import report
from ..laplacian import IllConditioned
from .batches import Batch, FrontLayout


class Panels(NamedTuple):
    """Panels hold the matrix [P H] of each front in a batch, and the slots of its `members`."""

    members: Ints
    values: Numbers

    def at_pivots(self, X: Numbers) -> Numbers:
        """Return a view of the rows of X at the pivots, with one block for each front."""
        (count, pivots, _), first = self.values.shape, self.members[0, 0]
        return X[first : first + count * pivots].reshape(count, pivots, -1)


class Resistances(NamedTuple):
    """These resistances are a selected inverse: the part of the inverse on the graph's pattern.

    They are complex if the factor is complex.
    """

    # Each node's resistance to the ground is its diagonal entry of the grounded inverse.
    to_ground: Numbers
    # The resistances across the edges are in the order of `W.data`. Each is stored at the arc that
    # leaves the end which is eliminated first, and the opposite arc holds 0.
    across: Numbers


class Factor:
    """A factor holds the factorization of a grounded Laplacian, in plain arrays.

    The constructor raises LinAlgError if negative weights keep the Laplacian from being positive
    definite.
    """

    def __init__(self, W: sp.csr_array, layout: FrontLayout, shunts: Numbers | None = None) -> None:
        """Factor the Laplacian of W, with extra conductances `shunts` from nodes to the ground."""
        self.layout, self._arcs = layout, W.nnz
        # A slot that is only padding keeps a conductance of 1, so that its block is invertible.
        to_ground = np.ones(layout.ground + 1, float if shunts is None else shunts.dtype)
        to_ground[layout.slot] = 0 if shunts is None else shunts
        signed = W.data.real.min(initial=0) < 0

        # Go up the tree a level at a time. Load that level's edges into its fronts, eliminate their
        # pivots, and pass what is left to the fronts of the level above.
        self._panels: list[Panels] = []
        sizes = [level.size for level in layout.levels] + [1]
        workspace = np.zeros(sizes[0], to_ground.dtype)
        for level, size_above in zip(layout.levels, sizes[1:], strict=True):
            np.add.at(workspace, level.places, W.data[level.arcs].astype(workspace.dtype))
            above = np.zeros(size_above, workspace.dtype)
            self._panels.extend(
                _eliminate(batch, workspace, above, to_ground, signed) for batch in level.batches
            )
            workspace = above

    def solve(self, B: Floats) -> Numbers:
        """Return the potentials of the currents B, which leave through the ground."""
        X = np.zeros((self.layout.ground + 1, B.shape[1]), self._panels[0].values.dtype)
        X[self.layout.slot] = B
        batches = chain.from_iterable(level.batches for level in self.layout.levels)
        for batch, panels in zip(batches, self._panels, strict=True):
            fractions = panels.values[:, :, batch.pivots :]
            batch.pass_on(fractions.transpose(0, 2, 1) @ panels.at_pivots(X), X)
        _substitute_back(self._panels, X)
        return X.take(self.layout.slot, axis=0)

    def log_determinant(self) -> float:
        """Return the grounded Laplacian's log-determinant, from the inverted blocks of pivots."""
        inverses = (panels.values[:, :, : panels.values.shape[1]] for panels in self._panels)
        return -sum(float(np.linalg.slogdet(P)[1].sum()) for P in inverses)

    def among(self, nodes: Ints) -> "PartialFactor":
        """Return the part of the factor that gives the inverse among `nodes`.

        That part consists of the nodes' own fronts and all the ancestors of those.
        """
        is_needed, kept = marks(self.layout.slot[nodes], self.layout.ground + 1), []
        for panels in self._panels:
            if (needed := panels.at_pivots(is_needed).any(axis=(1, 2))).any():
                which = slice(None) if needed.all() else needed  # a slice makes no copy
                kept.append(Panels(panels.members[which], panels.values[which]))
                is_needed[kept[-1].members] = True
        slot = np.cumsum(is_needed) - 1
        renumbered = [Panels(slot[members], values) for members, values in kept]
        return PartialFactor(slot[self.layout.slot[nodes]], int(slot[-1]), renumbered)

    def resistances(self) -> Resistances:
        """Return the effective resistances to the ground and across every edge.

        Takahashi's recurrence finds them between all the members of each front, from the root down.
        Entries of the inverse would cancel in the resistance r between two neighbours. So a front
        holds Z = −r/2 instead, which differs from the inverse only by a term for each node.
        """
        dtype, slot = self._panels[0].values.dtype, self.layout.slot
        to_ground = np.zeros(self.layout.ground + 1, dtype)
        across, above = np.zeros(self._arcs, dtype), np.zeros(1, dtype)
        remaining = reversed(self._panels)
        for level in reversed(self.layout.levels):
            workspace = np.empty(level.size, dtype)
            for batch in reversed(level.batches):
                Z = batch.fronts(workspace)
                _recover_resistances(batch, next(remaining).values, Z, above)
                to_ground[batch.slots] = -2 * Z[:, : batch.pivots, -1].ravel()
            across[level.arcs] = -2 * workspace[level.places]
            above = workspace
        return Resistances(to_ground[slot], across)


class PartialFactor(NamedTuple):
    """A partial factor gives the inverse among some chosen nodes. Its slots are renumbered."""

    slot: Ints  # the slot of each chosen node
    ground: int
    panels: list[Panels]

    def columns(self, places: Ints) -> Numbers:
        """Return the columns at `places` of the inverse among the chosen nodes."""
        X = np.zeros(
            (self.ground + 1, len(places)), self.panels[0].values.dtype if self.panels else float
        )
        X[self.slot[places], np.arange(len(places))] = 1
        # The current from one node passes only through the fronts between it and the root.
        is_reached = marks(self.slot[places], self.ground + 1)
        for panels in self.panels:
            s = panels.values.shape[1]
            for front in np.flatnonzero(panels.at_pivots(is_reached).any(axis=(1, 2))):
                pivots, border = panels.members[front, :s], panels.members[front, s:]
                X[border] += panels.values[front, :, s:].T @ X[pivots]
                is_reached[border] = True
        _substitute_back(self.panels, X)
        return X[self.slot]


def _substitute_back(all_panels: list[Panels], X: Numbers) -> None:
    """Turn the currents into the pivots, in X, into their potentials, in place."""
    X[-1] = 0
    for panels in reversed(all_panels):
        np.matmul(panels.values, X.take(panels.members, axis=0), out=panels.at_pivots(X))


def _eliminate(
    batch: Batch, workspace: Numbers, above: Numbers, to_ground: Numbers, signed: bool
) -> Panels:
    """Eliminate the pivots of a batch, and return its panels.

    The conductances that remain on the borders are added to the parent fronts, in the workspace
    `above`. `signed` says that some weight is negative.
    """
    C, s = batch.fronts(workspace), batch.pivots
    each = np.arange(s)
    upper = np.triu(C[:, :s, :s], 1)  # only the upper triangle of a front is kept up to date
    C[:, :s, :s] = upper + upper.transpose(0, 2, 1)
    C[:, :s, -1] += to_ground[batch.slots].reshape(-1, s)
    A = -C[:, :s, :s]
    A[:, each, each] = C[:, :s].sum(axis=2)
    panel = np.empty_like(C[:, :s])
    panel[:, :, :s] = _invert_pivots(A, signed)
    fractions = np.matmul(panel[:, :, :s], C[:, :s, s:], out=panel[:, :, s:])
    outward = C[:, :s, s:].transpose(0, 2, 1)
    for rows, columns, places in batch.in_parents(upper=True):
        left = outward[:, rows] @ fractions[:, :, columns]
        left += C[:, s:, s:][:, rows, columns]
        np.add.at(above, places.ravel(), left.ravel())
    report(panel.size * C.shape[1])
    return Panels(batch.members, panel)


def _invert_pivots(A: Numbers, signed: bool) -> Numbers:
    """Invert a stack of blocks of pivots, and raise an error unless they are positive definite.

    `signed` says that some weight is negative. Otherwise only rounding can make a block indefinite.
    """
    if signed:
        np.linalg.cholesky(A.real)  # raises LinAlgError unless every block is positive definite
        return np.linalg.inv(A)
    try:
        P = np.linalg.inv(A)
        if P.real.diagonal(axis1=1, axis2=2).min() > 0:
            return P
    except np.linalg.LinAlgError:
        pass
    raise IllConditioned("The Laplacian is too ill-conditioned for a sparse factor.")


def _recover_resistances(batch: Batch, panel: Numbers, Z: Numbers, above: Numbers) -> None:
    """Fill a batch's fronts Z with −r/2, from the finished parents in the workspace `above`."""
    s = batch.pivots
    P, fractions = panel[:, :, :s], panel[:, :, s:]
    for rows, _, places in batch.in_parents(upper=False):
        Z[:, s:, s:][:, rows] = above.take(places)
    # Takahashi's recurrence gives the entries between pivots and border, and then among the pivots.
    outer = fractions @ Z[:, s:, s:]
    inner = P + outer @ fractions.transpose(0, 2, 1)
    # Subtracting half of each pivot's diagonal entry turns those entries into −r/2.
    half = inner.diagonal(axis1=1, axis2=2) / 2
    Z[:, :s, :s] = inner - half[:, :, None] - half[:, None, :]
    Z[:, :s, s:] = outer - half[:, :, None]
    Z[:, s:, :s] = Z[:, :s, s:].transpose(0, 2, 1)
    report(panel.size * Z.shape[1])
