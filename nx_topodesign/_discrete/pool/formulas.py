"""This module computes how changing some links moves the slopes of others, and with what error.

K is the pseudoinverse of the Laplacian at the base, P is the same after the change, and Y = PQP.
Let E be the incidence matrix of the links whose weights x differ from the base's by δ, and let
T = (I + EᵀKE·diag(δ))⁻¹. Then

    EᵀP = T EᵀK        tr(QP) = tr(QK) − Σ δₛ (T EᵀKQKE)ₛₛ

So all that is needed of P, on a whole pool, is a few products with a row for each changed link.
Each function takes one set of links, or a stack of sets.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._linalg.rows import Rows
from ..._support.arrays import EPS, Floats, blocks
from ..objectives.objective import Change, Objective

# If an entry of T is this large, only the graph's structure can tell whether the change disconnects
# it.
NEAR_BRIDGE = 1e4
# The graph's structure is also needed if the relative error in T is this large.
_SUSPECT = 1e-6
# Beyond this relative error in T, a first-order bound on the error means nothing.
_HOPELESS = 0.1


class ChangeError(NamedTuple):
    """This record tells what rounding leaves uncertain about a change."""

    # This bounds the rounding error of the decrease in the objective.
    error: Any
    # This tells whether the change might have disconnected the graph.
    may_be_cut: Any


class UpdatedSlopes(NamedTuple):
    """This record describes links η after a change. G and Y have a row for each changed link ξ."""

    d: Floats  # minus the objective's slope
    r: Floats  # ηᵀPη
    G: Floats  # ξᵀPη
    Y: Floats  # ξᵀYη


class LowRank(NamedTuple):
    """This record writes a change on some nodes as P = K − VᵀU and PQP = KQK − VᵀZ − ZᵀV."""

    U: Floats
    V: Floats
    Z: Floats

    @classmethod
    def of(cls, change: Change, U: Floats, Y: Floats) -> "LowRank":
        """Compute the factors of a change, given the rows U = ξᵀK and Y = ξᵀKQK of its links."""
        # The results have U's layout in memory, so that a large graph needs no further copies.
        V = np.matmul(change.delta[:, None] * change.T, U, out=np.empty_like(U))
        Z = np.matmul(change.grams[1] / 2, V, out=np.empty_like(U))
        return cls(U, V, np.subtract(Y, Z, out=Z))

    def applied_to(self, forms: list[Floats]) -> list[Floats]:
        """Return P and PQP, given the matrices K and KQK as `forms`.

        The results are exactly symmetric, since every later removal would magnify any asymmetry.
        """
        U, V, Z = self
        halves = V.T @ (U / 2), V.T @ Z
        return [_subtract_symmetrically(M, half) for M, half in zip(forms, halves, strict=True)]


def _subtract_symmetrically(M: Floats, half: Floats) -> Floats:
    """Return (M + Mᵀ)/2 − half − halfᵀ in the memory of `half`, using tiles that fit the cache."""
    tiles = blocks(len(M))
    for k, rows in enumerate(tiles):
        for columns in tiles[: k + 1]:
            tile = M[rows, columns] / 2 - half[rows, columns]
            tile += (M[columns, rows] / 2 - half[columns, rows]).T
            half[rows, columns], half[columns, rows] = tile, tile.T
    return half


def build_change(grams: list[Floats], delta: Floats, x: Floats) -> Change:
    """Compute T and return the `Change`. If the graph is disconnected, T is huge but finite."""
    if not delta.shape[-1]:
        return Change(grams, grams[0], delta, x)
    identity = np.eye(delta.shape[-1])
    A: Any = identity + grams[0] * delta[..., None, :]
    try:
        return Change(grams, np.linalg.inv(A), delta, x)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.slogdet(A)[0] == 0
        A += is_singular[..., None, None] * identity * (16 * EPS) * (1 + abs(A))
        # A set that is still singular has weights too far apart to be evaluated, so it gets NaN.
        A[np.linalg.slogdet(A)[0] == 0] = np.nan
        return Change(grams, np.linalg.inv(A), delta, x)


def bound_rounding_error(objective: Objective, change: Change, noise: Rows) -> ChangeError:
    """Bound the rounding error of a change's decrease, and tell whether it may cut the graph.

    `noise` has the square roots of the errors in the diagonals of EᵀKE and EᵀKQKE.
    """
    M = abs(change.delta[..., None] * change.T)
    T_error, H_error = (np.einsum("...s,...st,...t->...", each, M, each) for each in noise)
    error = H_error + np.minimum(T_error, 1) * np.einsum(
        "...st,...st->...", M, abs(change.grams[1])
    )
    is_sound = (T_error < _SUSPECT) & (abs(change.T).max(axis=(-2, -1), initial=0) < NEAR_BRIDGE)
    may_be_cut = (change.delta < 0).any(axis=-1) & ~is_sound
    return ChangeError(
        objective.error(T_error, np.where(T_error < _HOPELESS, error, np.inf)), may_be_cut
    )


def update_slopes(change: Change, d: Floats, r: Floats, rows: list[Floats]) -> UpdatedSlopes:
    """Update d and r of some links η for a change.

    `rows` has ξᵀMη for each changed link ξ, for the same matrices M as the change's `grams`.
    """
    grams, T, delta, x = change
    # G and Y become ξᵀPη and ξᵀ(PQP)η after the change, by Woodbury's identity. With a control
    # effort, Y also gets the terms of R.
    G = T @ rows[0]
    N = delta[..., None] * G
    H = rows[1] - grams[1] @ N
    r = r - _dot_columns(N, rows[0])
    d = d - _dot_columns(N, H + rows[1])
    Y = T @ H
    if len(rows) > 2:  # the control effort
        F = x[..., None] * G
        unmet = rows[2] - grams[2] @ F
        d -= _dot_columns(F, unmet + rows[2])
        Y += unmet - (T @ grams[0] * x[..., None, :]) @ unmet
    return UpdatedSlopes(d, r, G, Y)


def _dot_columns(A: Floats, B: Floats) -> Floats:
    """Return the inner product of each column of A with the same column of B."""
    return np.einsum("...sl,...sl->...l", A, B)
