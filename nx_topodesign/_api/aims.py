"""What a design achieves in an aim other than the coherence: in all, and edge by edge."""

import math
from typing import NamedTuple

import numpy as np

from .._discrete.aims.names import TREES
from .._discrete.local.selection import settled
from .._discrete.search import Choice
from .._linalg.spectral.determinant import log_determinant
from .._linalg.spectral.eigenpairs import ALL_MODES, lowest_eigenpairs
from .._model.engine import Engine
from .._model.network import Network
from .._support.arrays import Floats, blocks, tile_height
from .._support.edges import Edges

_MODES = 6  # that are sought together, for the lowest
_MODES_OF_A_TABLE = 32


class Values(NamedTuple):
    """Without and with the design."""

    initial: float
    final: float
    estimates: tuple[str, ...]


def values_of(aim: str, choice: Choice) -> Values:
    """Each from its own graph, and not from the search's running figures."""
    draft = choice.draft
    network, plain = draft.task.network, draft.task.network.engine
    if aim == TREES:
        before = plain.log_determinant if plain else (-math.inf, True)
        if not before[1] and draft.engine is plain:  # two estimates would swamp their difference
            after = before[0] + settled(draft).fall, False
        else:
            W = network.adjacency_with(draft.built, draft.built.weight)
            after = log_determinant(W, network.leaders)
    else:
        before = connectivity(network, plain) if plain else (0.0, True)
        if (found := choice.connected) is not None:
            after = connectivity(network, found.engine, found.modes.vectors)
        else:
            after = connectivity(network, network.engine_at(draft.built, draft.built.weight))
    estimates = ("value",) * (not after[1]) + ("initial_value",) * (not before[1])
    return Values(before[0], after[0], estimates)


def connectivity(
    network: Network, engine: Engine, near: Floats | None = None
) -> tuple[float, bool]:
    """λ₂ at the engine's base, and whether it is exact. With no free node it is infinite."""
    modes = lowest_eigenpairs(engine.solve, network.Q, _MODES, near)
    return (float(modes.values[0]), modes.is_exact) if len(modes.values) else (math.inf, True)


def connectivity_changes(network: Network, edges: Edges, x: Floats, q: Floats, r: Floats) -> Floats:
    """How far λ₂ moves with each change x alone, whose edge has these q and r.

    It is the Ritz value on the low modes and the edge's own potentials, and exact on a small graph.
    """
    assert network.engine is not None
    count = network.n if network.n <= ALL_MODES else _MODES_OF_A_TABLE
    values, V, _ = lowest_eigenpairs(network.engine.solve, network.Q, count)
    u = V[edges.i] - V[edges.j]
    r_left, q_left = r - u**2 @ values**-1, q - u**2 @ values**-2
    has_more = (r_left > 1e-9 * r) & (q_left > 1e-12 * q) & (network.n > ALL_MODES)
    beyond = np.divide(r_left, q_left, out=np.full(len(r), values[-1]), where=has_more)
    beyond = np.maximum(beyond, values[-1])
    u = np.column_stack([u, np.sqrt(abs(r_left) * beyond) * has_more])
    beyond[~has_more] += 2 * abs(x[~has_more])  # out of the way
    diagonals = np.column_stack([np.tile(values, (len(r), 1)), beyond])
    found, each = np.empty(len(r)), np.arange(u.shape[1])
    for run in blocks(len(r), tile_height(u.shape[1] ** 2)):
        M = x[run, None, None] * u[run, :, None] * u[run, None, :]
        M[:, each, each] += diagonals[run]
        found[run] = np.linalg.eigvalsh(M)[:, 0]
    return np.maximum(found, 0) - values[0]
