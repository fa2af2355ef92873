"""This module keeps candidates that were listed one by one, with their keys and attributes."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._model.pairs import Listed
from .._support.arrays import Floats
from .._support.edges import Edges
from .graphs.graph import Numbering, Pair

Brought = tuple[dict[Pair, dict[Any, Any]], dict[Pair, Hashable]]  # attributes and keys, by pair


class Offers(Listed):
    """Offers are listed candidates that remember their `rows` as the user gave them.

    Each row is one offer, and several rows may have the same pair of nodes. `keys` maps the index
    of a row to its key, if the row is an edge of a multigraph. `attributes` has a dict for every
    row if chosen edges are to inherit them, and is empty otherwise.
    """

    def __init__(
        self,
        rows: Edges,
        n: int,
        keys: Mapping[int, Hashable],
        weights: Floats | None = None,
        attributes: Sequence[dict[Any, Any]] = (),
    ) -> None:
        super().__init__(rows, n, weights)
        self.rows, self.keys, self._attributes = rows, keys, attributes
        self._row_weights = np.ones(len(rows)) if weights is None else weights

    def brought_by(self, numbering: Numbering, edges: Mapping[Pair, float]) -> Brought:
        """Return the attributes and the keys of the offers from which `edges` were built.

        Each edge is matched with the cheapest offer for its pair at its weight.
        """
        attributes: dict[Pair, dict[Any, Any]] = {}
        keys: dict[Pair, Hashable] = {}
        if not self.keys and not self._attributes:
            return attributes, keys
        usable = np.flatnonzero(np.isfinite(self.rows.cost))
        order = usable[np.lexsort((self.rows.cost[usable], self.rows[usable].keys()))]
        i, j = (numbering.indices(pair[side] for pair in edges) for side in (0, 1))
        offered, chosen = self.rows[order].keys(), Edges(i, j, np.ones(len(i))).keys()
        starts, stops = np.searchsorted(offered, chosen), np.searchsorted(offered, chosen, "right")
        for (pair, x), start, stop in zip(edges.items(), starts, stops, strict=True):
            rows = order[start:stop]
            row = int(rows[abs(self._row_weights[rows] - x).argmin()])
            if self._attributes:
                attributes[pair] = dict(self._attributes[row])
            if row in self.keys:
                keys[pair] = self.keys[row]
        return attributes, keys
