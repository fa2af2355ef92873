"""Choosing and weighing new edges."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import networkx as nx

from ._candidate_input import Candidates, Cost, read_candidates, read_edges
from ._convert import Weight, mutable_copy
from ._design import Design
from ._planning import Planner, Settings


def grow_network(
    G: nx.Graph,
    candidates: Candidates = None,
    gamma: float | None = None,
    method: str = "proxN",
    *,
    gamma_ratio: float | None = None,
    weight: Weight = "weight",
    cost: Cost = None,
    R: float = 1.0,
    polish: bool = True,
    tol: float = 1e-6,
    max_iter: int | None = None,
    progress: bool | None = None,
) -> nx.Graph:
    """Return a copy of `G` with the edges that best hold it together under noise.

    Parameters
    ----------
    G : networkx.Graph or networkx.MultiGraph
        An undirected graph. It is never changed.
    candidates, gamma, method, gamma_ratio, weight, cost, R, polish, tol, max_iter, progress
        As in `design_network`, which also returns the figures and the certificate.

    Returns
    -------
    networkx.Graph
        Of the class of `G`, with all its attributes. Each chosen edge has ``added_weight``, and its
        total coupling under the `weight` name (``"weight"`` where that is None or a function).

    Examples
    --------
    >>> H = td.grow_network(nx.path_graph(10), gamma_ratio=0.96)
    >>> {e: round(x, 4) for e, x in nx.get_edge_attributes(H, "added_weight").items()}
    {(0, 9): 0.6111}
    """
    planner = Planner(G, weight, R, Settings.read(method, tol, max_iter, progress))
    pairs = read_candidates(planner.graph, candidates, cost)
    return planner.grow(pairs, gamma, gamma_ratio, polish).graph


def design_network(
    G: nx.Graph,
    candidates: Candidates = None,
    gamma: float | None = None,
    method: str = "proxN",
    *,
    gamma_ratio: float | None = None,
    weight: Weight = "weight",
    cost: Cost = None,
    R: float = 1.0,
    polish: bool = True,
    tol: float = 1e-6,
    max_iter: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Choose edges to add to `G`, and certify that they are optimal at their price.

    Minimizes ``J(x) + gamma * sum(cost * x)`` over the candidates' weights x ≥ 0, where J is twice
    the coherence plus `R` times the control effort of the new edges [1]_.

    Parameters
    ----------
    G : networkx.Graph or networkx.MultiGraph
        An undirected graph. It is never changed. A disconnected one needs `gamma`.
    candidates : iterable, dict, graph or None
        The edges that may be added or strengthened: items ``(u, v)`` or ``(u, v, cost)``, a dict
        ``{(u, v): cost}``, a graph's edges, or a set from `candidates`. None is every non-edge.
    gamma : float, optional
        The price of a unit of added weight. A higher price buys fewer edges.
    method : {"proxN", "proxBB"}
        Proximal Newton, or projected gradient with Barzilai-Borwein steps. Any letter case.
    gamma_ratio : float, optional
        `gamma` as a share of `gamma_max`. It is 0.5 where neither is given.
    weight : str, function or None
        The strength of a coupling (not its length): an edge attribute, which counts as 1 where it
        is missing, a function ``(u, v, data)``, or None for all ones.
    cost : function or str, optional
        What `gamma` is multiplied by for each candidate: a function ``(u, v)``, or an edge
        attribute where `candidates` is a graph.
    R : float
        The weight of control effort, which sets the scale of the added weights. Where the graph's
        weights are about s, ``R = 1 / s**2`` adds edges of about that strength.
    polish : bool
        Give the chosen edges their best weights, free of the price. Not done where `R` is 0.
    tol : float
        The bound on `Design.residual`.
    max_iter : int, optional
        The most steps of the method: by default 1,000 for proxN and 200,000 for proxBB.
    progress : bool, optional
        Show a progress bar. None shows it on a terminal or in a notebook after two seconds.

    Returns
    -------
    Design

    Raises
    ------
    NetworkXNotImplemented
        If `G` is directed.
    NetworkXPointlessConcept
        If `G` has no nodes.
    NetworkXUnfeasible
        If the candidates cannot connect `G`.
    NodeNotFound
        If a candidate has a node that `G` has not.
    ValueError, TypeError
        If a weight, a cost or an argument is invalid, or `G` is too large for the memory.

    Warns
    -----
    ConvergenceWarning
        If the solve stops short of `tol`.

    References
    ----------
    .. [1] S. Hassan-Moghaddam and M. R. Jovanović, "Topology design for stochastically-forced
       consensus networks".

    Examples
    --------
    >>> design = td.design_network(nx.cycle_graph(10), gamma_ratio=0.94)
    >>> sorted(design.edges)
    [(0, 5), (1, 6), (2, 7), (3, 8), (4, 9)]
    >>> design.certified
    True
    """
    planner = Planner(G, weight, R, Settings.read(method, tol, max_iter, progress))
    pairs = read_candidates(planner.graph, candidates, cost)
    return _detached(planner.grow(pairs, gamma, gamma_ratio, polish))


def polish(
    G: nx.Graph,
    edges: Iterable[Any],
    *,
    weight: Weight = "weight",
    R: float = 1.0,
    tol: float = 1e-6,
    max_iter: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Find the best weights for edges that are already chosen.

    Parameters
    ----------
    G : networkx.Graph or networkx.MultiGraph
        An undirected graph. It is never changed.
    edges : iterable, dict or graph
        The pairs to add or strengthen. Any values that come with them are ignored.
    weight, R, tol, max_iter, progress
        As in `design_network`. `R` must be above 0.

    Returns
    -------
    Design
        With a `gamma` of 0. An edge whose best weight is 0 is left out.

    Raises
    ------
    NetworkXUnfeasible
        If `G` is disconnected even with `edges`.

    Examples
    --------
    >>> round(td.polish(nx.path_graph(10), [(0, 9)]).edges[0, 9], 4)
    0.6111
    """
    planner = Planner(G, weight, R, Settings.read("proxN", tol, max_iter, progress))
    return _detached(planner.grow(read_edges(planner.graph, edges), 0.0, None, polish=False))


def _detached(design: Design) -> Design:
    """The design with its own copy of the plant, which the caller may go on to edit."""
    return replace(design, _plant=mutable_copy(design._plant))
