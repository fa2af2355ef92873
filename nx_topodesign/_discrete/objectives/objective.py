"""This module defines the protocol of an objective, and the records that it exchanges.

For links with the incidence vectors ξ and η, the search keeps the products ξᵀPη and ξᵀYη, where P
is the pseudoinverse of the current Laplacian and Y = PQP. An objective turns those into gains. The
search always minimizes, and building a link must never make the objective worse.

The base is the graph that the engine has inverted, and K is its pseudoinverse. The plant is the
graph before edges are added.
"""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np

from ..._model.editable import EditableNetwork
from ..._model.engine import Engine
from ..._model.gain import TIE, Gain
from ..._model.network import Network
from ..._model.pairs import Pairs
from ..._model.record import Record
from ..._support.arrays import Bools, Floats, Ints
from ..._support.edges import Edges
from ..._support.options import Options
from ..single.sensitivities import EdgeSensitivities, compute_exact_across

if TYPE_CHECKING:
    from ..incumbent import Incumbent
    from ..pool.selection import Selection
    from ..state import SearchState
    from ..task import Task


class Unbuilt(NamedTuple):
    """This record holds what an objective needs to know about links that might be built."""

    d: Floats  # ξᵀYξ, less the control effort c
    r: Floats  # ξᵀPξ, the effective resistance between the ends
    weight: Floats
    c: Floats  # the control effort of a unit of weight


class Built(NamedTuple):
    """This record holds what an objective needs about links that might be removed, as columns."""

    q: Floats  # ξᵀYξ
    slack: Floats  # 1 − x·r, which is 0 at a bridge
    x: Floats
    c: Floats


class Change(NamedTuple):
    """A change is a set of links whose weights x differ from the base's by `delta`.

    With E for the incidence matrix of those links, `grams` has EᵀKE, EᵀKQKE, and EᵀME for each
    matrix M of the objective's own `forms`. Every array may have leading axes, for a stack of sets.
    """

    grams: list[Floats]
    T: Floats  # (I + EᵀKE·diag(delta))⁻¹
    delta: Floats
    x: Floats


class Weighed(NamedTuple):
    """This record holds each set's weights, its decrease in the objective, and an error bound."""

    x: Floats
    decrease: Floats
    error: Floats


class Measurement(NamedTuple):
    """A measurement is a value of the objective as users see it, which may be an estimate."""

    value: float
    is_exact: bool


class Effects(NamedTuple):
    """Effects tell how much each edge changes the objective, and which sizes rounding may spoil."""

    sizes: Floats
    doubtful: Bools


class Solution(Protocol):
    """A solution is a choice of links with a value, by which the search compares it with others."""

    @property
    def value(self) -> float:
        """Return the value of the objective, in the form that the search minimizes."""

    @property
    def task(self) -> "Task":
        """Return the task that the solution solves."""

    @property
    def scale(self) -> float:
        """Return roughly how much the links change `value`. Improvements are relative to this."""

    @property
    def is_final(self) -> bool:
        """Tell whether the solution has been through every stage, so the search may move on."""

    def beats(self, other: Any) -> bool:
        """Tell whether this solution is better than another by more than rounding error."""

    def incumbent(self) -> "Incumbent":
        """Return the solution's links, with an engine for a graph near them."""


