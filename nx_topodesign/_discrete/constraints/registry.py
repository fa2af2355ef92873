"""This module lists every constraint that a task may ask for."""

from .capacities import Budget, MaxNewLinks, MaxPerNode, OneOfferPerPair
from .connected import Connected
from .constraint import Constraint, Requirement
from .no_bridges import NoBridges
from .no_cut_nodes import NoCutNodes

# This maps the names of arguments to requirements, from the weakest to the strongest.
REQUIREMENTS: dict[str, type[Requirement]] = {
    each.argument: each for each in (Connected, NoBridges, NoCutNodes)
}

# Greedy removal repairs the first capacity that is exceeded, so the capacities whose excess
# involves few links come first.
CONSTRAINTS: list[type[Constraint]] = [
    OneOfferPerPair,
    MaxPerNode,
    MaxNewLinks,
    Budget,
    *REQUIREMENTS.values(),
]
