"""The aims that users can name."""

from ..._model.network import Network
from .aim import Aim
from .algebraic_connectivity import AlgebraicConnectivity
from .coherence import Coherence
from .spanning_trees import SpanningTrees

COHERENCE, TREES, CONNECTIVITY = AIMS = "coherence", "spanning_trees", "algebraic_connectivity"


def aim_named(name: str, network: Network, weight: float) -> Aim:
    """For whole links of up to this weight. The network has every edge that may be taken out."""
    if name == TREES:
        return SpanningTrees.on(network, weight)
    return AlgebraicConnectivity(weight) if name == CONNECTIVITY else Coherence(weight)
