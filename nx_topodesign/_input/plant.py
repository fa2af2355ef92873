"""The user's network with its weights, Q and R, as arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._model.engine import EngineKind
from .._model.network import Network, components_of
from .._model.start import Infeasible
from .._support.arrays import Floats
from .._support.warning import warn
from . import checks
from .graph import IndexedGraph, Weight
from .weight_matrices import read_form


class _Unset(float):
    """A default that can be told from the same number given on purpose."""


DEFAULT_R = _Unset(1.0)


class Plant:
    """The weights are read on first use, so that a call that is too large is refused at once."""

    def __init__(
        self, G: nx.Graph, weight: Weight, Q: Any, signed: bool, R: Any = DEFAULT_R
    ) -> None:
        self.graph = IndexedGraph(G)
        self.n, self.weight, self.signed = self.graph.n, weight, bool(signed)
        self.Q = read_form("Q", Q, self.graph.nodes)
        self.has_default_R = R is DEFAULT_R
        if isinstance(R, str):
            if R.lower() != "auto":
                raise TypeError(
                    f"R must be a number, a dict by node, a matrix or 'auto', not {R!r}."
                )
            R = checks.positive("R='auto', which is 1/s²,", 1 / self.scale / self.scale)
        self.R = read_form("R", R, self.graph.nodes, may_be_zero=True)

    @cached_property
    def weights(self) -> Floats:
        return self.graph.weights(self.weight, allow_negative=self.signed)

    @cached_property
    def W(self) -> sp.csr_array:
        return self.graph.adjacency(self.weights)

    @cached_property
    def scale(self) -> float:
        """The median of the positive weights, or 1 if there are none."""
        positive = self.weights[self.weights > 0]
        return float(np.median(positive)) if len(positive) else 1.0

    @cached_property
    def is_connected(self) -> bool:
        """By its positive weights."""
        return components_of(self.W)[0] == 1

    def network(self, kind: EngineKind) -> Network:
        return Network(self.W, self.Q, kind)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn `Infeasible` into networkx's error, and say so if weights of 0 split the graph."""
        try:
            yield
        except Infeasible as error:
            raise nx.NetworkXUnfeasible(f"{error} {self.note_on_zeros}".strip()) from None
        if self.note_on_zeros:
            warn(self.note_on_zeros)

    @cached_property
    def note_on_zeros(self) -> str:
        return "" if self.weights.all() else self.graph.note_on_zeros(self.W)
