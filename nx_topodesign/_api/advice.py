"""This module warns of answers that may not be what was wanted, or are less sure than they look."""

import math
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from .._input.graphs.result_graph import weight_name
from .._input.plant import DEFAULT_EDGE_WEIGHT, Plant
from .._model.network import Network
from .._model.problem import Problem
from .._support import work
from .._support.options import Options
from .._support.warning import warn, warn_of_wait
from .design import Design

_FAR = 10  # Weights are far from 1 if their median is this many times larger or smaller.
_FAINT = 1 / 20  # A new edge is too weak below this fraction of the graph's median weight.
_NEXT_TO_NOTHING = 0.01  # A design is useless if it lowers the coherence by a smaller fraction.
_DWARFING = 50  # A new edge is too strong above this multiple of the graph's median weight.
_USUAL = 0.1, 0.9  # A weight is usual if it lies between these quantiles of the graph's weights.
_SPENT = 0.99  # A budget counts as spent from this fraction on.
_MANY = 5  # A design is surprisingly large if it has more new edges per node than this.
_PROHIBITIVE = 3  # A price above this multiple of gamma_max is taken to be on the wrong scale.
_NEARLY_FREE = 0.01  # A price below this fraction of gamma_max buys edges at most nodes.
_FEW = 100  # A user can still look through this many edges, so they never get a warning.


def warn_of_units(plant: Plant, designs: list[Design]) -> None:
    """Warn if the default R, which suits weights near 1, made the new edges too weak or strong."""
    heaviest = max((abs(x) for design in designs for x in design.edges.values()), default=0)
    if not plant.has_default_R or not heaviest:
        return
    scale, best = plant.scale, min(designs, key=lambda design: design.coherence)
    helps = best.coherence <= (1 - _NEXT_TO_NOTHING) * best.initial_coherence < math.inf
    if scale >= _FAR and heaviest < _FAINT * scale and not helps:
        effect = "and do next to nothing"
    elif scale <= 1 / _FAR and heaviest > max(_DWARFING * scale, _FAR * plant.weights.max()):
        effect = "and dwarf them"
    else:
        return
    warn(
        f"The graph's weights are about {scale:.3g}, while the new edges weigh up to "
        f'{heaviest:.3g} {effect}. The default R=1 suits weights near 1. Pass R="auto" for edges '
        "on the graph's own scale, or R=1 to keep these."
    )


def warn_of_default_weight(plant: Plant) -> None:
    """Warn if 1 is an unusual weight in the graph. Call this if `edge_weight` was left at 1."""
    if 1 / _FAR < plant.scale < _FAR:
        return
    low, high = np.quantile(plant.weights[plant.weights > 0], _USUAL)
    if not low <= 1 <= high:
        warn(
            f"The graph's weights are about {plant.scale:.3g}, while a new edge weighs 1 by "
            f"default. Pass edge_weight={plant.scale:g} for edges on the graph's own scale, or "
            "edge_weight=1 to keep these."
        )


def warn_of_ignored_weights(
    plant: Plant, candidates: Any, edge_weight: Any, cost: Any = None
) -> None:
    """Warn if a graph of candidates has weights of its own that the call does not read.

    There is no warning for weights of 1, or for those that are copied from the graph's own edges.
    Nor is there one if `cost` names the weights' attribute, since the call then reads them as
    costs.
    """
    name, G = weight_name(plant.weight), plant.graph.G
    if not isinstance(candidates, nx.Graph) or candidates is G or cost == name:
        return
    if edge_weight is None:
        instead, size = "the new weights are chosen freely", ", with k or budget,"
    elif edge_weight is DEFAULT_EDGE_WEIGHT:
        instead, size = "a new edge weighs 1 by default", ""
    else:
        return

    def list_own_weights(u: Any, v: Any) -> list[Any]:
        """Return the weights of the graph's own edges between u and v."""
        if not isinstance(G, nx.Graph):
            return [plant.W[int(u), int(v)]]
        parallel = G.get_edge_data(u, v, default={})
        return [data.get(name) for data in (parallel.values() if G.is_multigraph() else [parallel])]

    for u, v, offered in candidates.edges(data=name, default=1):
        if isinstance(offered, Real) and offered != 1 and offered not in list_own_weights(u, v):
            warn(
                f"The candidates have weights of their own, such as {offered:g} on {(u, v)!r}, but "
                f"{instead}. Pass edge_weight={name!r}{size} to build each at its own "
                "weight. Pass candidates.edges to offer the pairs alone."
            )
            return


def warn_of_price(problem: Problem) -> None:
    """Warn if the price is far too high to buy anything, or so low that the solve will be slow."""
    network, gamma = problem.network, problem.gamma
    if (
        not gamma
        or not 0 < (top := network.gamma_max(problem.pairs, approximately=True)) < math.inf
    ):
        return
    advice = "Give gamma_ratio, such as gamma_ratio=0.5, to set the price as a share of gamma_max."
    if gamma > _PROHIBITIVE * top:
        warn(
            f"No edge is worth gamma={gamma:g}, so none is added. The highest price at which any "
            f"is bought is gamma_max={top:.3g}. {advice}"
        )
    elif gamma < _NEARLY_FREE * top and _may_become_dense(problem):
        warn_of_wait(
            f"gamma={gamma:g} is far below gamma_max={top:.3g} and buys very many edges, so the "
            "solve",
            work.dense_design(network.n, len(problem.pairs)),
            advice,
        )


def _may_become_dense(problem: Problem) -> bool:
    """Tell whether a low price would lead to work on n x n arrays.

    A sparse list of candidates stays quick at any price, and so does a solve that a sketch guides.
    """
    engine, pairs = problem.network.engine, problem.pairs
    has_many = pairs.exceeds(work.DENSE_EDGES) and not pairs.is_sparse_list
    return has_many and engine is not None and engine.certifies


def warn_of_unspent(plant: Plant, design: Design, budget: float) -> None:
    """Warn if the default R left a budget of weight unspent, or else set an unsuitable scale."""
    if plant.has_default_R and design.converged and 0 < design.spent < _SPENT * budget:
        warn(
            f"Only {design.spent:.3g} of the budget of {budget:g} is spent, since the default R=1 "
            'charges for control effort too. Pass R=0 to spend it all, R="auto" for a charge on '
            "the graph's own scale, or R=1 to keep this design."
        )
    else:
        warn_of_units(plant, [design])


def warn_of_too_many(plant: Plant, design: Design) -> None:
    """Warn if the default price bought very many edges. Call this if no size was given."""
    if len(design.edges) > max(_FEW, _MANY * plant.graph.n):
        warn(
            f"With no size given, the default price buys {len(design.edges):,} edges for these "
            f"{plant.graph.n:,} nodes, since so many are nearly alike. That is the optimum. For "
            "a few edges, give k."
        )


def warn_of_sketch(network: Network, options: Options, consequence: str) -> None:
    """Warn if the candidates were searched by a random sketch that the user did not ask for.

    This is for functions that return plain numbers, which cannot show that they are approximate.
    """
    unasked = options.engine == "auto" and options.certify is None
    if unasked and network.engine and not network.engine.certifies:
        warn(
            f"On {network.n:,} nodes the candidates were searched by a sketch, so {consequence}. "
            "Pass certify=True to price them all, or certify=False to accept that."
        )
