"""The user's network with its weights, Q and R, as arrays."""

import math
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._model.engine import EngineKind
from .._model.network import Network, components_of
from .._model.pairs import Between, Listed, Pairs
from .._model.set_operations import Difference, combine
from .._model.start import Infeasible
from .._support.arrays import NO_NODES, Floats, marks
from .._support.warning import warn
from . import checks
from .graph import IndexedGraph, Weight
from .weight_matrices import read_form

Leaders = Iterable[Hashable] | None


class _Unset(float):
    """A default that can be told from the same number given on purpose."""


DEFAULT_R = _Unset(1.0)
DEFAULT_EDGE_WEIGHT = _Unset(1.0)


class Plant:
    """The weights are read on first use, so that a call that is too large is refused at once."""

    def __init__(
        self,
        G: nx.Graph,
        weight: Weight,
        Q: Any,
        signed: bool,
        R: Any = DEFAULT_R,
        leaders: Any = None,
    ) -> None:
        self.graph = IndexedGraph(G)
        self.n, self.weight, self.signed = self.graph.n, weight, bool(signed)
        self.leaders = NO_NODES if leaders is None else np.flatnonzero(self.graph.marked(leaders))
        _warn_of_strengths(leaders)
        self.Q = read_form("Q", Q, self.graph.nodes, self.leaders)
        self.has_default_R = R is DEFAULT_R
        if isinstance(R, str):
            if R.lower() != "auto":
                raise TypeError(
                    f"R must be a number, a dict by node, a matrix or 'auto', not {R!r}."
                )
            R = checks.positive("R='auto', which is 1/s²,", 1 / self.scale / self.scale)
        self.R = read_form("R", R, self.graph.nodes, self.leaders, may_be_zero=True)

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
        return components_of(self.W, self.leaders)[0] == 1

    def require_resistors(self) -> None:
        """For a function that takes no negative weights, and so has no argument `signed`."""
        if (negative := np.flatnonzero(self.weights < 0)).size:
            raise ValueError(
                f"The weight of edge {self.graph.pair(self.graph.edges, negative[0])!r} is "
                f"{self.weights[negative[0]]:g}. This function needs weights of at least 0."
            )

    def useful(self, pairs: Pairs) -> Pairs:
        """Without the pairs of two leaders, which no edge can pull together."""
        if len(self.leaders) < 2:
            return pairs
        is_leader = marks(self.leaders, self.n)
        if not isinstance(pairs, Listed):
            nothing = sp.csr_array((self.n, self.n), dtype=bool)
            return combine(Difference, pairs, Between(nothing, is_leader, is_leader))
        return pairs.only(lambda edges: ~(is_leader[edges.i] & is_leader[edges.j]))

    def network(self, kind: EngineKind) -> Network:
        return Network(self.W, self.Q, kind, self.leaders)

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
        return "" if self.weights.all() or self.is_connected else self.graph.note_on_zeros(self.W)


def _warn_of_strengths(leaders: Any) -> None:
    """Where a dict's numbers look like the strengths of the leaders. Only its keys are read."""
    values = leaders.values() if isinstance(leaders, Mapping) else ()
    if any(isinstance(x, numbers.Number) and x is not True and x != math.inf for x in values):
        warn(
            "The numbers in leaders are ignored: each of its nodes is held exactly at the true "
            "value. Pass list(leaders) to mean that. For a weaker tie, join those nodes to a new "
            "one by edges of these weights, and make it the leader."
        )
