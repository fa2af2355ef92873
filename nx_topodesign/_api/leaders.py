"""Which nodes should know the true value."""

import math
from collections.abc import Hashable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._backend.dispatching import dispatchable
from .._discrete.leaders import best_leaders
from .._engines.choice import engine_for_search
from .._input import checks
from .._input.graph import Graph, Weight
from .._input.options import read_options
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
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> list[Hashable]:
    """The `k` more leaders that lower the coherence most.

    A leader, such as an anchor or a reference clock, is free of noise. The search is greedy
    selection and tabu search, and tries every set where the problem is tiny.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or sparse matrix
        An undirected graph.
    k : int
        How many to choose.
    among : iterable of nodes, optional
        The nodes that may be chosen. By default all.
    strength : float, optional
        How firmly each is tied to the true value, as in `pinned`. By default it is held exactly.
    leaders : iterable of nodes or `pinned`, optional
        Those that are leaders already. A node that is only pinned may be chosen, and then gets
        `strength` on top of its own.
    effort : float
        Scales the allowance of work, as in `grow_network`. At 0 the search returns its greedy
        start, and at 10 it searches about ten times as long.
    weight, Q, engine, certify, executor, seed, progress, backend
        As in `grow_network`.

    Returns
    -------
    list of nodes
        The new leaders, in the order of `G`.

    Raises
    ------
    NetworkXUnfeasible
        If a component would be left without a leader.
    NodeNotFound
        If `among` or `leaders` has a node that `G` has not.
    ValueError
        If there are fewer than `k` nodes to choose from.

    See Also
    --------
    coherence : Measures the result, given ``leaders``.
    grow_network : Adds edges that suit the leaders.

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
    plant.require_resistors()
    allowed = np.ones(plant.n, dtype=bool)
    allowed[: plant.graph.n] = True if among is None else plant.graph.marked(among)
    allowed[plant.leaders] = False
    if k > allowed.sum():
        raise ValueError(
            f"k={k:,} leaders were asked for, and only {allowed.sum():,} nodes can become one."
        )
    if k == 0:
        return []
    with plant.explaining(), one_thread_if_small(plant.n):
        new = [] if strength is None else [strength]
        kind = engine_for_search(plant.W, plant.Q, plant.leaders, new, options, k)
        chosen = best_leaders(plant.network(kind), plant.topology, allowed, k, strength, options)
    return [plant.graph.nodes[place] for place in np.sort(chosen)]
