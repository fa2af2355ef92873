"""What a search for a set of edges is asked to do."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._linalg.forms import Form
from .._model.engine import Query, Scope
from .._model.gain import Gain
from .._model.limits import Limits
from .._model.problem import Problem
from .._support.arrays import Floats, Ints
from .._support.edges import Edges


@dataclass(frozen=True)
class Task:
    """The best candidates of `problem` within `limits`.

    With a `weight` the edges are whole, R is 0, and the aim is the trace. Where the candidates have
    weights of their own, it is the heaviest. Without one each edge gets its best, and the aim is J.
    """

    problem: Problem
    weight: float | None
    limits: Limits

    @cached_property
    def gain(self) -> Gain:
        return Gain(self.weight, self.problem.signed)

    def made_whole(self, weight: float) -> "Task":
        no_effort = Form.uniform(0, self.problem.network.n)
        return Task(replace(self.problem, R=no_effort), weight, self.limits)

    def first_weights(self, edges: Edges) -> Floats:
        """The weights of whole edges, or for free ones the unit that R sets."""
        if self.weight is None:
            return self.problem.R.across(edges) ** -0.5
        own = self.problem.pairs.weights_of(edges)
        return np.full(len(edges), self.weight) if own is None else own

    def query(self, held: Edges, wanted: int, near: Ints, scope: Scope, per_cost: bool) -> Query:
        """For the best edges that the money and the ports leave room for."""
        closed, money = self.limits.closed(held), self.limits.money_left(held)
        return Query(
            self.problem.pairs, self.gain, held, wanted, near, scope, per_cost, closed, money
        )
