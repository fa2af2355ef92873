"""This module finds the fewest links that connect a graph's components, within the limits.

A port is room for one more link at a node, under the caps that `max_per_node` sets.
"""

import math
from dataclasses import replace

import numpy as np

from ..._linalg.forms import Demands
from ..._linalg.inverse import pseudoinverse
from ..._model.gain import TIE
from ..._model.network import Network
from ..._model.pairs import Listed, Pairs
from ..._model.problem import Problem
from ..._model.start import Infeasible, find_joining_forest
from ..._support import work
from ..._support.arrays import NO_NODES, Bools, Floats, Ints
from ..._support.edges import Edges
from ..._support.wording import format_exactly, format_rounded_up
from ..links import Links
from ..task import Task

# There are this many attempts at a forest within the caps. All but the first perturb the costs.
_TRIES = 20
# This is the standard deviation of the logarithm of the random factors that perturb the costs.
_PERTURBATION = 0.5
# With a rule for the candidates, only the pairs at this many nodes of a component are considered.
_ROWS = 32


class NotFound(Infeasible):
    """The search found no feasible choice of links, though there may be one."""


def find_best_star(task: Task) -> Links | None:
    """Return the best way to connect the graph with the fewest links, or None if it is not known.

    With Q and R the same at every node, it is the star from the centre of the largest component to
    the centre of each other one. A centre is the node with the least resistance to the rest of its
    component. Every path between components then meets the least resistance on its way out and in,
    and none in passing through. The bridge of each component also separates as few pairs of nodes
    as any could.
    """
    problem, network = task.problem, task.problem.network
    forms = network.Q, problem.R
    is_uniform = all(form.is_diagonal and np.ptp(form.diagonal) == 0 for form in forms)
    is_ordinary = not len(network.leaders) and not network.has_negative_weights
    if not is_uniform or not is_ordinary or problem.pairs.has_weights:
        return None
    if problem.pairs.is_explicit_list or task.limits.budget < math.inf:
        return None
    sizes = np.bincount(network.component)
    groups = np.split(np.argsort(network.component, kind="stable"), np.cumsum(sizes)[:-1])
    centres = np.array([_find_centre(network, nodes) for nodes in groups])
    if (centres < 0).any():
        return None
    hub = int(sizes.argmax())
    ends, sizes = np.delete(centres, hub), np.delete(sizes, hub)
    star = Edges(np.full(len(ends), centres[hub]), ends, np.ones(len(ends))).ascending()
    star = replace(star, cost=problem.pairs.costs_of(star))
    if np.isinf(star.cost).any() or not task.allows(links := task.links(star)):
        return None
    if not task.objective.has_free_weights:
        return links
    # A bridge of weight x adds parted / x to the trace, and c·x to the effort.
    parted = network.Q.diagonal[0] * sizes * (network.n - sizes) / network.n
    return links.at(np.sqrt(parted / problem.R.across(star)))


def _find_centre(network: Network, nodes: Ints) -> int:
    """Return the node of a component with the least variance, or −1 if that is not known."""
    if len(nodes) <= 2:
        return nodes[0]
    W = network.W[nodes][:, nodes]
    if network.kind.inverts or len(nodes) <= work.DENSE_NODES_FOR_DIAGONAL:
        variance = pseudoinverse(W).diagonal()
    elif (engine := network.kind(W, Demands.none(len(nodes)), NO_NODES)).is_exact:
        variance = engine.diagonals.inverse
    else:
        return -1
    return nodes[np.argmax(variance <= variance.min() * (1 + TIE))]


