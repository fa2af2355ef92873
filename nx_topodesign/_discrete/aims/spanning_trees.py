"""The weighted number of spanning trees, which a link multiplies by 1 + w·r."""

from typing import Any

import numpy as np

from ..._model.engine import Engine
from ..._model.network import Network
from ..._support.arrays import Floats
from .aim import Built, Change, Unbuilt
from .coherence import Coherence


class SpanningTrees(Coherence):
    """How far the logarithm of that number is below a `ceiling` that no design reaches."""

    is_ranked = False
    is_submodular = True

    def __init__(self, weight: float, ceiling: float) -> None:
        super().__init__(weight)
        self._ceiling = ceiling

    @classmethod
    def on(cls, network: Network, weight: float) -> "SpanningTrees":
        """A determinant is at most the product of the diagonal, whatever is added or taken out."""
        logs = np.log(network.W.sum(axis=1) + weight * network.n)
        free = np.delete(logs, network.leaders if len(network.leaders) else 0)
        return cls(weight, network.n + float(free.sum()))

    def of_base(self, engine: Engine, trace: float) -> float:
        return self._ceiling - engine.log_determinant.value

    def fall(self, change: Change) -> Any:
        sign, size = np.linalg.slogdet(change.T)
        return np.where(sign > 0, -size, -np.inf)

    def error(self, of_T: Any, of_trace: Any) -> Any:
        return np.where(np.isfinite(of_trace), 2 * of_T, np.inf)

    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        return _log(1 + new.weight * abs(new.r)), new.weight

    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        determinant = G * G
        determinant *= old.x
        determinant *= new.weight
        determinant += old.slack * (1 + new.weight * new.r)
        return _log(determinant), new.weight


def _log(factors: Floats) -> Floats:
    """−inf where the graph would be cut."""
    return np.log(factors, out=np.full(factors.shape, -np.inf), where=factors > 0)
