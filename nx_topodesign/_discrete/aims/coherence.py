"""The trace tr(QP), which is twice the coherence, for whole links."""

from typing import Any

import numpy as np

from ..._model.gain import Gain
from ..._model.pairs import Pairs
from ..._support.arrays import Floats
from ..._support.edges import Edges
from .aim import Aim, Built, Change, Unbuilt


class Coherence(Aim):
    """Links have this `weight`. Where the candidates have their own, it is the heaviest."""

    def __init__(self, weight: float) -> None:
        self._weight, self.gain = weight, Gain(weight)

    def weights(self, pairs: Pairs, edges: Edges) -> Floats:
        return pairs.weights_or(self._weight, edges)

    def fall(self, change: Change) -> Any:
        return fall_of_trace(change)

    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        slack = new.weight * abs(new.r) + 1  # rounding may take either below 0
        gains = new.weight * abs(new.d)
        if not slack.min(initial=1) > 0:  # a bridge would go
            gains, slack = np.where(slack > 0, gains, -np.inf), np.where(slack > 0, slack, 1)
        gains /= slack
        return gains, new.weight

    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """The change of rank two, by Cramer's rule, which holds for a bridge too."""
        in_series, xG = 1 + new.weight * new.r, old.x * G
        xG *= new.weight
        gains, determinant = xG * Y, old.slack * in_series
        determinant += np.multiply(xG, G, out=xG)
        gains += gains
        gains += np.multiply(old.slack, new.weight * new.d, out=xG)
        gains -= np.multiply(old.x * old.q, in_series, out=xG)
        with np.errstate(all="ignore"):
            gains /= determinant
        np.putmask(gains, determinant <= 0, -np.inf)  # the graph would be cut
        return gains, new.weight


def fall_of_trace(change: Change) -> Any:
    """tr(QK) − tr(QP), by Woodbury's identity."""
    return np.einsum("...s,...st,...st->...", change.delta, change.T, change.grams[1])
