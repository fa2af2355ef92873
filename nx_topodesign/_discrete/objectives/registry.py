"""This module lists the objectives that users can name as an `aim`."""

from .algebraic_connectivity import AlgebraicConnectivity
from .coherence import Coherence
from .objective import Objective
from .spanning_trees import SpanningTrees

COHERENCE = Coherence.name
OBJECTIVES: dict[str, type[Objective]] = {
    each.name: each for each in (Coherence, SpanningTrees, AlgebraicConnectivity)
}
