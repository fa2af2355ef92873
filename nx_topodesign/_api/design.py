"""The result of a design."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import networkx as nx

from .._convex.solution import Round
from .._engines.dense import DenseEngine
from .._input.graph import Pair
from .._input.result_graph import grown
from .._model.full_space import dual_matrix
from .._model.network import Network
from .._model.pairs import Listed
from .._model.problem import Problem
from .._model.record import Record
from .._storage import stored
from .._support.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Design:
    """The edges chosen for a network, what they achieve, and how sure that is.

    Attributes
    ----------
    graph : networkx.Graph
        The network with the edges added, built on first use.
    edges : dict
        ``{(u, v): added weight}``, heaviest first, without zeros. Polished unless
        ``polish=False``.
    unpolished : dict
        The same before polishing.
    J : float
        Twice the squared H2 norm at `edges`: twice the coherence, plus the control effort.
    coherence, initial_coherence : float
        With and without `edges`, under the design's `Q`.
    gamma : float or None
        The price of a unit of added weight. None with ``k``.
    objective : float or None
        J plus the price of the weights, at `unpolished`. None with ``k``. With ``reweight``, this
        and the next two describe the last reweighted problem.
    residual : float
        The worst relative violation of the optimality conditions over all candidates, at
        `unpolished`. With ``k`` it is over the chosen edges, and 0 where their weights are fixed.
    gap : float or None
        A bound on `objective` less the optimum. None where there is none: with ``k``, with
        `estimates`, for signed weights without a price, or where rounding swamps it.
    certified : bool
        Every candidate was priced exactly, and `residual` is at most the tolerance or, with no
        ``tol``, `gap` is at most 0.1% of the gain. By count, no other set within the limits is
        better.
    estimates : tuple of str
        The names of the fields that rest on a sketch, and so are not exact. The weights never do.
    converged : bool
        The solve and the polishing both met the tolerance. For ``"sdp"`` that is its solver's own.
    iterations : int
        Steps of the method, polishing aside. With ``k``, the additions and swaps that were tried.
    history : tuple
        A named tuple ``(iterations, objective, residual, gap, edges)`` for each pricing of all
        candidates, where ``edges`` counts the edges in use. Empty with ``k``.
    method, engine : str
        What did the work.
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
    _plant: nx.Graph
    _name: Hashable  # of the attribute that holds an edge's coupling
    _before: dict[Pair, float]  # the couplings of the edges that are strengthened
    _brought: dict[Pair, dict[Any, Any]]  # the attributes that edges bring from their offers
    _record: Record | None  # None only in a design by count that was stored in format 1

    @cached_property
    def graph(self) -> nx.Graph:
        return grown(self._plant, self.edges, self._name, self._before, self._brought)

    def dual(self) -> Floats:
        """The paper's dual variable Y at `unpolished`, n x n in the order of the graph's nodes.

        It is scaled to be dual feasible. Signed weights without a price have equality constraints,
        which it meets to within `residual`.
        """
        if (record := self._record) is None or record.dual is None:
            raise ValueError(
                "A design of k edges has no dual variable. Design with gamma or budget."
            )
        network = Network(record.W, record.Q, DenseEngine)
        edges, x, shrink = record.dual
        problem = Problem(network, Listed(edges, network.n), 0.0, record.R, record.signed)
        return dual_matrix(problem, edges, x, shrink)

    def loss(self, other: "Design") -> float:
        """How much higher J is than that of `other`, as a share of it."""
        return (self.J - other.J) / other.J if self.J != other.J else 0.0

    def __repr__(self) -> str:
        count = f"{len(self.edges):,} edge{'' if len(self.edges) == 1 else 's'}"
        status = "certified" if self.certified else "not certified"
        price = "" if self.gamma is None else f"gamma={self.gamma:.4g}, "
        about = "about " if "coherence" in self.estimates else ""
        change = f"{about}{self.initial_coherence:.4g} -> {self.coherence:.4g}"
        short = "" if self.converged else ", not converged"
        return f"<Design: {count}, coherence {change}, {price}{status}{short}>"

    def __reduce__(self) -> tuple[Any, ...]:
        data = dict(vars(self))  # with `graph`, if it has been built
        data["history"] = [tuple(each) for each in self.history]
        data["_record"] = self._record and self._record.pack()
        return stored("design", data)

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        design = object.__new__(cls)
        history = tuple(Round(*each) for each in data["history"])
        record = data["_record"] and Record.unpack(data["_record"])
        vars(design).update(data, history=history, _record=record)
        return design
