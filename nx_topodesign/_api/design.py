"""This module defines `Design`, the result that the designing functions return."""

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
from .._engines.choice import choose_engine_for_bound
from .._engines.dense import DenseEngine
from .._input.graphs.graph import Graph, Pair, labels_of
from .._input.graphs.matrices import pack_user_matrix, unpack_user_matrix
from .._input.graphs.result_graph import Additions, copy_with_changes, count_nodes, list_nodes
from .._input.options import read_options
from .._model.network import Network
from .._model.objective.full_space import compute_dual_matrix
from .._model.pairs import Listed
from .._model.problem import Problem
from .._model.record import Record
from .._storage import stored
from .._support import work
from .._support.arrays import Floats
from .._support.options import Options
from .._support.threads import one_thread_if_small
from .notebook import SHOWN_ROWS, render_html
from .table import measure_edge_effects, warn_of_doubt

_QUICK_TABLE = 1_000_000  # A table takes about a second when edges times nodes reaches this.
_SLIGHT = 0.01  # A smaller relative change in the aim hardly shows in the repr's four digits.
_NOISE = 1e-10  # A smaller relative change in the aim is mostly rounding error.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Design:
    """A design holds the edges chosen for a network, their effect, and what is proven about them.

    A design *at a price* comes from ``gamma``, ``gamma_ratio`` or a budget of free weights. A
    design *by count* comes from ``k`` or from whole edges. The *gain* of a design is the
    improvement in the objective over adding nothing.

    Attributes
    ----------
    graph : networkx.Graph or scipy sparse matrix
        The network with the edges added. It has the type of the input, and is built on first use.
    edges : dict
        This dict maps each chosen pair ``(u, v)`` to its added weight, heaviest first and without
        zeros. The weights are polished, that is, optimized again without the price, unless
        ``polish=False`` was given.
    unpolished : dict
        This dict holds the added weights before polishing, in the same form as `edges`.
    J : float
        The objective for free weights, evaluated at `edges`. It is twice the coherence plus the
        control effort, which is twice the squared H2 norm of the network.
    coherence, initial_coherence : float
        The coherence with and without `edges`, under the design's `Q`.
    aim : str
        The name of the objective, which is ``"coherence"``, ``"spanning_trees"`` or
        ``"algebraic_connectivity"``.
    value, initial_value : float
        The value of `aim` with and without `edges`. For spanning trees it is the natural logarithm
        of their weighted number.
    spent : float
        The amount that counts against a ``budget``. It is the sum of the costs for whole edges, and
        the sum of cost times weight for free weights.
    gamma : float or None
        The price of a unit of added weight. It is None for a design by count.
    objective : float or None
        J plus the price of the weights, evaluated at `unpolished`. It is None for a design by
        count. With ``reweight``, `objective`, `residual` and `gap` describe the last reweighted
        problem.
    residual : float
        The largest relative violation of the optimality conditions over all candidates, evaluated
        at `unpolished`. For a design by count it covers only the chosen edges, and is 0 if their
        weights are fixed.
    gap : float or None
        A proven bound on how far `objective` is above the optimum. It is None for a design by
        count. With signed weights, or on a graph that is too well connected to factor, there is a
        gap only if every candidate was evaluated exactly. Signed weights also need a positive
        price.
    certified : bool
        At a price, this is True if every candidate was evaluated exactly and `residual` is within
        the tolerance. If no ``tol`` was given, a `gap` of at most 0.1% of the gain also suffices.
        By count, it is True if no other set of edges within the constraints is better, and that has
        been proven.
    estimates : tuple of str
        The names of the attributes that were estimated from a random sketch, and so are not exact.
        The weights are never among them.
    converged : bool
        This is True if both the solve and the polishing met the tolerance. If no ``tol`` was given,
        a `gap` of at most 10% of the gain also suffices. The method ``"sdp"`` uses its own solver's
        tolerance.
    iterations : int
        The number of iterations of the method, without those of polishing. For a design by count,
        it is the number of additions and swaps that were tried.
    history : tuple
        The history has a named tuple ``(iterations, objective, residual, gap, edges)`` for each
        pass over all candidates, where ``edges`` counts the edges in use. It is empty for a design
        by count. If the answer has very many edges, all entries but the last may have been computed
        in single precision.
    method, engine : str
        The names of the algorithm and of the linear algebra engine that produced the design.

    See Also
    --------
    design_network : Compute a design.
    draw_design : Draw a design.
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
    _plant: Graph  # the graph before the edges are added
    _name: Hashable  # the name of the attribute that holds an edge's total weight
    _before: dict[Pair, float]  # the previous weights of the edges that are strengthened
    _brought: dict[Pair, dict[Any, Any]]  # the attributes that edges take from their candidates
    _keys: dict[Pair, Hashable]  # the keys of the chosen candidates that are multigraph edges
    _shares_estimate: bool  # both coherences rest on one estimate, so their difference is exact
    _record: Record | None  # None only in a design by count that was stored in format 1
    aim: str = COHERENCE
    _values: tuple[float, float] | None = None  # any other aim's value without and with the edges
    _chose_engine: bool = False  # True if the engine was chosen automatically
    _budget: float | None = None  # the budget of weight, if the design is part of a tradeoff curve
    # The arguments that gave the size, such as {"k": 3}. It is empty if the caller gave no size,
    # and None in a design from a curve or from an earlier release.
    _size: dict[str, float] | None = None

    def __post_init__(self) -> None:
        """Replace numpy's scalars by plain values, which any library can store or serialize."""
        for name, value in list(vars(self).items()):
            if name not in ("_name", "_record"):  # these two hold no results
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
        if (record := self._record) is None:  # in pickle format 1, a design by count had no costs
            return math.fsum(1 if self._was_whole else abs(x) for x in self.edges.values())
        is_whole = record.chosen is not None and record.chosen.weight is not None
        return math.fsum(record.edges.cost * (1 if is_whole else abs(record.x)))

    @property
    def _was_whole(self) -> bool:
        """Guess whether a design by count has whole edges, which pickle format 1 did not store."""
        return self.residual == 0 and len(set(self.edges.values())) == 1

    def table(self) -> list[dict[str, Any]]:
        """Return a table that shows what each chosen edge contributes.

        Returns
        -------
        list of dict
            The list has one dict for each edge, and can be passed to ``pandas.DataFrame``.

        Notes
        -----
        Each dict has these keys.

        - ``u`` and ``v`` are the ends of the edge, ``weight`` is its added weight, and ``cost`` is
          its cost.
        - ``alone`` is the decrease in the coherence if only this edge were added. It is ``inf`` for
          an edge that joins two components, and 0 for any other edge of a disconnected graph.
        - ``without`` is the increase in the coherence if only this edge were left out. It is
          ``inf`` for a bridge.

        For an `aim` that is maximized, ``alone`` is its increase and ``without`` is its decrease.
        For the algebraic connectivity they are never infinite, and beyond 2,000 nodes they are
        estimates.

        If the candidate was an edge of a multigraph, its ``key`` follows. Then come the attributes
        that the edge takes over from its candidate, except those whose names are in use already.

        Whole edges have two more keys.

        - ``step`` is the position of the edge in a good order of building, counted from 1. Edges
          that join components come first. After them, each step builds the edge that improves the
          aim most for its cost.
        - ``after`` is the value of the aim once this edge and all earlier ones are built. For the
          algebraic connectivity it is an estimate beyond 200 nodes.
        """
        if not self.edges:
            return []
        record, nodes = self._require_record("a table"), list_nodes(self._plant)
        with one_thread_if_small(len(nodes)):
            alone, without, order = measure_edge_effects(
                record, self.aim, self.value, self._make_options(None)
            )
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
        """Return a proven bound on what any design of `k` edges or whole edges could achieve.

        The bound is computed at the first call, and then cached.

        Parameters
        ----------
        progress : bool, optional
            If True, a progress bar is shown, as in `grow_network`.

        Returns
        -------
        lowest : float
            No design within the same constraints has an objective below this value. The objective
            is the coherence for whole edges, and J for free weights. For spanning trees and the
            algebraic connectivity, which are maximized, this field of the named tuple is an upper
            bound and is called ``highest``.
        share : float
            This design achieves at least this fraction of the best possible improvement. The share
            is 1 if the design is certified. If the graph was disconnected, it is the ratio between
            the bound and the design's value. For spanning trees it is then the D-efficiency,
            ``exp((value - highest) / (n - 1))``.

        Raises
        ------
        ValueError
            If this is a design at a price, whose proof is in `gap`.
        NotImplementedError
            If no bound is known for the problem, as with negative weights.

        Notes
        -----
        Two bounds are used, depending on the problem. The spectral bound follows from the lowest
        eigenvalues and eigenvectors of the Laplacian. The bound by relaxation lets each edge be
        built to any fraction between 0 and 1, which makes the problem convex. Neither makes use of
        ``no_bridges`` or ``no_cut_nodes``, so with those the share understates how good the design
        is.
        """
        if self.gamma is not None:
            raise ValueError(
                "A design at a price has its proof in gap. bound() is for k or whole edges."
            )
        if "_bound" not in vars(self):
            vars(self)["_bound"] = _to_python(self._prove(progress))
        return (UpperBound if OBJECTIVES[self.aim].is_maximized else Bound)(*vars(self)["_bound"])

    def _prove(self, progress: bool | None) -> tuple[float, float]:
        """Return the bound on the objective and this design's share of it, as `bound` describes."""
        record, options = self._require_record("a bound"), self._make_options(progress)
        assert record.chosen is not None
        pairs, weight, limits = record.chosen
        values = self.initial_value, self.J if weight is None else self.value
        if self.certified:
            return values[1], 1.0
        if self.estimates and self.aim == COHERENCE:
            values = math.nan, math.nan
        n, weights = record.W.shape[0], np.append(record.W.data, record.x)
        kind = (
            DenseEngine if weight is None else choose_engine_for_bound(n, weights, pairs, options)
        )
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

    def _require_record(self, wanted: str) -> Record:
        """Return the record of the problem, or raise ValueError if an old pickle lacks it."""
        if self._record is None:
            raise ValueError(
                f"This design was stored by a release that did not keep its Q or its candidates, "
                f"which {wanted} needs. Design it again."
            )
        return self._record

    def _make_options(self, progress: bool | None) -> Options:
        """Return the options for later computations on this design, such as its table or bound."""
        prefers_dense = self._chose_engine and self._n <= work.DENSE_NODES_FOR_DIAGONAL
        engine = "sparse" if self.engine == "sparse" and not prefers_dense else "auto"
        return read_options(self._n, engine=engine, certify=False, progress=progress)

    def dual(self) -> Floats:
        """Return the dual variable Y of a design at a price, evaluated at `unpolished`.

        Returns
        -------
        numpy.ndarray
            The matrix is n x n, and follows the order of the graph's nodes.

        Raises
        ------
        ValueError
            If this is a design by count, which has no dual variable.

        Notes
        -----
        Y is the dual variable of Hassan-Moghaddam and Jovanović, scaled so that it is dual
        feasible. For signed weights without a price the dual problem has equality constraints,
        which Y meets to within `residual`.
        """
        if (record := self._record) is None or record.dual is None:
            raise ValueError(
                "A design of k edges has no dual variable. Design with gamma or budget."
            )
        network = Network(record.W, record.Q, DenseEngine, record.leaders)
        edges, x, shrink = record.dual
        problem = Problem(network, Listed(edges, network.n), 0.0, record.R, record.signed)
        return compute_dual_matrix(problem, edges, x, shrink)[: self._n, : self._n]

    def loss(self, other: "Design") -> float:
        """Return the relative loss against the design `other`, ``(J - other.J) / other.J``."""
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
        """Return HTML with the summary and the first rows of the table.

        If the table would be slow to compute, the rows show only the edges and their weights.
        """
        if self._record is not None and len(self.edges) * self._n <= _QUICK_TABLE:
            rows = self.table()[:SHOWN_ROWS]
        else:
            first = islice(self.edges.items(), SHOWN_ROWS)
            rows = [{"u": u, "v": v, "weight": x} for (u, v), x in first]
        summary = repr(self).removeprefix("<Design: ").removesuffix(">")
        return render_html(summary, rows, len(self.edges))

    def _describe_nearness(self) -> str | None:
        """Describe how near the optimum the gap proves the design to be, or return None."""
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
        """Tell for `initial_value` and for `value` whether each is an estimate."""
        name = "coherence" if self.aim == COHERENCE else "value"
        return [f"initial_{name}" in self.estimates, name in self.estimates]

    def _hides_exact_change(self) -> bool:
        """Tell whether the repr should show the change in the aim as a number of its own.

        It should if the change is known more accurately than the two values reveal at four digits.
        """
        change, start = abs(self.value - self.initial_value), abs(self.initial_value)
        if not change > _NOISE * start:
            return False
        if any(self._estimated):
            return self._shares_estimate and OBJECTIVES[self.aim].has_exact_gains
        return change < _SLIGHT * start

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the design as plain data with a format number, so that later releases open it."""
        data = dict(vars(self))  # this includes `graph`, if it has been built
        data["history"] = [tuple(each) for each in self.history]
        data["_record"] = self._record and self._record.pack()
        if sp.issparse(self._plant):
            data.pop("graph", None)
            data["_plant"] = pack_user_matrix(self._plant)
        return stored("design", data)

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        """Rebuild a design from the plain data of a pickle in the current format."""
        design = object.__new__(cls)
        record = data["_record"] and Record.unpack(data["_record"])
        vars(design).update(data, _record=record)
        if isinstance(data["_plant"], dict):
            vars(design)["_plant"] = unpack_user_matrix(data["_plant"])
        design.__post_init__()
        return design


def _to_python(value: Any) -> Any:
    """Convert a numpy scalar, or each one in a tuple, to Python's own type."""
    if isinstance(value, np.generic):
        return value.item()
    return tuple(map(_to_python, value)) if isinstance(value, tuple) else value
