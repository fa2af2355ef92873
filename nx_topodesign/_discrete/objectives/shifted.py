"""This module provides engines for a shifted Laplacian, whose inverse's trace stands in for λ₂.

With the low eigenvectors V and a shift σ below λ₂, the trace of Vᵀ(L − σVVᵀ)⁻¹V is Σ 1/(λ − σ). As
σ nears λ₂, the sum is dominated by the lowest eigenvalues, and by several at once where they meet.
Every formula for the coherence still holds, with Q = VVᵀ. A change that would take λ₂ below σ shows
as a loss of consensus.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from ..._linalg.forms import Demands, QuadraticForm
from ..._linalg.rows import Rows
from ..._model.engine import Blocks, Engine, EngineKind
from ..._support.arrays import Floats, Ints
from ..._support.edges import Edges
from .coherence import Trace


class ShiftedTrace(Trace):
    """This objective is the trace on a network whose engines are `Shifted`."""

    may_be_indefinite = True


@dataclass(frozen=True)
class ShiftedKind:
    """This kind of engine makes engines for L − σVVᵀ, by wrapping those of a `plain` kind."""

    plain: EngineKind
    modes: Floats
    shift: float

    @property
    def inverts(self) -> bool:
        return self.plain.inverts

    def __call__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints) -> Engine:
        """Make a shifted engine for the graph W. It ignores Q, since its own Q is VVᵀ."""
        return self.shifted(self.plain(W, Demands.none(W.shape[0]), leaders))

    def shifted(self, engine: Engine) -> Engine:
        """Wrap a plain engine as one for the shifted Laplacian."""
        return cast(Engine, Shifted(engine, self.modes, self.shift))

    def for_rounds(self, W: sp.csr_array, edges: Edges, x: Floats, leaders: Ints) -> "ShiftedKind":
        """Return this kind unchanged, since its engines need no preparation for many bases."""
        return self

    def fits_full_space(self, n: int, m: int) -> bool:
        return self.plain.fits_full_space(n, m)

    def require_full_space(self, n: int, m: int) -> None:
        self.plain.require_full_space(n, m)


class Shifted:
    """A shifted engine implements the part of `Engine` that pools need, for L − σVVᵀ.

    By Woodbury's identity, its inverse is the plain engine's K plus a term UUᵀ of low rank. Z is
    that inverse times V.
    """

    def __init__(self, plain: Engine, V: Floats, shift: float) -> None:
        self._plain, KV = plain, plain.solve(V)
        root = np.linalg.cholesky(np.eye(V.shape[1]) / shift - V.T @ KV)
        self._U = KV @ np.linalg.inv(root).T
        self._Z = KV + self._U @ (self._U.T @ V)  # so that KQK = ZZᵀ
        self._trace = float(np.einsum("ij,ij->", V, self._Z))
        self.noise = plain.noise * max(1, shift * self._trace)

    def __getattr__(self, name: str) -> Any:
        """Pass on the attributes that describe the plain engine, and refuse all others."""
        if name not in ("name", "certifies", "is_exact", "is_approximate", "inverts", "tuning"):
            raise AttributeError(f"A shifted engine has no {name}.")
        return getattr(self._plain, name)

    @cached_property
    def diagonals(self) -> Rows:
        """Return the diagonals of K + UUᵀ and of ZZᵀ, which stand for K and KQK."""
        of_U, of_Z = (np.einsum("ij,ij->i", M, M) for M in (self._U, self._Z))
        return Rows(self._plain.diagonals.inverse + of_U, of_Z)

    def blocks(self, S: Ints) -> Blocks:
        """Return the blocks on the nodes S of K + UUᵀ and of ZZᵀ, which stand for K and KQK."""
        U, Z = self._U[S], self._Z[S]
        return Blocks(self._plain.blocks(S).A + U @ U.T, Z @ Z.T, self._trace)

    def solve(self, B: Floats) -> Floats:
        """Return (K + UUᵀ)·B, which solves with the shifted Laplacian."""
        return self._plain.solve(B) + self._U @ (self._U.T @ B)

    def estimate_across(self, edges: Edges) -> Rows:
        """Estimate ξᵀ(K + UUᵀ)ξ and ξᵀZZᵀξ for the incidence vector ξ of each edge."""
        r = self._plain.estimate_across(edges).inverse + edges.squared_distances(self._U)
        return Rows(r, edges.squared_distances(self._Z))
