"""This module finds a good order in which to build a design's edges, and the value after each.

The plant is the graph before edges are added. E is the incidence matrix of the edges that are still
to be built, and K and P are the Laplacian's pseudoinverses at the engine's base and at the current
step.
"""

from typing import NamedTuple

import numpy as np

from .._model.engine import Engine
from .._model.gain import find_first_best, per_cost
from .._model.network import Network, find_first_forest
from .._model.objective.low_rank import has_drifted
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.edges import Edges
from .objectives.objective import Objective, Unbuilt

# This is the most entries, nodes times edges, that the matrix of potentials KE may have.
_MOST_POTENTIALS = 2**25
# The updates of this many steps are applied to the remaining edges at once.
_BLOCK = 96


class BuildingOrder(NamedTuple):
    """A building order gives each edge's step, from 1, and the reported value once it is built."""

    step: Ints
    after: Floats


def order_edges(
    objective: Objective, plant: Network, edges: Edges, x: Floats, final: float
) -> BuildingOrder:
    """Order the edges so that they first join the components, and then gain most for their cost.

    The edges have the weights x, and `final` is the objective's value with all of them built.
    """
    by_worth = np.argsort(-per_cost(x, edges.cost), kind="stable")
    between = edges[by_worth].relabelled(plant.component)
    crosses = np.flatnonzero(between.i != between.j)
    joining = by_worth[crosses[np.sort(find_first_forest(between[crosses], plant.components))]]
    if objective.has_exact_gains:
        order, gains = _order_greedily(objective, plant, edges, x, joining)
        # Adding up from the end takes no difference of large values.
        to_come = objective.unit * np.append(np.cumsum(gains[::-1])[::-1], 0)
        values = final - to_come if objective.is_maximized else final + to_come
    else:
        order, values = objective.order_edges(plant, edges, x, joining)
        values[-1] = final
    order, apart = np.append(joining, order), objective.measure(plant, None).value
    values = np.append(np.full(len(joining), apart), values)[1:]
    step = np.argsort(order)
    return BuildingOrder(step + 1, values[step])


def _order_greedily(
    objective: Objective, plant: Network, edges: Edges, x: Floats, built: Ints
) -> tuple[Ints, Floats]:
    """Return the indices of the edges that are not `built`, in greedy order, and their gains."""
    order, gains, first = built.tolist(), list[float](), len(built)
    while len(rest := np.setdiff1d(np.arange(len(x)), order)):
        engine = plant.engine_at(edges[order], x[order])
        G, H = _find_products(plant, engine, edges[rest])
        left = trace = engine.blocks(NO_NODES).trace
        # A new engine takes over once the trace has decreased so far that the updates have lost
        # their accuracy.
        while len(rest) and not has_drifted(left, trace):
            taken, found, decrease, G, H = _take_block(
                objective, G, H, x[rest], edges.cost[rest], left
            )
            order, gains, left = order + rest[taken].tolist(), gains + found, left - decrease
            rest = np.delete(rest, taken)
    return np.array(order[first:], np.intp), np.array(gains)


def _find_products(plant: Network, engine: Engine, edges: Edges) -> tuple[Floats, Floats]:
    """Return EᵀKE and EᵀKQKE, by one solve for each edge if all those potentials fit in memory."""
    if not engine.inverts and plant.n * len(edges) <= _MOST_POTENTIALS:
        U = engine.solve(edges.currents(plant.n))
        return U[edges.i] - U[edges.j], plant.Q.sandwich(U)
    nodes, local = edges.compact()
    A, B, _ = engine.blocks(nodes)
    return local.gram(A), local.gram(B)


def _take_block(
    objective: Objective, G: Floats, H: Floats, x: Floats, cost: Floats, trace: float
) -> tuple[list[int], list[float], float, Floats, Floats]:
    """Take some greedy steps among edges that have the products G = EᵀPE and H = EᵀPQPE.

    Return the indices of the chosen edges, their gains, the decrease in the trace, and the updated
    G and H among the other edges. The updates are those of `pool.greedy._RunningPrices`.
    """
    r, d, decrease = G.diagonal().copy(), H.diagonal().copy(), 0.0
    U, V, Z = np.zeros((3, _BLOCK, len(x)))
    taken: list[int] = []
    found: list[float] = []
    while len(taken) < min(_BLOCK, len(x)) and not has_drifted(trace - decrease, trace):
        gains = objective.gains(Unbuilt(d, r, x, 0 * x))[0]
        scores = per_cost(gains, cost)
        scores[taken] = -np.inf
        best, t = find_first_best(scores), len(taken)
        # Building the edge changes G by −VᵀU and H by −(VᵀZ + ZᵀV). Only their diagonals r and d
        # are kept current within the block.
        alpha = x[best] / (1 + x[best] * abs(r[best]))
        decrease += alpha * d[best]
        U[t] = G[best] - V[:t, best] @ U[:t]
        Z[t] = H[best] - V[:t, best] @ Z[:t] - Z[:t, best] @ V[:t] - alpha * d[best] / 2 * U[t]
        V[t] = alpha * U[t]
        r, d = r - V[t] * U[t], d - 2 * V[t] * Z[t]
        taken.append(best)
        found.append(float(gains[best]))
    rest = np.delete(np.arange(len(x)), taken)
    U, V, Z = (M[: len(taken), rest] for M in (U, V, Z))
    G, H = (M.take(rest, axis=0).take(rest, axis=1) for M in (G, H))
    G -= V.T @ U
    H -= np.vstack([V, Z]).T @ np.vstack([Z, V])
    return taken, found, decrease, G, H
