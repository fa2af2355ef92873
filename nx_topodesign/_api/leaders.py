"""Which nodes should know the true value."""

from collections.abc import Hashable, Iterable
from concurrent.futures import Executor
from typing import Any

import networkx as nx
import numpy as np

from .._backend.dispatching import dispatchable
from .._discrete.leaders import best_leaders
from .._engines.choice import engine_for_search
from .._input import checks
from .._input.graph import Weight
from .._input.options import read_options
from .._input.plant import Leaders, Plant
from .._support.threads import one_thread_if_small


@dispatchable()
def choose_leaders(
    G: nx.Graph,
    k: int,
    among: Iterable[Hashable] | None = None,
    *,
    leaders: Leaders = None,
    weight: Weight = "weight",
    Q: Any = None,
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> list[Hashable]:
    """The `k` more leaders that lower the coherence most.

    A leader, such as an anchor or a reference clock, is free of noise. The search is greedy
    selection and swaps, and tries every set where the problem is tiny.

    Parameters
    ----------
    G : networkx.Graph or networkx.MultiGraph
        An undirected graph.
    k : int
        How many to choose.
    among : iterable of nodes, optional
        The nodes that may be chosen. By default all.
    leaders : iterable of nodes, optional
        Those that are leaders already.
    weight, Q, engine, certify, executor, seed, progress, backend
        As in `grow_network`. `Q` is a weight for each node.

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
    k, plant = checks.count("k", k), Plant(G, weight, Q, signed=True, leaders=leaders)
    options = read_options(
        plant.n, engine=engine, certify=certify, executor=executor, seed=seed, progress=progress
    )
    plant.require_resistors()
    if plant.Q.full is not None:
        raise ValueError("With leaders, Q must be a number or a weight for each node.")
    allowed = np.ones(plant.n, dtype=bool) if among is None else plant.graph.marked(among)
    allowed[plant.leaders] = False
    if k > allowed.sum():
        raise ValueError(
            f"k={k:,} leaders were asked for, and only {allowed.sum():,} nodes can become one."
        )
    if k == 0:
        return []
    with plant.explaining(), one_thread_if_small(plant.n):
        network = plant.network(engine_for_search(plant.n + 1, plant.weights, options, k))
        chosen = best_leaders(network, allowed, k, options)
    return [plant.graph.nodes[place] for place in np.sort(chosen)]
