"""The protocol of an objective.

For links with the incidence vectors ξ and η, the search keeps the products ξᵀPη and ξᵀYη, where P
is the pseudoinverse of the Laplacian as it then stands and Y = PQP. An objective turns those into
gains. The search always minimizes, and building a link must never make the objective worse.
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
from ..single.figures import EdgeSensitivities, exact_across

if TYPE_CHECKING:
    from ..incumbent import Incumbent
    from ..pool.selection import Selection
    from ..state import SearchState
    from ..task import Task


class Unbuilt(NamedTuple):
    """The figures of links that might be built."""

    d: Floats  # ξᵀYξ, less the control effort c
    r: Floats  # ξᵀPξ, the effective resistance between the ends
    weight: Floats
    c: Floats  # the control effort of a unit of weight


class Built(NamedTuple):
    """The figures of links that might be removed, each as a column."""

    q: Floats  # ξᵀYξ
    slack: Floats  # 1 − x·r, which is 0 at a bridge
    x: Floats
    c: Floats


class Change(NamedTuple):
    """Some links whose weights x differ from the base's by `delta`, or a stack of such sets.

    `grams` has EᵀKE, EᵀKQKE, and the same for each of the objective's own `forms`.
    """

    grams: list[Floats]
    T: Floats  # (I + EᵀKE·diag(delta))⁻¹
    delta: Floats
    x: Floats


class Weighed(NamedTuple):
    """The weights of each set, how far they lower the objective, and how much that may be off."""

    x: Floats
    decrease: Floats
    error: Floats


class Measurement(NamedTuple):
    """A value of the objective as users see it."""

    value: float
    is_exact: bool


class Effects(NamedTuple):
    """How much each of some edges matters, and which of those figures rounding may have spoilt."""

    sizes: Floats
    doubtful: Bools


class Solution(Protocol):
    """A choice of links with its value, by which the search compares it with others."""

    @property
    def value(self) -> float:
        """The objective as the search minimizes it."""

    @property
    def task(self) -> "Task":
        """The task that it solves."""

    @property
    def scale(self) -> float:
        """The size of the change that it makes in `value`, against which improvements count."""

    @property
    def is_final(self) -> bool:
        """Whether the search may leave it for another, or should first take it a stage further."""

    def beats(self, other: Any) -> bool:
        """Tell whether it is better than another solution by more than rounding."""

    def incumbent(self) -> "Incumbent":
        """Return its links, with an engine for a graph near them."""


class Objective(ABC):
    """What a search optimizes. A subclass needs the two names and the five abstract methods.

    The defaults are for whole links, of which the heaviest has this `weight`.
    """

    name: str  # the value of the argument `aim`
    label: str  # what a summary or a plot calls it
    is_maximized = False  # as users see it. The search sees a number that it minimizes
    unit = 1.0  # the change in the value that users see, for a gain of 1
    takes_Q = False
    gain: Gain | None = None  # by which an engine can rank all candidates, if there is one
    precision = TIE  # the share of the value within which a proof takes two sets for equal
    stages = 1  # that a solution goes through, each of which gets the allowance of a search
    patience = 1  # times as long a search goes on without success, if local optima are many
    has_exact_gains = True  # if not, the gains only guide the search, and `judge` has the last word
    is_best_as_star = False  # whether a central star is the best way to join components
    is_submodular = False  # if so, links never gain by one another
    may_lose_consensus = False  # even where the links that remain connect the graph
    has_free_weights = False  # if so, a change of one link moves the best weights of the others

    def __init__(self, weight: float) -> None:
        self.weight = weight

    @classmethod
    def on(cls, network: Network, weight: float) -> Self:
        """Make the objective for a network that still has every edge that may be removed."""
        return cls(weight)

    @property
    def least_slack(self) -> float:
        """The lowest that 1 − x·r can truly be, however rounding goes."""
        return -np.inf if self.may_lose_consensus else 0.0

    @abstractmethod
    def of_base(self, engine: Engine, trace: float) -> float:
        """Return the number to minimize at the engine's base, where tr(QK) is `trace`.

        It must stay above 0 for every design.
        """

    @abstractmethod
    def decrease(self, change: Change) -> Any:
        """Return how far a change lowers that number."""

    @abstractmethod
    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        """Return what each link would gain alone, and at what weight. A negative one removes it."""

    @abstractmethod
    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """Return the same in the place of each old link. G and Y are ξᵀPη and ξᵀYη between them."""

    @abstractmethod
    def measure(self, network: Network, engine: Engine | None) -> Measurement:
        """Return the value that users see at the engine's base. A disconnected graph has None."""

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
        assert network.engine is not None
        figures = EdgeSensitivities(network, edges, x, abs(x), exact_across(network.engine, edges))
        figures.settle(len(edges), options.progress)
        return Effects(abs(self.effects_of(figures)), figures.doubtful)

    def effects_of(self, figures: EdgeSensitivities) -> Floats:
        """Return how far each edge of `figures` changes the value that users see."""
        x, slack = figures.x, np.maximum(figures.slack, figures.slack_error)
        r = np.divide(slack - 1, x, out=np.zeros(len(x)), where=x != 0)
        return self.unit * self.gains(Unbuilt(figures.q, r, x, np.zeros(len(x))))[0]

    def bound(
        self, task: "Task", record: Record, values: tuple[float, float], options: Options
    ) -> tuple[float, float]:
        """Return a value that no design can beat, and the share of that gain that a design has.

        `values` are those without and with the design, where an estimated coherence is NaN.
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

        This is only for an objective whose gains are not exact.
        """
        return best, False

    def order_edges(
        self, plant: Network, edges: Edges, x: Floats, built: Ints
    ) -> tuple[Ints, Floats]:
        """Order the edges that are not `built`, with the values before the first and after each.

        This too is only for an objective whose gains are not exact.
        """
        order = np.setdiff1d(np.arange(len(x)), built)
        stages = (np.append(built, order[:count]) for count in range(len(order) + 1))
        values = [self.measure(plant, plant.engine_at(edges[s], x[s])).value for s in stages]
        return order, np.array(values)

    def error(self, of_T: Any, of_trace: Any) -> Any:
        """Bound the rounding error of a decrease, given that of the trace and T's relative one."""
        return of_trace + 2 * of_T

    def weights(self, pairs: Pairs, edges: Edges) -> Floats:
        """Return the weights at which these candidates are first built."""
        return pairs.weights_or(self.weight, edges)

    def forms(self, nodes: Ints) -> list[Floats]:
        """Return the matrices on these nodes that the objective needs beside K and KQK."""
        return []

    def involved(self, x: Floats, base: Floats) -> Bools:
        """Mark the links that a `Change` must hold."""
        return x != base

    def polish(self, engine: Engine, edges: Edges, x: Floats, base: Floats) -> Floats:
        """Return the best weights for those of these edges that have any. May raise LinAlgError."""
        return x

    def weigh(self, change: Change, free: Bools, sweeps: int) -> Weighed:
        """Evaluate a stack of sets, after so many sweeps that polish the `free` weights."""
        decrease = self.decrease(change)
        return Weighed(change.x, decrease, 0 * decrease)
