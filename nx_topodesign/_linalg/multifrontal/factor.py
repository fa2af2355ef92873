"""The numbers of a sparse factor, and what follows from them: solves, and resistances.

A front holds conductances C. Its pivots J form the block A = diag(C1) − C_JJ, whose diagonal is a
sum and so loses no weak link between fronts. With P = A⁻¹, the shares H = P C_JB say how a current
into a pivot leaves by the border B. The parent is then left the conductances C_BB + C_BJ H.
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
    """[P H] for each front of a batch, with the slots of its `members`."""

    members: Ints
    values: Numbers

    def at_pivots(self, X: Numbers) -> Numbers:
        """A view of those rows of X, by front."""
        (count, pivots, _), first = self.values.shape, self.members[0, 0]
        return X[first : first + count * pivots].reshape(count, pivots, -1)


class Resistances(NamedTuple):
    """A selected inverse. They are complex if the factor is."""

    to_ground: Numbers  # of each node: the diagonal of the grounded inverse
    across: Numbers  # in the order of `W.data`, at the arc from the end that goes first, and else 0


class Factor:
    """Of the grounded Laplacian, in plain arrays. Raises LinAlgError if that is not definite."""

    def __init__(self, W: sp.csr_array, layout: FrontLayout, shunts: Numbers | None = None) -> None:
        """`shunts` are further conductances from each node to the ground."""
        self.layout, self._arcs = layout, W.nnz
        to_ground = np.ones(layout.ground + 1, float if shunts is None else shunts.dtype)
        to_ground[layout.slot] = 0 if shunts is None else shunts
        signed = W.data.real.min(initial=0) < 0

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
        """The potentials of the currents B, which leave through the ground."""
        X = np.zeros((self.layout.ground + 1, B.shape[1]), self._panels[0].values.dtype)
        X[self.layout.slot] = B
        batches = chain.from_iterable(level.batches for level in self.layout.levels)
        for batch, panels in zip(batches, self._panels, strict=True):
            shares = panels.values[:, :, batch.pivots :]
            batch.pass_on(shares.transpose(0, 2, 1) @ panels.at_pivots(X), X)
        _substitute_back(self._panels, X)
        return X.take(self.layout.slot, axis=0)

    def log_determinant(self) -> float:
        inverses = (panels.values[:, :, : panels.values.shape[1]] for panels in self._panels)
        return -sum(float(np.linalg.slogdet(P)[1].sum()) for P in inverses)

    def among(self, nodes: Ints) -> "PartialFactor":
        """The part that these nodes need: their own fronts, and all above them."""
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
        """Between all members of each front, from the root down: Takahashi's recurrence.

        Entries of the inverse would cancel in the resistance between two neighbours. So a front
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
                _put_back(batch, next(remaining).values, Z, above)
                to_ground[batch.slots] = -2 * Z[:, : batch.pivots, -1].ravel()
            across[level.arcs] = -2 * workspace[level.places]
            above = workspace
        return Resistances(to_ground[slot], across)


class PartialFactor(NamedTuple):
    """Enough of a factor for the inverse among some nodes, with the slots numbered anew."""

    slot: Ints  # of each of the nodes
    ground: int
    panels: list[Panels]

    def columns(self, places: Ints) -> Numbers:
        """Those of the inverse, for the nodes at these places."""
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
    """From the currents into the pivots to their potentials, in place."""
    X[-1] = 0
    for panels in reversed(all_panels):
        np.matmul(panels.values, X.take(panels.members, axis=0), out=panels.at_pivots(X))


def _eliminate(
    batch: Batch, workspace: Numbers, above: Numbers, to_ground: Numbers, signed: bool
) -> Panels:
    """Also adds what is left of the fronts to their parents."""
    C, s = batch.fronts(workspace), batch.pivots
    each = np.arange(s)
    upper = np.triu(C[:, :s, :s], 1)  # only that half of a front is kept up
    C[:, :s, :s] = upper + upper.transpose(0, 2, 1)
    C[:, :s, -1] += to_ground[batch.slots].reshape(-1, s)
    A = -C[:, :s, :s]
    A[:, each, each] = C[:, :s].sum(axis=2)
    panel = np.empty_like(C[:, :s])
    panel[:, :, :s] = _inverse(A, signed)
    shares = np.matmul(panel[:, :, :s], C[:, :s, s:], out=panel[:, :, s:])
    outward = C[:, :s, s:].transpose(0, 2, 1)
    for rows, columns, places in batch.in_parents(upper=True):
        left = outward[:, rows] @ shares[:, :, columns]
        left += C[:, s:, s:][:, rows, columns]
        np.add.at(above, places.ravel(), left.ravel())
    report(panel.size * C.shape[1])
    return Panels(batch.members, panel)


def _inverse(A: Numbers, signed: bool) -> Numbers:
    if signed:
        np.linalg.cholesky(A.real)  # for its LinAlgError
        return np.linalg.inv(A)
    try:
        P = np.linalg.inv(A)
        if P.real.diagonal(axis1=1, axis2=2).min() > 0:
            return P
    except np.linalg.LinAlgError:
        pass
    raise IllConditioned("The Laplacian is too ill-conditioned for a sparse factor.")


def _put_back(batch: Batch, panel: Numbers, Z: Numbers, above: Numbers) -> None:
    """Fill the fronts Z from their parents."""
    s = batch.pivots
    P, shares = panel[:, :, :s], panel[:, :, s:]
    for rows, _, places in batch.in_parents(upper=False):
        Z[:, s:, s:][:, rows] = above.take(places)
    outer = shares @ Z[:, s:, s:]
    inner = P + outer @ shares.transpose(0, 2, 1)
    half = inner.diagonal(axis1=1, axis2=2) / 2
    Z[:, :s, :s] = inner - half[:, :, None] - half[:, None, :]
    Z[:, :s, s:] = outer - half[:, :, None]
    Z[:, s:, :s] = Z[:, :s, s:].transpose(0, 2, 1)
    report(panel.size * Z.shape[1])
