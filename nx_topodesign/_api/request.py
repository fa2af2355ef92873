"""What one call of `grow_network` or `design_network` asks for."""

from dataclasses import dataclass
from typing import Any

import networkx as nx

from .._input.candidate_pairs import (
    Candidates,
    Cost,
    EdgeWeight,
    offers,
    read_barring,
    read_edge_weight,
)
from .._input.plant import Plant
from .._input.sizes import Size, read_caps
from .._model.pairs import Pairs
from .._support.arrays import Floats


@dataclass(frozen=True)
class Request:
    """The candidates and the limits on them, once they have been checked."""

    pairs: Pairs
    size: Size
    edge_weight: float | None = None  # the heaviest, where the pairs have their own
    caps: Floats | None = None
    offers: nx.Graph | None = None  # whose attributes a chosen edge brings along
    has_costs: bool = False  # that do more than bar some pairs


def read_request(
    plant: Plant,
    candidates: Candidates,
    size: Size,
    cost: Cost,
    edge_weight: EdgeWeight,
    max_per_node: Any,
) -> Request:
    caps = read_caps(plant.graph, max_per_node)
    pairs, bars_some = read_barring(plant.graph, candidates, cost)
    pairs, heaviest = read_edge_weight(plant.graph, pairs, candidates, edge_weight)
    pairs = plant.useful(pairs)
    has_costs = pairs.has_costs or (cost is not None and not bars_some)
    return Request(pairs, size, heaviest, caps, offers(candidates, edge_weight), has_costs)