class Objective(ABC):
    """An objective is what a search optimizes.

    A subclass needs `name`, `label` and the five abstract methods. The defaults are for whole
    links, which are built at given weights. `weight` is the largest of those weights.
    """

    # This is the value of the argument `aim` that asks for the objective.
    name: str
    # This is what a summary or a plot calls the objective.
    label: str
    # This tells whether users see a value to maximize. The search always sees one to minimize.
    is_maximized = False
    # A gain of 1 changes the value that users see by this much.
    unit = 1.0
    # This tells whether users may pass a Q with this objective.
    takes_Q = False
    # An engine can rank all candidates by this formula, if the objective has one.
    gain: Gain | None = None
    # A proof treats two sets as equal if their values differ by less than this fraction.
    precision = TIE
    # A solution goes through this many stages, each of which gets the allowance of a search.
    stages = 1
    # A search goes on without success for this many times as long. Many local optima call for more.
    patience = 1
    # If this is false, the gains only guide the search, and `judge` computes the true value.
    has_exact_gains = True
    # This tells whether a central star is the best way to join components.
    is_best_as_star = False
    # If this is true, building one link never raises the gain of another.
    is_submodular = False
    # If this is true, a removal may make the Laplacian indefinite though the graph stays connected.
    may_be_indefinite = False
    # If this is true, weights are optimized, so changing one link moves the weights of the others.
    has_free_weights = False

    def __init__(self, weight: float) -> None:
        self.weight = weight

    @classmethod
    def on(cls, network: Network, weight: float) -> Self:
        """Make the objective for a network that still has every edge that may be removed."""
        return cls(weight)

    @property
    def least_slack(self) -> float:
        """Return the lowest true value of a built link's slack 1 − x·r, to clip rounding errors."""
        return -np.inf if self.may_be_indefinite else 0.0

    @abstractmethod
    def of_base(self, engine: Engine, trace: float) -> float:
        """Return the value to minimize at the engine's base, where tr(QK) is `trace`.

        That value must stay above 0 for every design.
        """

    @abstractmethod
    def decrease(self, change: Change) -> Any:
        """Return how far a change lowers the minimized value from that of the base."""

    @abstractmethod
    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        """Return each link's gain if added alone, and its weight. A negative weight removes it."""

    @abstractmethod
    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """Return the gain of swapping each old link (rows) for each new one, and the new weights.

        G and Y hold ξᵀPη and ξᵀYη between the old links ξ and the new links η.
        """

    @abstractmethod
    def measure(self, network: Network, engine: Engine | None) -> Measurement:
        """Return the value that users see at the engine's base.

        The engine is None for a disconnected graph.
        """

    def measure_change(self, solution: Solution) -> tuple[Measurement, Measurement]:
        """Measure the graph without and with the links of a solution."""
        incumbent = solution.incumbent()
        network, built = incumbent.task.network, incumbent.built
        after = self.measure(network, network.engine_at(built, built.weight))
        return self.measure(network, network.engine), after

    def effects_alone(self, plant: Network, edges: Edges, x: Floats, options: Options) -> Effects:
        """Return what each edge gains if it is the only one added, for a design's table."""
        if plant.engine is None:
            joins = plant.component[edges.i] != plant.component[edges.j]
            return Effects(np.where(joins, np.inf, 0.0), np.zeros(len(x), dtype=bool))
        return self._effects(plant, edges, x, options)

    def effects_without(self, grown: EditableNetwork, count: int, options: Options) -> Effects:
        """Return what is lost without each of the first `count` edges, for a design's table."""
        is_bridge, x = grown.cut_off[:count] > 0, grown.weights[:count]
        sizes, doubtful = self._effects(grown, grown.edges[:count], -x * ~is_bridge, options)
        return Effects(np.where(is_bridge, np.inf, sizes), doubtful)

    def _effects(self, network: Network, edges: Edges, x: Floats, options: Options) -> Effects:
        """Return how much the value that users see moves when each edge alone changes by x."""
        assert network.engine is not None
        across = compute_exact_across(network.engine, edges)
        sensitivities = EdgeSensitivities(network, edges, x, abs(x), across)
        sensitivities.settle(len(edges), options.progress)
        return Effects(abs(self.effects_of(sensitivities)), sensitivities.doubtful)

    def effects_of(self, sensitivities: EdgeSensitivities) -> Floats:
        """Return how far each edge of `sensitivities` changes the value that users see."""
        x, slack = sensitivities.x, np.maximum(sensitivities.slack, sensitivities.slack_error)
        r = np.divide(slack - 1, x, out=np.zeros(len(x)), where=x != 0)
        return self.unit * self.gains(Unbuilt(sensitivities.q, r, x, np.zeros(len(x))))[0]

    def bound(
        self, task: "Task", record: Record, values: tuple[float, float], options: Options
    ) -> tuple[float, float]:
        """Return a value that no design can beat, and the fraction of that gain that this one has.

        `values` are the objective without and with the design. A coherence that is only an estimate
        is given as NaN.
        """
        raise NotImplementedError(f"No bound is known for aim={self.name!r}.")

    def judge(self, selection: "Selection", state: "SearchState", previous: Any = None) -> Solution:
        """Turn the result of a round, which began at the `previous` solution, into a solution."""
        return selection

    def approximate(self, solution: Any) -> "Incumbent":
        """Return the solution under the objective whose gains should guide the next round."""
        return solution.incumbent()

    def restart(self, best: Any, state: "SearchState") -> Solution:
        """Return the best solution, ready for the search to go on from it once more."""
        return best

    def try_sets(self, best: Any, all_sizes: list[Ints]) -> tuple[Solution, bool]:
        """Return the best of a solution and of all these sets, and whether that is proven.

        The sets come from `exhaustive.list_all_sets`. This method is called only for an objective
        whose gains are not exact.
        """
        return best, False

    def order_edges(
        self, plant: Network, edges: Edges, x: Floats, built: Ints
    ) -> tuple[Ints, Floats]:
        """Return an order for the edges that are not `built`, and the objective's values.

        There is one value before the first step, and one after each. This method is called only for
        an objective whose gains are not exact.
        """
        order = np.setdiff1d(np.arange(len(x)), built)
        stages = (np.append(built, order[:count]) for count in range(len(order) + 1))
        values = [self.measure(plant, plant.engine_at(edges[s], x[s])).value for s in stages]
        return order, np.array(values)

    def error(self, T_error: Any, trace_error: Any) -> Any:
        """Bound the rounding error of a decrease in the objective.

        `T_error` is the relative error of the matrix `Change.T`, and `trace_error` is the error of
        the decrease in the trace.
        """
        return trace_error + 2 * T_error

    def weights(self, pairs: Pairs, edges: Edges) -> Floats:
        """Return the weight at which each of the `edges` is built, before any polishing.

        `pairs` is the set of all candidates, which may give each a weight of its own.
        """
        return pairs.weights_or(self.weight, edges)

    def forms(self, nodes: Ints) -> list[Floats]:
        """Return the matrices on these nodes that the objective needs beside K and KQK."""
        return []

    def involved(self, x: Floats, base: Floats) -> Bools:
        """Mark the links that a `Change` must hold."""
        return x != base

    def polish(self, engine: Engine, edges: Edges, x: Floats, base: Floats) -> Floats:
        """Return the best weights for the edges whose x is not 0. This may raise LinAlgError."""
        return x

    def weigh(self, change: Change, free: Bools, sweeps: int) -> Weighed:
        """Evaluate a stack of sets, after up to `sweeps` passes that optimize `free` weights."""
        decrease = self.decrease(change)
        return Weighed(change.x, decrease, 0 * decrease)
