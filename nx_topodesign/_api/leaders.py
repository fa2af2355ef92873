"""This module holds `choose_leaders`, which picks the nodes that should know the true value."""

import math
from collections.abc import Hashable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._backend.dispatching import dispatchable
from .._discrete.leaders import find_best_leaders
from .._engines.choice import choose_engine_for_search
from .._input import checks
from .._input.graphs.graph import Graph, Weight
from .._input.options import EngineName, read_options
from .._input.plant import Plant
from .._input.who.pinned import Leaders
from .._support.threads import one_thread_if_small


@dispatchable()
def choose_leaders(
    G: Graph,
    k: int,
    among: Iterable[Hashable] | None = None,
    *,
    strength: float | None = None,
    leaders: Leaders = None,
    weight: Weight = "weight",
    Q: Any = None,
    effort: float = 1.0,
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> list[Hashable]:
    """Return the `k` nodes that lower the coherence most when they become leaders.

    A leader knows the true value and is free of noise, as an anchor or a reference clock is.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights.
    k : int
        The number of new leaders to choose.
    among : iterable of nodes, optional
        The nodes that may be chosen. By default any node may be.
    strength : float, optional
        The strength with which each new leader is tied to the true value, as in `pinned`. By
        default a new leader is held at that value exactly.
    leaders : iterable of nodes or `pinned`, optional
        The nodes that are leaders already. A node that is pinned with a finite strength may be
        chosen again, and `strength` is then added to its own.
    weight, Q
        These parameters define the coherence, as in `grow_network`.
    effort : float
        This factor scales the allowance of work, as in `grow_network`. At 0 the search returns its
        greedy start, and at 10 it searches about ten times as long as by default.
    engine, certify, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    list of nodes
        The new leaders are listed in the order of the nodes of `G`.

    Raises
    ------
    NetworkXUnfeasible
        If a component would be left without a leader.
    NodeNotFound
        If `among` or `leaders` has a node that is not in `G`.
    ValueError
        If there are fewer than `k` nodes to choose from.

    See Also
    --------
    coherence : Measure the result, by passing it as ``leaders``.
    grow_network : Add edges that suit the leaders.

    Notes
    -----
    With leaders, the coherence is half of tr(Q L⁻¹), where L is the Laplacian without the leaders'
    rows and columns. Lin, Fardad and Jovanović study the problem of minimizing it.

    Making a node a leader is equivalent to joining it by a very strong edge to one extra node that
    holds the true value. The function therefore runs the search that `grow_network` uses for whole
    edges, at a similar cost: greedy selection, followed by exchanges and tabu search. The result is
    not optimal in general, but on a tiny problem every set of nodes is tried.

    References
    ----------
    - F. Lin, M. Fardad and M. R. Jovanović, "Algorithms for leader selection in stochastically
      forced consensus networks", IEEE Transactions on Automatic Control 59(7), 1789-1802, 2014.
    - Fred Glover, "Tabu search, part I".

    Examples
    --------
    >>> td.choose_leaders(nx.path_graph(9), 1)
    [4]
    """
    k = checks.count("k", k)
    plant = Plant(G, weight, Q, signed=True, leaders=leaders, gets_leaders=True)
    strength = None if strength in (None, math.inf) else checks.positive("strength", strength)
    options = read_options(
        plant.n,
        effort=effort,
        engine=engine,
        certify=certify,
        executor=executor,
        seed=seed,
        progress=progress,
    )
    plant.require_nonnegative_weights()
    allowed = np.ones(plant.n, dtype=bool)
    allowed[: plant.graph.n] = True if among is None else plant.graph.marked(among)
    allowed[plant.leaders] = False
    if k > allowed.sum():
        raise ValueError(
            f"k={k:,} leaders were asked for, and only {allowed.sum():,} nodes can become one."
        )
    if k == 0:
        return []
    with plant.explain_errors(), one_thread_if_small(plant.n):
        new = [] if strength is None else [strength]
        kind = choose_engine_for_search(plant.W, plant.Q, plant.leaders, new, options, k)
        chosen = find_best_leaders(
            plant.network(kind), plant.topology, allowed, k, strength, options
        )
    return [plant.graph.nodes[place] for place in np.sort(chosen)]
