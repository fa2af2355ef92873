"""What a change of some links does to the slopes of the others, and how many digits it costs.

Let E hold the links whose weights x differ from the base's by δ, and T = (I + EᵀKE·diag(δ))⁻¹. Then

    EᵀP = T EᵀK        tr(QP) = tr(QK) − Σ δₛ (T EᵀKQKE)ₛₛ

so all that is needed of P, on a whole pool, is a few products with a row for each of those links.
Each function takes one set, or a stack of them.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._linalg.rows import Rows
from ..._support.arrays import EPS, Floats, blocks
from ..objectives.objective import Change, Objective

NEAR_BRIDGE = 1e4  # an entry of T from which only the graph's structure can tell if it is cut
_SUSPECT = 1e-6  # the same for the relative error in T
_HOPELESS = 0.1  # that error, beyond which its first order says nothing


class ChangeError(NamedTuple):
    """What rounding leaves open about a change."""

    error: Any  # a bound on that of the objective
    may_be_cut: Any  # whether the graph might have fallen apart


class UpdatedSlopes(NamedTuple):
    """The figures of links η after a change. G and Y have a row for each link ξ of the change."""

    d: Floats  # minus the objective's slope
    r: Floats  # ηᵀPη
    G: Floats  # ξᵀPη
    Y: Floats  # ξᵀYη


class LowRank(NamedTuple):
    """A change on some nodes: P = K − VᵀU, and PQP = KQK − VᵀZ − ZᵀV."""

    U: Floats
    V: Floats
    Z: Floats

    @classmethod
    def of(cls, change: Change, U: Floats, Y: Floats) -> "LowRank":
        """Write a change in this form, given the rows ξᵀK and ξᵀKQK of its links."""
        # The results have U's layout in memory, so that a large graph needs no further copies.
        V = np.matmul(change.delta[:, None] * change.T, U, out=np.empty_like(U))
        Z = np.matmul(change.grams[1] / 2, V, out=np.empty_like(U))
        return cls(U, V, np.subtract(Y, Z, out=Z))

    def applied_to(self, forms: list[Floats]) -> list[Floats]:
        """Kept exactly symmetric, since every later removal would magnify the least asymmetry."""
        U, V, Z = self
        halves = V.T @ (U / 2), V.T @ Z
        return [_less_both_ways(M, half) for M, half in zip(forms, halves, strict=True)]


def _less_both_ways(M: Floats, half: Floats) -> Floats:
    """(M + Mᵀ)/2 − half − halfᵀ, in tiles that stay in the cache. It overwrites `half`."""
    tiles = blocks(len(M))
    for k, rows in enumerate(tiles):
        for columns in tiles[: k + 1]:
            tile = M[rows, columns] / 2 - half[rows, columns]
            tile += (M[columns, rows] / 2 - half[columns, rows]).T
            half[rows, columns], half[columns, rows] = tile, tile.T
    return half


def change_of(grams: list[Floats], delta: Floats, x: Floats) -> Change:
    """Work out T for a change. One that cuts the graph in two gets a T that is merely huge."""
    if not delta.shape[-1]:
        return Change(grams, grams[0], delta, x)
    identity = np.eye(delta.shape[-1])
    A: Any = identity + grams[0] * delta[..., None, :]
    try:
        return Change(grams, np.linalg.inv(A), delta, x)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.slogdet(A)[0] == 0
        A += is_singular[..., None, None] * identity * (16 * EPS) * (1 + abs(A))
        A[np.linalg.slogdet(A)[0] == 0] = np.nan  # its weights are too far apart to tell anything
        return Change(grams, np.linalg.inv(A), delta, x)


def rounding(objective: Objective, change: Change, noise: Rows) -> ChangeError:
    """`noise` has the roots of the errors in the grams."""
    M = abs(change.delta[..., None] * change.T)
    of_T, of_H = (np.einsum("...s,...st,...t->...", each, M, each) for each in noise)
    error = of_H + np.minimum(of_T, 1) * np.einsum("...st,...st->...", M, abs(change.grams[1]))
    is_sound = (of_T < _SUSPECT) & (abs(change.T).max(axis=(-2, -1), initial=0) < NEAR_BRIDGE)
    may_be_cut = (change.delta < 0).any(axis=-1) & ~is_sound
    return ChangeError(objective.error(of_T, np.where(of_T < _HOPELESS, error, np.inf)), may_be_cut)


def slopes_after(change: Change, d: Floats, r: Floats, rows: list[Floats]) -> UpdatedSlopes:
    """Update the d and r of some links, whose products with the change's links are `rows`."""
    grams, T, delta, x = change
    G = T @ rows[0]
    N = delta[..., None] * G
    H = rows[1] - grams[1] @ N
    r = r - _column_sums(N, rows[0])
    d = d - _column_sums(N, H + rows[1])
    Y = T @ H
    if len(rows) > 2:  # the control effort
        F = x[..., None] * G
        unmet = rows[2] - grams[2] @ F
        d -= _column_sums(F, unmet + rows[2])
        Y += unmet - (T @ grams[0] * x[..., None, :]) @ unmet
    return UpdatedSlopes(d, r, G, Y)


def _column_sums(A: Floats, B: Floats) -> Floats:
    return np.einsum("...sl,...sl->...l", A, B)
