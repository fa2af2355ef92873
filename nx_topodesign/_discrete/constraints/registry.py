"""Every constraint that a task may ask for."""

from .capacities import Budget, MaxNewLinks, MaxPerNode, OneOfferPerPair
from .constraint import Constraint, Requirement
from .no_bridges import NoBridges

# These are the requirements by the names of their arguments.
REQUIREMENTS: dict[str, type[Requirement]] = {each.argument: each for each in (NoBridges,)}

# Greedy mends the first capacity that is exceeded, so those that blame few links come first.
CONSTRAINTS: list[type[Constraint]] = [
    OneOfferPerPair,
    MaxPerNode,
    MaxNewLinks,
    Budget,
    *REQUIREMENTS.values(),
]
