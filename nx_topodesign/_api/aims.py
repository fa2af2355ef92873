"""What a design achieves in an aim other than the coherence: in all, and edge by edge."""

import math
from typing import NamedTuple

import numpy as np

from .._discrete.aims.names import TREES
from .._discrete.local.selection import settled
from .._discrete.search import Choice
from .._linalg.spectral.determinant import log_determinant
from .._linalg.spectral.eigenpairs import lowest_eigenpairs
from .._model.engine import Engine
from .._model.network import Network
from .._support import work
from .._support.arrays import TINY, Floats
from .._support.edges import Edges

_MODES = 6  # that are sought together, for the lowest
_MODES_OF_A_TABLE = 48
_BISECTIONS = 60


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
        found, built = choice.connected, draft.built
        engine = found.engine if found and found.engine.is_exact else None  # or it may be rough
        near = found.modes.vectors if found else None
        after = connectivity(network, engine or network.engine_at(built, built.weight), near)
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
    has_all = network.n <= work.DENSE_NODES_FOR_DIAGONAL
    count = network.n if has_all else _MODES_OF_A_TABLE
    values, V, _ = lowest_eigenpairs(network.engine.solve, network.Q, count)
    squares = (V[edges.i] - V[edges.j]) ** 2
    r_left, q_left = (abs(whole - squares @ values**-p) for whole, p in ((r, 1), (q, 2)))
    r_left *= not has_all
    beyond = np.maximum(r_left / np.maximum(q_left, TINY), values[-1] * (1 + has_all))

    # The root of the secular equation, which rises between these two.
    second = values[1] if len(values) > 1 else np.inf
    low = np.where(x > 0, values[0], 0)
    high = np.minimum(values[0] + np.maximum(x, 0) * squares[:, 0], second)
    with np.errstate(all="ignore"):  # at a pole, where the two have met
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            on_modes = (squares / (values - middle[:, None])).sum(axis=1)
            is_below = 1 / x + on_modes + r_left / (1 - middle / beyond) < 0
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.where(x == 0, 0, low - values[0])
