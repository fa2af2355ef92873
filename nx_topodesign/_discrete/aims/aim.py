"""What the search asks of an aim.

The search keeps, for links ξ and η, the products ξᵀPη and ξᵀYη with the graph as it then stands. An
aim turns those into gains. Each method takes one set of links, or a stack of them.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from ..._model.engine import Engine
from ..._model.gain import TIE, Gain
from ..._model.pairs import Pairs
from ..._support.arrays import Bools, Floats, Ints
from ..._support.edges import Edges


class Unbuilt(NamedTuple):
    """Links that might come."""

    d: Floats  # minus the aim's slope in the weight
    r: Floats  # the effective resistance between the ends
    weight: Floats
    c: Floats  # the control effort of a unit of weight


class Built(NamedTuple):
    """Links that might leave, as a column."""

    q: Floats  # ξᵀYξ
    slack: Floats  # 1 − x·r, which is 0 at a bridge
    x: Floats
    c: Floats


class Change(NamedTuple):
    """Some links whose weights x differ from the base's by `delta`.

    `grams` has EᵀKE, EᵀKQKE, and the same for each of the aim's own `forms`.
    """

    grams: list[Floats]
    T: Floats  # (I + EᵀKE·diag(delta))⁻¹
    delta: Floats
    x: Floats


class Weighed(NamedTuple):
    """For each set: its weights, how far they lower the aim, and how much that may be off."""

    x: Floats
    fall: Floats
    error: Floats


class Aim(ABC):
    """Lower is better. The defaults are those of whole links, whose weights are given."""

    gain: Gain  # by which an engine ranks the candidates
    precision = TIE  # the share of the aim within which a proof takes two sets for equal
    is_ranked = True  # whether an engine can find the best link for it, by `gain`
    is_submodular = False  # so that links never gain by one another, and greedy is nearly the best
    may_lose_consensus = False  # with the loss of links that leave the graph connected
    least_slack = 0.0  # that a link truly has, however rounding goes
    reweighs = False  # whether a change of one link moves the best weights of the others

    @abstractmethod
    def weights(self, pairs: Pairs, edges: Edges) -> Floats:
        """Those at which these candidates are first built."""

    @abstractmethod
    def fall(self, change: Change) -> Any:
        """How far the aim is below that of the base."""

    @abstractmethod
    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        """What each would gain, and at what weight. A negative weight takes a whole link out."""

    @abstractmethod
    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """The same in the place of each old link. G and Y are ξᵀPη and ξᵀYη between the two."""

    def of_base(self, engine: Engine, trace: float) -> float:
        """Its value at the engine's base, which has this `trace`. It is never below 0."""
        return trace

    def error(self, of_T: Any, of_trace: Any) -> Any:
        """That of a fall, from the relative one of its T and that of the fall in the trace."""
        return of_trace

    def forms(self, nodes: Ints) -> list[Floats]:
        """The matrices on these nodes that it needs beside K and KQK."""
        return []

    def involved(self, x: Floats, base: Floats) -> Bools:
        """The links that a `Change` must hold."""
        return x != base

    def polished(self, engine: Engine, edges: Edges, x: Floats, base: Floats) -> Floats:
        """The best weights for those of these edges that have any. May raise LinAlgError."""
        return x

    def reweighed(self, change: Change, free: Bools, sweeps: int) -> Weighed:
        """A stack of sets, with up to so many sweeps towards the best weights of `free` links."""
        fall = self.fall(change)
        return Weighed(change.x, fall, 0 * fall)
