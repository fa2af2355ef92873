"""This module defines the task, which states what a search is asked to do."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._linalg.forms import QuadraticForm
from .._model.engine import EngineKind, Query
from .._model.gain import Gain
from .._model.limits import Limits
from .._model.network import Network
from .._model.pairs import Pairs
from .._model.problem import Problem
from .._support import work
from .._support.arrays import NO_NODES, Ints
from .._support.edges import Edges
from .constraints.constraint import Capacity, Constraints, Requirement
from .constraints.registry import CONSTRAINTS
from .constraints.topology import Topology
from .links import Links
from .objectives.objective import Objective

# These cached properties depend only on the links and the limits, so similar tasks can share them.
_OF_THE_LINKS = {"all_links", "ends", "offers", "constraints", "changes", "fits_one_pool"}


@dataclass(frozen=True)
class Task:
    """A task is to choose the links that serve the objective best when built into a fixed network.

    The links are chosen among the problem's candidates, within the `limits`, and among the
    `existing` links, which are the graph's own edges that the fixed network lacks. So pruning has
    no candidates, and builds all but k of the existing links.
    """

    problem: Problem
    objective: Objective
    limits: Limits
    topology: Topology
    existing: Links = field(default_factory=Links.none)
    # If there are existing links, this is the number of existing and new links to build in all.
    total: float | None = None
    # These links, if any are given, are known to satisfy every constraint.
    known_cover: Links | None = None
    heeds_requirements: bool = True
    # If this is true, the task's engines may be accurate to only a few digits.
    may_approximate: bool = False

    @classmethod
    def of(
        cls,
        network: Network,
        pairs: Pairs,
        objective: Objective,
        limits: Limits,
        topology: Topology,
    ) -> "Task":
        """Make a task for links of given weights, which are charged no control effort."""
        problem = Problem(network, pairs, 0.0, QuadraticForm.uniform(0, network.n), False)
        return cls(problem, objective, limits, topology)

    @property
    def network(self) -> Network:
        return self.problem.network

    @property
    def pairs(self) -> Pairs:
        return self.problem.pairs

    @property
    def most(self) -> float:
        """Return the largest number of links that may be built."""
        return self.limits.k if self.total is None else self.total

    @property
    def is_rewiring(self) -> bool:
        return self.total is not None and self.limits.k > 0

    @property
    def joins(self) -> int:
        """Return the number of links that it takes to connect the fixed network."""
        return self.network.components - 1

    def limited_to(self, count: int) -> "Task":
        """Return the same task, in which at most `count` links may be built in all."""
        if self.total is None:
            return replace(self, limits=replace(self.limits, k=count))
        return replace(self, total=count)

    def without_requirements(self) -> "Task":
        return replace(self, heeds_requirements=False)

    def on(self, network: Network, objective: Objective) -> "Task":
        """Return the same choice of links, judged by another network or objective."""
        problem = replace(self.problem, network=network)
        return self._pass_on(replace(self, problem=problem, objective=objective))

    def approximating(self, allowed: bool) -> "Task":
        """Return the same task, with engines that approximate only if that is `allowed`."""
        return self._pass_on(replace(self, may_approximate=allowed))

    def _pass_on(self, task: "Task") -> "Task":
        """Copy the cached links and constraints to a task that has the same ones, and return it."""
        vars(task).update({name: vars(self)[name] for name in vars(self).keys() & _OF_THE_LINKS})
        return task

    def within(self, limits: Limits) -> "Task":
        """Return the task under other limits. Its links are not listed again."""
        task = replace(self, limits=limits)
        if task.fits_one_pool:
            vars(task)["all_links"] = self.all_links
        return task

    @cached_property
    def constraints(self) -> Constraints:
        """Return every constraint that the task asks for, with nothing built."""
        asked = [kind.for_task(self) for kind in CONSTRAINTS]
        capacities = [each for each in asked if isinstance(each, Capacity)]
        requirements = [each for each in asked if isinstance(each, Requirement)]
        return Constraints(self.most, capacities, requirements * self.heeds_requirements)

    def allows(self, built: Links) -> bool:
        """Tell whether these links exceed no capacity."""
        return not self.constraints.given(built).is_exceeded

    def is_feasible(self, built: Links) -> bool:
        return self.constraints.given(built).are_satisfied

    @cached_property
    def changes(self) -> int:
        """Estimate how many links will be added or removed."""
        if self.total is None:
            return self.limits.likely_edges(self.pairs)
        return int(max(self.limits.k, len(self.existing) - self.total))

    @property
    def likely_links(self) -> float:
        """Estimate how many links will be built in the end."""
        return self.changes if self.total is None else self.total

    @cached_property
    def kind(self) -> EngineKind:
        """Return the kind of engine for new bases, prepared for many bases if that is likely."""
        network = self.network
        if self.changes <= work.CARRIED_LINKS or self.fits_one_pool or not self.may_approximate:
            return network.kind
        if self.pairs.is_explicit_list and self.is_too_long_to_list:
            return network.kind
        links = self.all_links if self.pairs.is_explicit_list else self.existing
        return network.kind.for_rounds(network.W, links, links.weight, network.leaders)

    @cached_property
    def offers(self) -> Links | None:
        """Return all the candidates if some pair has several offers, and otherwise None.

        An offer is a weight with its cost. The cheapest offer for a pair comes first.
        """
        if (offers := self.pairs.offers()) is None:
            return None
        order = np.lexsort((offers[0].cost, offers[0].keys()))
        return replace(Links.new(*offers)[order], serial=np.arange(len(order), dtype=np.int64))

    def links(self, edges: Edges) -> Links:
        """Return the cheapest offer for each of these candidates."""
        if self.offers is not None:
            return self.offers[np.searchsorted(self.offers.keys(), edges.keys())]
        return Links.new(edges.ascending(), self.objective.weights(self.pairs, edges))

    def every_offer(self, edges: Edges) -> Links:
        """Return all the offers for these candidates."""
        if self.offers is None:
            return self.links(edges)
        return self.offers[np.isin(self.offers.keys(), edges.keys())]

    def chunks(self) -> Iterator[Links]:
        """Yield every link once."""
        if len(self.existing):
            yield self.existing
        yield from map(self.links, self.pairs.chunks()) if self.offers is None else [self.offers]

    def exceeds(self, count: float) -> bool:
        """Tell whether the task has more than `count` links to choose among."""
        if count == math.inf:
            return False
        if self.offers is not None:
            return len(self.offers) > count
        return len(self.existing) > count or self.pairs.exceeds(int(count) - len(self.existing))

    @cached_property
    def is_too_long_to_list(self) -> bool:
        return self.exceeds(work.LISTED_LINKS)

    @cached_property
    def all_links(self) -> Links:
        return Links.union(*self.chunks())

    @cached_property
    def ends(self) -> Ints:
        """Return the nodes at which there may be a link."""
        if not len(self.existing):
            return self.pairs.ends
        return np.union1d(self.pairs.ends, self.existing.compact()[0])

    @cached_property
    def fits_one_pool(self) -> bool:
        """Tell whether a pool of all the links is no larger than one that proposers would make.

        A dense engine has K for all nodes at hand, so then only the number of links matters.
        """
        if len(self.ends) <= work.POOL_NODES:
            return True
        return self.network.kind.inverts and not self.exceeds(work.POOL_LINKS)

    def query(self, built: Links, wanted: int = 1, by_cost: bool = False) -> Query:
        """Make an engine's query for the `wanted` best candidates that fit beside those `built`.

        With `by_cost`, they are ranked by their gain per cost.
        """
        gain = self.objective.gain or Gain(self.objective.weight)
        query = Query(self.pairs, gain, built[built.are_new], wanted, NO_NODES, per_cost=by_cost)
        return self.constraints.given(built).narrow(query)
