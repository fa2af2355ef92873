"""Every constraint that a task may ask for."""

from .capacities import Budget, MaxNewLinks, MaxPerNode, OneOfferPerPair
from .connected import Connected
from .constraint import Constraint, Requirement
from .no_bridges import NoBridges
from .no_cut_nodes import NoCutNodes

# These are the requirements by the names of their arguments, from the weakest.
REQUIREMENTS: dict[str, type[Requirement]] = {
    each.argument: each for each in (Connected, NoBridges, NoCutNodes)
}

# Greedy mends the first capacity that is exceeded, so those that blame few links come first.
CONSTRAINTS: list[type[Constraint]] = [
    OneOfferPerPair,
    MaxPerNode,
    MaxNewLinks,
    Budget,
    *REQUIREMENTS.values(),
]
