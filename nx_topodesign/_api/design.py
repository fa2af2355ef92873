"""The result of a design."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from .._convex.solution import Round
from .._discrete.bound.proof import Bound, UpperBound
from .._discrete.constraints.topology import Topology
from .._discrete.objectives.free_weights import FreeWeights
from .._discrete.objectives.objective import Objective
from .._discrete.objectives.registry import COHERENCE, OBJECTIVES
from .._discrete.task import Task
from .._engines.choice import engine_for_bound
from .._engines.dense import DenseEngine
from .._input.graph import Graph, Pair, labels_of
from .._input.matrices import pack_user_matrix, unpack_user_matrix
from .._input.options import read_options
from .._input.result_graph import Additions, copy_with_changes, count_nodes, list_nodes
from .._model.network import Network
from .._model.objective.full_space import dual_matrix
from .._model.pairs import Listed
from .._model.problem import Problem
from .._model.record import Record
from .._storage import stored
from .._support import work
from .._support.arrays import Floats
from .._support.options import Options
from .._support.threads import one_thread_if_small
from .notebook import SHOWN_ROWS, render_html
from .table import edge_figures, warn_of_doubt

_QUICK_TABLE = 1_000_000  # edges times nodes, up to which a table takes about a second
_SLIGHT = 0.01  # of the coherence: four digits of it then show too few of its fall
_NOISE = 1e-10  # of the coherence: a smaller fall has lost its own digits to rounding


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Design:
    """The edges chosen for a network, what they achieve, and how sure that is.

    Attributes
    ----------
    graph : networkx.Graph or sparse matrix
        The network with the edges added, of the kind that was given. It is built on first use.
    edges : dict
        ``{(u, v): added weight}``, heaviest first, without zeros. Polished unless
        ``polish=False``.
    unpolished : dict
        The same before polishing.
    J : float
        Twice the squared H2 norm at `edges`: twice the coherence, plus the control effort.
    coherence, initial_coherence : float
        With and without `edges`, under the design's `Q`.
    aim : str
        ``"coherence"``, ``"spanning_trees"`` or ``"algebraic_connectivity"``.
    value, initial_value : float
        With and without `edges`, in that aim. For spanning trees it is the natural logarithm of
        their weighted number.
    spent : float
        What a ``budget`` counts: the sum of the costs of whole edges, and else of cost times
        weight.
    gamma : float or None
        The price of a unit of added weight. None with ``k``.
    objective : float or None
        J plus the price of the weights, at `unpolished`. None with ``k``. With ``reweight``, this
        and the next two describe the last reweighted problem.
    residual : float
        The worst relative violation of the optimality conditions over all candidates, at
        `unpolished`. With ``k`` it is over the chosen edges, and 0 where their weights are fixed.
    gap : float or None
        A proven bound on `objective` less the optimum. It is None with ``k``. Signed weights, and
        graphs that are too well connected to factor, have one only if every candidate was priced
        exactly. Signed weights also need a price above 0.
    certified : bool
        Every candidate was priced exactly, and `residual` is at most the tolerance or, with no
        ``tol``, `gap` is at most 0.1% of the gain. By count, no other set within the limits is
        better.
    estimates : tuple of str
        The names of the fields that rest on a sketch, and so are not exact. The weights never do.
    converged : bool
        The solve and the polishing both met the tolerance, or with no ``tol`` stopped at a `gap` of
        at most 10% of the gain. For ``"sdp"`` the tolerance is its solver's own.
    iterations : int
        Steps of the method, polishing aside. With ``k``, the additions and swaps that were tried.
    history : tuple
        A named tuple ``(iterations, objective, residual, gap, edges)`` for each pricing of all
        candidates, where ``edges`` counts the edges in use. Empty with ``k``. On a dense answer,
        the figures before the last may be in single precision.
    method, engine : str
        What did the work.

    See Also
    --------
    design_network : Returns one.
    draw_design : Draws one.
    """

    edges: dict[Pair, float]
    unpolished: dict[Pair, float]
    J: float
    coherence: float
    initial_coherence: float
    gamma: float | None
    objective: float | None
    residual: float
    gap: float | None
    certified: bool
    estimates: tuple[str, ...] = ()
    converged: bool
    iterations: int
    history: tuple[Round, ...]
    method: str
    engine: str
    _plant: Graph
    _name: Hashable  # of the attribute that holds an edge's coupling
    _before: dict[Pair, float]  # the couplings of the edges that are strengthened
    _brought: dict[Pair, dict[Any, Any]]  # the attributes that edges bring from their offers
    _keys: dict[Pair, Hashable]  # of their offers in a multigraph
    _shares_estimate: bool  # both coherences rest on one estimate, so their difference is exact
    _record: Record | None  # None only in a design by count that was stored in format 1
    aim: str = COHERENCE
    _values: tuple[float, float] | None = None  # without and with the edges, in any other aim
    _chose_engine: bool = False  # and was not told which to use
    _budget: float | None = None  # of weight, in a curve of those

    def __post_init__(self) -> None:
        """Replace numpy's scalars by plain values, which any library can store or serialize."""
        for name, value in list(vars(self).items()):
            if name not in ("_name", "_record"):  # these hold no figures
                vars(self)[name] = _to_python(value)
        vars(self)["history"] = tuple(Round(*each) for each in self.history)

    @property
    def value(self) -> float:
        return self.coherence if self._values is None else self._values[1]

    @property
    def initial_value(self) -> float:
        return self.initial_coherence if self._values is None else self._values[0]

    @cached_property
    def graph(self) -> Graph:
        added = Additions(self.edges, self._name, self._before, self._brought, self._keys)
        return copy_with_changes(self._plant, added)

    @property
    def _n(self) -> int:
        return count_nodes(self._plant)

    @property
    def spent(self) -> float:
        if (record := self._record) is None:  # format 1 had no costs with k
            return math.fsum(1 if self._was_whole else abs(x) for x in self.edges.values())
        is_whole = record.chosen is not None and record.chosen.weight is not None
        return math.fsum(record.edges.cost * (1 if is_whole else abs(record.x)))

    @property
    def _was_whole(self) -> bool:
        """Of a design by count in format 1, which did not store that."""
        return self.residual == 0 and len(set(self.edges.values())) == 1

    def table(self) -> list[dict[str, Any]]:
        """Why each edge was chosen: a dict for each, which ``pandas.DataFrame`` takes.

        The keys are ``u``, ``v``, ``weight``, ``cost``, ``alone`` and ``without``. ``alone`` is the
        fall in coherence if only this edge were added, and ``without`` is the rise if only this one
        were left out. An edge that joins two components has an ``alone`` of ``inf``, and on a
        disconnected graph any other has 0. A bridge has a ``without`` of ``inf``.

        For another `aim` they are its rise and its fall. For the algebraic connectivity they are
        estimates beyond 2,000 nodes, and are never infinite.

        After those come the ``key`` of an offer in a multigraph, and the attributes that the edge
        brings from its offer, but for any that has one of these names.

        Whole edges have two more keys. ``step`` is the edge's place in a good order of building,
        from 1. Edges that join components come first, and then always the edge that improves the
        aim most for its cost. ``after`` is the value of the aim once that edge and all earlier ones
        are built. For the algebraic connectivity it is an estimate beyond 200 nodes.
        """
        if not self.edges:
            return []
        record, nodes = self._recorded("a table"), list_nodes(self._plant)
        with one_thread_if_small(len(nodes)):
            alone, without, order = edge_figures(record, self.aim, self.value, self._options(None))
        pairs = list(labels_of(record.edges, nodes))
        doubtful = alone.doubtful | without.doubtful
        warn_of_doubt([pair for pair, flag in zip(pairs, doubtful, strict=True) if flag])
        columns = record.edges.cost, alone.sizes, without.sizes
        rows = dict(zip(pairs, np.transpose(columns).tolist(), strict=True))
        names = "u", "v", "weight", "cost", "alone", "without"
        table, places = [], {pair: place for place, pair in enumerate(pairs)}
        for pair, x in self.edges.items():
            row = dict(zip(names, (*pair, x, *rows[pair]), strict=True))
            if pair in self._keys:
                row["key"] = self._keys[pair]
            brought = self._brought.get(pair, {})
            row |= {name: brought[name] for name in brought if name not in row}
            if order is not None:
                row["step"], row["after"] = (each[places[pair]].item() for each in order)
            table.append(row)
        return table

    def bound(self, *, progress: bool | None = None) -> Bound | UpperBound:
        """Prove how good a design by count is. The work is done at the first call.

        Returns the named tuple ``(lowest, share)``. No design within the same limits gets the aim
        below ``lowest``: the coherence for whole edges, and J for free weights. ``share`` is this
        design's gain as a part of the gain down to ``lowest``, and is 1 if it is certified.

        For spanning trees and algebraic connectivity it is ``(highest, share)``. From a
        disconnected graph, ``share`` is the ratio of the bound and the design's value, or for
        spanning trees the D-efficiency, ``exp((value - highest) / (n - 1))``.

        Raises ValueError for a design at a price, which has `gap`, and NotImplementedError where no
        bound is known, as for negative weights.
        """
        if self.gamma is not None:
            raise ValueError(
                "A design at a price has its proof in gap. bound() is for k or whole edges."
            )
        if "_bound" not in vars(self):
            vars(self)["_bound"] = _to_python(self._prove(progress))
        return (UpperBound if OBJECTIVES[self.aim].is_maximized else Bound)(*vars(self)["_bound"])

    def _prove(self, progress: bool | None) -> tuple[float, float]:
        record, options = self._recorded("a bound"), self._options(progress)
        assert record.chosen is not None
        pairs, weight, limits = record.chosen
        values = self.initial_value, self.J if weight is None else self.value
        if self.certified:
            return values[1], 1.0
        if self.estimates and self.aim == COHERENCE:
            values = math.nan, math.nan
        n, weights = record.W.shape[0], np.append(record.W.data, record.x)
        kind = DenseEngine if weight is None else engine_for_bound(n, weights, pairs, options)
        network = Network(record.W, record.Q, kind, record.leaders)
        objective: Objective = FreeWeights(Problem(network, pairs, 0.0, record.R, record.signed))
        if weight is not None:
            objective = OBJECTIVES[self.aim].on(network, weight)
        # A bound for every design holds for those that meet the requirements too.
        limits = replace(
            limits, k=limits.most_edges(pairs) if pairs.exceeds(0) else 0, requirements=()
        )
        task = Task.of(
            network, pairs, objective, limits, Topology.of_matrix(record.W, record.anchors)
        )
        with one_thread_if_small(n):
            return objective.bound(task, record, values, options)

    def _recorded(self, wanted: str) -> Record:
        if self._record is None:
            raise ValueError(
                f"This design was stored by a release that did not keep its Q or its candidates, "
                f"which {wanted} needs. Design it again."
            )
        return self._record

    def _options(self, progress: bool | None) -> Options:
        prefers_dense = self._chose_engine and self._n <= work.DENSE_NODES_FOR_DIAGONAL
        engine = "sparse" if self.engine == "sparse" and not prefers_dense else "auto"
        return read_options(self._n, engine=engine, certify=False, progress=progress)

    def dual(self) -> Floats:
        """The paper's dual variable Y at `unpolished`, n x n in the order of the graph's nodes.

        It is scaled to be dual feasible. Signed weights without a price have equality constraints,
        which it meets to within `residual`.
        """
        if (record := self._record) is None or record.dual is None:
            raise ValueError(
                "A design of k edges has no dual variable. Design with gamma or budget."
            )
        network = Network(record.W, record.Q, DenseEngine, record.leaders)
        edges, x, shrink = record.dual
        problem = Problem(network, Listed(edges, network.n), 0.0, record.R, record.signed)
        return dual_matrix(problem, edges, x, shrink)[: self._n, : self._n]

    def loss(self, other: "Design") -> float:
        """How much higher J is than that of `other`, as a share of it."""
        return (self.J - other.J) / other.J if self.J != other.J else 0.0

    def __repr__(self) -> str:
        count = f"{len(self.edges):,} edge{'' if len(self.edges) == 1 else 's'}"
        status = "certified" if self.certified else self._describe_nearness() or "not certified"
        price = "" if self.gamma is None else f"gamma={self.gamma:.4g}, "
        about = "about " if self._estimated[1] else ""
        start, end = f"{self.initial_value:.4g}", f"{self.value:.4g}"
        change = f"{start} -> {about}{end}" if "inf" in start else f"{about}{start} -> {end}"
        if self._hides_exact_change():
            change += f" ({self.value - self.initial_value:+.4g})"
        short = "" if self.converged else ", not converged"
        return f"<Design: {count}, {OBJECTIVES[self.aim].label} {change}, {price}{status}{short}>"

    def _repr_html_(self) -> str:
        """Show the summary and the first rows of the table, or of the edges if that is slow."""
        if self._record is not None and len(self.edges) * self._n <= _QUICK_TABLE:
            rows = self.table()[:SHOWN_ROWS]
        else:
            first = islice(self.edges.items(), SHOWN_ROWS)
            rows = [{"u": u, "v": v, "weight": x} for (u, v), x in first]
        summary = repr(self).removeprefix("<Design: ").removesuffix(">")
        return render_html(summary, rows, len(self.edges))

    def _describe_nearness(self) -> str | None:
        """Say how near the best a design at a price is proven to be, if the gap says anything."""
        if self.gap is None or self.objective is None:
            return None
        start = 2 * self.initial_coherence
        size, what = (
            (start - self.objective, "gain") if start < math.inf else (self.objective, "objective")
        )
        if not self.gap < size:
            return None
        return f"within {max(math.ceil(1000 * self.gap / size), 1) / 10:g}% of the best {what}"

    @property
    def _estimated(self) -> list[bool]:
        """Whether `initial_value` is an estimate, and whether `value` is."""
        name = "coherence" if self.aim == COHERENCE else "value"
        return [f"initial_{name}" in self.estimates, name in self.estimates]

    def _hides_exact_change(self) -> bool:
        """Whether the change in the aim is known better than four digits of each end show."""
        change, start = abs(self.value - self.initial_value), abs(self.initial_value)
        if not change > _NOISE * start:
            return False
        if any(self._estimated):
            return self._shares_estimate and OBJECTIVES[self.aim].has_exact_gains
        return change < _SLIGHT * start

    def __reduce__(self) -> tuple[Any, ...]:
        data = dict(vars(self))  # with `graph`, if it has been built
        data["history"] = [tuple(each) for each in self.history]
        data["_record"] = self._record and self._record.pack()
        if sp.issparse(self._plant):
            data.pop("graph", None)
            data["_plant"] = pack_user_matrix(self._plant)
        return stored("design", data)

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        design = object.__new__(cls)
        record = data["_record"] and Record.unpack(data["_record"])
        vars(design).update(data, _record=record)
        if isinstance(data["_plant"], dict):
            vars(design)["_plant"] = unpack_user_matrix(data["_plant"])
        design.__post_init__()
        return design


def _to_python(value: Any) -> Any:
    """Convert a numpy scalar, or those in a tuple of figures, to Python's own types."""
    if isinstance(value, np.generic):
        return value.item()
    return tuple(map(_to_python, value)) if isinstance(value, tuple) else value
