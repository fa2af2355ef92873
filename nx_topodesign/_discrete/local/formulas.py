"""What a set of a pool's edges does to the aim, and what each change of it would.

Let E hold the edges whose weights x differ from the base's by δ, and T = (I + EᵀKE·diag(δ))⁻¹. Then

    EᵀP = T EᵀK        tr(QP) = tr(QK) − Σ δₛ (T EᵀKQKE)ₛₛ

so all that is needed of P, on the whole pool, is a few products with a row for each of those edges.
Each function takes one set, or a stack of them. A list of matrices has one for K, one for KQK, and
with free weights one for R.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Floats, Ints
from .pool import Pool

_WEAK = 1e-7  # what is left of a free edge, where the network cannot do without it


class PoolSlopes(NamedTuple):
    """Of every edge ξ of the pool, beside the set. G and Y have a row for each edge s of it."""

    d: Floats  # −∇J
    r: Floats  # ξᵀPξ
    G: Floats  # ξₛᵀPξ
    Y: Floats  # ξₛᵀYξ


def changed_by(grams: list[Floats], delta: Floats, x: Floats) -> tuple[Any, Any, Any]:
    """T, the fall of the trace, and the control effort. `grams` are among the set's edges."""
    G, H, *C = grams
    T = np.linalg.inv(np.eye(delta.shape[-1]) + G * delta[..., None, :])
    fall = np.einsum("...s,...st,...st->...", delta, T, H)
    effort = np.einsum("...s,...st,...t,...st->...", x, C[0], x, T @ G) if C else 0 * fall
    return T, fall, effort


def slopes_beside(
    pool: Pool, rows: list[Floats], grams: list[Floats], T: Floats, delta: Floats, x: Floats
) -> PoolSlopes:
    """`rows` are between the set's edges and the pool's."""
    G = T @ rows[0]
    N = delta[..., None] * G
    H = rows[1] - grams[1] @ N
    r = pool.r - _column_sums(N, rows[0])
    d = pool.d - _column_sums(N, H + rows[1])
    Y = T @ H
    if len(rows) > 2:
        F = x[..., None] * G
        unmet = rows[2] - grams[2] @ F
        d -= _column_sums(F, unmet + rows[2])
        Y += unmet - (T @ grams[0] * x[..., None, :]) @ unmet
    return PoolSlopes(d[..., None, :], r[..., None, :], G, Y)


def _column_sums(A: Floats, B: Floats) -> Floats:
    return np.einsum("...sl,...sl->...l", A, B)


def swap_gains(
    pool: Pool, slopes: PoolSlopes, members: Ints, x: Floats, slack: Floats
) -> tuple[Floats, Floats]:
    """The gain from each edge of the pool in the place of each member, and its weight there.

    The members are the set's first edges, and the others keep their weights. `slack` is each
    member's 1 − x r, which is 0 at a bridge.
    """
    k, gain = members.shape[-1], pool.task.gain
    d, r, G, Y = slopes.d, slopes.r, slopes.G[..., :k, :], slopes.Y[..., :k, :]
    x, slack = x[..., None], slack[..., None]
    q = np.take_along_axis(Y, members[..., None], axis=-1)
    if gain.weight is None:
        through = x / np.maximum(slack, _WEAK)
        shift = through * G
        d, r = d + shift * (2 * Y + shift * q), r + shift * G
        loss = through * q - x * pool.c[members, None]
        gains, weights = gain(d, r, pool.c) - loss, gain.step(d, r, pool.c)
    else:  # the change of rank two, by Cramer's rule
        weights, in_series, xG = pool.weights, 1 / pool.weights + r, x * G
        determinant = slack * in_series + xG * G
        disconnects = determinant * weights <= 0 if pool.removes else determinant <= 0
        determinant[disconnects] = 1
        gains = (slack * d + 2 * xG * Y - (x * q) * in_series) / determinant
        gains[disconnects] = -np.inf
    np.put_along_axis(gains, members[..., None, :], -np.inf, axis=-1)
    return gains, weights
