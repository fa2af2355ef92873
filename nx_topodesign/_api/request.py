"""This module checks and collects what one call asks to have built, and within which limits.

The *plant* is the graph before edges are added.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._discrete.constraints.connected import Connected
from .._discrete.links import Links
from .._discrete.objectives.registry import COHERENCE, OBJECTIVES
from .._input.candidate_pairs import (
    COSTS_UNUSED,
    Candidates,
    Cost,
    EdgeWeight,
    read_candidates,
    read_edge_weight,
)
from .._input.graphs.graph import Graph, Pair
from .._input.graphs.result_graph import Additions, copy_with_changes, weight_name
from .._input.offers import Brought, Offers
from .._input.plant import Plant
from .._input.sizes import Size, read_caps
from .._model.pairs import Listed, Pairs
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.warning import warn
from .advice import warn_of_ignored_weights


@dataclass(frozen=True)
class Request:
    """A request holds the checked candidates of one call, and the constraints on choosing them."""

    pairs: Pairs
    size: Size
    edge_weight: float | None = None  # the given weight of an edge, or the largest if they differ
    caps: Floats | None = None  # the largest number of new edges at each node
    offers: Offers | None = None  # the source of the chosen edges' keys and attributes
    has_costs: bool = False  # True if the costs do more than exclude some pairs
    aim: str = COHERENCE
    requirements: tuple[str, ...] = ()  # the names of the arguments, such as "no_bridges"

    @property
    def weight_range(self) -> list[float]:
        """Return the lightest and the heaviest given weight, or [] if none is given."""
        if self.edge_weight is None or not self.pairs.exceeds(0):
            return []
        own = self.pairs.weights_of(self.pairs.listed()) if isinstance(self.pairs, Listed) else None
        return [self.edge_weight if own is None else own.min(), self.edge_weight]

    def is_by_count(self, plant: Plant) -> bool:
        """Tell whether the request needs the combinatorial search, and not the convex solver.

        It does for k edges, for a budget with given weights, and where no size is given but the
        graph must be connected or meet a requirement.
        """
        size = self.size
        joining = size.is_open and (bool(self.requirements) or not plant.is_connected)
        return joining or size.k is not None or None not in (self.edge_weight, size.budget)

    def build(self, plant: Plant, links: Links, gone: Ints = NO_NODES) -> Graph:
        """Return a copy of the graph with the whole `links` added and some edges removed.

        `gone` holds the indices of the edges to remove.
        """
        graph, before = plant.graph, plant.weights_before(links, gone)
        edges = graph.labelled(links, links.weight)
        added = Additions(edges, weight_name(plant.weight), before, *self.brought_by(plant, edges))
        return copy_with_changes(graph.G, added, graph.edge_names(gone) if len(gone) else ())

    def brought_by(self, plant: Plant, edges: Mapping[Pair, float]) -> Brought:
        """Return the attributes and multigraph keys that `edges` take from their candidates."""
        return ({}, {}) if self.offers is None else self.offers.brought_by(plant.graph, edges)


def read_aim(plant: Plant, aim: Any) -> str:
    """Return the aim's name in lower case, after checking that it suits the plant."""
    if not isinstance(aim, str) or aim.lower() not in OBJECTIVES:
        raise ValueError(f"Unknown aim {aim!r}. Choose one of {', '.join(map(repr, OBJECTIVES))}.")
    if plant.has_Q and not OBJECTIVES[aim.lower()].takes_Q:
        raise ValueError(f"aim={aim!r} takes no Q, which weighs only the coherence.")
    if aim.lower() != COHERENCE:
        plant.require_nonnegative_weights(f"aim={aim!r}")
    return aim.lower()


def read_requirements(plant: Plant, **asked: Any) -> tuple[str, ...]:
    """Return the names of the requirements, such as `no_bridges`, that are switched on."""
    names = tuple(name for name, is_on in asked.items() if is_on)
    if names:
        plant.require_nonnegative_weights(names[0])
    return names


def read_request(
    plant: Plant,
    candidates: Candidates,
    size: Size,
    cost: Cost,
    edge_weight: EdgeWeight,
    max_per_node: Any,
    aim: Any,
    requirements: tuple[str, ...],
) -> Request:
    """Check the arguments that say what may be built, and return them as a Request."""
    aim = read_aim(plant, aim)
    if edge_weight is None and (requirements or aim != COHERENCE):
        asked = requirements[0] if requirements else f"aim={aim!r}"
        raise ValueError(f"{asked} is for whole edges. Give edge_weight, such as edge_weight=1.")
    if (caps := read_caps(plant.graph, max_per_node)) is not None:
        caps = np.pad(caps, (0, plant.n - len(caps)))
    # With no size, a disconnected graph just gets the edges that join its components.
    joining = size.is_open and not requirements and not plant.is_connected
    by_number = joining or (size.k is not None and size.budget is None)
    pairs = read_candidates(
        plant.graph, candidates, COSTS_UNUSED if cost is None and by_number else cost
    )
    excludes_some = isinstance(pairs, Offers) and bool(np.isinf(pairs.rows.cost).any())
    pairs, heaviest = read_edge_weight(plant.graph, pairs, candidates, edge_weight)
    warn_of_ignored_weights(plant, candidates, edge_weight, cost)
    offers = pairs if isinstance(pairs, Offers) and edge_weight is not None else None
    # Where money is no limit, the heaviest offer for a pair is always the best.
    is_by_cost = size.budget is not None or size.is_open
    if not is_by_cost and isinstance(pairs, Listed) and pairs.offers():
        pairs = pairs.heaviest_offers()
    pairs = plant.restrict_candidates(pairs)
    if size.budget is not None:
        _warn_of_free(pairs)
    has_costs = pairs.has_costs or (cost is not None and not excludes_some)
    # With costs, joining means the cheapest edges and not the fewest, which is a requirement.
    if joining and has_costs and edge_weight is not None:
        requirements = (Connected.argument,)
    return Request(pairs, size, heaviest, caps, offers, has_costs, aim, requirements)


def _warn_of_free(pairs: Pairs) -> None:
    """Warn if every candidate costs 0, so that a budget limits nothing."""
    offers = pairs.offers()
    chunks = pairs.chunks() if offers is None else [offers[0]]
    if pairs.has_costs and not any(edges.cost.any() for edges in chunks):
        warn(
            "Every candidate costs 0, so the budget limits nothing. A third item is read as a "
            "cost. If these are the keys of a multigraph, pass that graph or the pairs alone."
        )