def find_feasible_forest(task: Task, rng: np.random.Generator) -> Links:
    """Return a forest of links that connects the graph within the limits.

    Raise Infeasible if it is proven that there is none, and NotFound if none is found.
    """
    problem, limits = task.problem, task.limits
    network, forest = problem.network, find_joining_forest(problem)
    parts = f"The graph {network.apart}"
    if limits.k < len(forest):
        raise Infeasible(
            f"{parts}, and k={limits.k} cannot connect them. Give k={len(forest)} or more."
        )
    if math.fsum(forest.cost) > limits.money:
        raise Infeasible(
            f"{parts}, and it is proven that a budget of {format_exactly(limits.budget)} cannot "
            f"connect them: the cheapest way costs {format_rounded_up(math.fsum(forest.cost))}."
        )
    if task.allows(links := task.links(forest)):
        return links
    if limits.caps is None:
        raise NotFound(f"{parts}, and the search found no way to connect them within the limits.")
    usable = np.where(np.isfinite(problem.pairs.floor), limits.caps, 0)
    ports = np.bincount(network.component, usable)
    if ports.min() < 1 or ports.sum() < 2 * len(forest):
        raise Infeasible(
            f"{parts}, and it is proven that max_per_node leaves too few ports to connect them."
        )
    crossing = _list_crossing(problem) if problem.pairs.is_explicit_list else None
    for attempt in range(_TRIES):
        found = _connect_within_caps(task, usable, crossing, rng if attempt else None)
        if found is not None and task.allows(links := task.links(found)):
            return links
    raise NotFound(
        f"{parts}, and the search found no way to connect them within the limits, though one may "
        "exist. Raise max_per_node or the budget, or add candidates."
    )


def drop_inner_candidates(task: Task) -> Task:
    """Drop listed candidates within components, if k is only just enough to connect the graph."""
    problem = task.problem
    if (
        not 0 < task.limits.k == problem.network.components - 1
        or not problem.pairs.is_explicit_list
    ):
        return task
    if task.offers is not None or len(task.existing) or task.constraints.requirements:
        return task
    edges = _list_crossing(problem)
    pairs = Listed(edges, problem.network.n, problem.pairs.weights_of(edges))
    return replace(task, problem=replace(problem, pairs=pairs))


def _list_crossing(problem: Problem) -> Edges:
    """Return the candidates that join two different components."""
    component = problem.network.component
    return Edges.join(*(e[component[e.i] != component[e.j]] for e in problem.pairs.chunks()))


def _connect_within_caps(
    task: Task, caps: Floats, crossing: Edges | None, rng: np.random.Generator | None
) -> Edges | None:
    """Find a forest that connects the graph within the caps, or return None.

    This is Borůvka's method, in which the component with the fewest ports takes its cheapest link.
    With an `rng`, the costs are perturbed at random.
    """
    network = task.problem.network
    component, degree = network.component.copy(), network.W.sum(axis=1)
    free, forest = np.minimum(caps, network.n), []
    for left in range(network.components, 1, -1):
        ports, sizes = np.bincount(component, free), np.bincount(component)
        own = np.argmin(np.where(sizes > 0, ports, np.inf))
        inside = component == own
        links = _list_leaving(task.problem.pairs, inside, free >= 1, degree, crossing)
        # The merged component must keep a port for the components that remain.
        if left > 2:
            links = links[ports[own] + ports[component[links.j]] > 2]
        if not len(links):
            return None
        cost = links.cost * rng.lognormal(0, _PERTURBATION, len(links)) if rng else links.cost
        order = np.lexsort((-degree[links.i] - degree[links.j], -sizes[component[links.j]], cost))
        forest.append(link := links[order[:1]])
        free[[link.i, link.j]] -= 1
        component[inside] = component[link.j]
    return Edges.join(*forest)


def _list_leaving(
    pairs: Pairs, inside: Bools, is_open: Bools, degree: Floats, crossing: Edges | None
) -> Edges:
    """Return candidates from a node i `inside` to a node j outside, both with a free port."""
    if crossing is not None:
        both = Edges.join(crossing, Edges(crossing.j, crossing.i, crossing.cost))
        return both[(inside & is_open)[both.i] & (is_open & ~inside)[both.j]]
    rows, columns = np.flatnonzero(inside & is_open), np.flatnonzero(is_open & ~inside)
    # A rule has too many pairs to list, so take only a few rows: its hubs, and then the nodes of
    # highest degree.
    rows = rows[np.lexsort((-degree[rows], ~np.isin(rows, pairs.hubs)))[:_ROWS]]
    cost = pairs.costs(rows, columns)
    a, b = np.nonzero(np.isfinite(cost))
    return Edges(rows[a], columns[b], cost[a, b])
