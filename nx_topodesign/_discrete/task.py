"""What a search is asked to do."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._linalg.forms import Form
from .._model.engine import EngineKind, Query, Scope
from .._model.limits import Limits
from .._model.network import Network
from .._model.pairs import Pairs
from .._model.problem import Problem
from .._support import work
from .._support.arrays import NO_NODES, Ints
from .._support.edges import Edges
from .aims.aim import Aim
from .aims.free_weights import FreeWeights
from .aims.names import COHERENCE, aim_named
from .limits.budget import Budget
from .limits.count import Count
from .limits.limit import Limit, Room
from .limits.moves import Moves
from .limits.no_bridges import NoBridges, Ways
from .limits.one_offer import OneOffer
from .limits.ports import Ports
from .links import Links


@dataclass(frozen=True)
class Task:
    """Choose the links that serve `aim` best, when they are built into the problem's network.

    They are chosen among its candidates, within `limits`, and among the `existing` links, which
    that network lacks. So pruning has no candidates, and builds all but k of the graph's own edges.
    """

    problem: Problem
    aim: Aim
    limits: Limits
    existing: Links = field(default_factory=Links.none)
    total: float | None = None  # of existing and new links together, if there are existing ones
    ways: Ways | None = None  # of the fixed network, if the result may have no bridge
    known_cover: Links | None = None  # links within the limits that are known to leave no bridge

    @classmethod
    def whole(
        cls,
        network: Network,
        pairs: Pairs,
        weight: float,
        limits: Limits,
        aim: str = COHERENCE,
        ways: Ways | None = None,
    ) -> "Task":
        """For links that are built whole, and so take no control effort into account."""
        problem = Problem(network, pairs, 0.0, Form.uniform(0, network.n), False)
        return cls(problem, aim_named(aim, network, weight), limits, ways=ways)

    @classmethod
    def free(cls, problem: Problem, limits: Limits) -> "Task":
        return cls(problem, FreeWeights(problem), limits)

    @property
    def network(self) -> Network:
        return self.problem.network

    @property
    def pairs(self) -> Pairs:
        return self.problem.pairs

    @property
    def most(self) -> float:
        """The most links that may be built."""
        return self.limits.k if self.total is None else self.total

    @property
    def heaviest(self) -> float:
        """The weight of the heaviest whole link."""
        return self.aim.gain.weight or 1.0

    def limited_to(self, count: int) -> "Task":
        if self.total is None:
            return replace(self, limits=replace(self.limits, k=count))
        return replace(self, total=count)

    def on(self, network: Network, aim: Aim) -> "Task":
        """The same choice, judged otherwise. What is known of the links carries over."""
        task = replace(self, problem=replace(self.problem, network=network), aim=aim)
        for name in vars(self).keys() & {"all_links", "ends", "offers", "room", "changes"}:
            vars(task)[name] = vars(self)[name]
        return task

    def within(self, limits: Limits) -> "Task":
        """The same links, which are listed only once if they are few."""
        task = replace(self, limits=limits)
        if task.fits_one_pool:
            vars(task)["all_links"] = self.all_links
        return task

    @cached_property
    def room(self) -> Room:
        """All the limits, with nothing built. Those that blame the fewest links come first."""
        limits: list[Limit] = [] if self.offers is None else [OneOffer()]
        if self.limits.caps is not None:
            limits.append(Ports(self.limits.caps))
        if self.total is not None and self.limits.k:
            limits.append(Moves(self.limits.k))
        if self.limits.budget < math.inf:
            limits.append(Budget(self.limits.money))
        if self.ways is not None:
            limits.append(NoBridges(self.ways))
        return Room(*limits, Count(self.most))

    def allows(self, built: Links) -> bool:
        return not self.room.after(built).is_exceeded

    @cached_property
    def changes(self) -> int:
        """About how many links will come or go."""
        if self.total is None:
            return self.limits.likely_edges(self.pairs)
        return int(max(self.limits.k, len(self.existing) - self.total))

    @property
    def likely_links(self) -> float:
        """About how many will be built in the end."""
        return self.changes if self.total is None else self.total

    @property
    def has_few_changes(self) -> bool:
        """Whether they are carried as one update of the graph."""
        return self.changes <= work.FEW_CHANGES or self.aim.reweighs

    @property
    def asks_the_engine(self) -> bool:
        """For the best link at each step, and for the replacements of each."""
        return self.has_few_changes and self.aim.is_ranked

    @cached_property
    def kind(self) -> EngineKind:
        """One that is prepared for round after round, if there are to be many."""
        network = self.network
        if self.has_few_changes or self.fits_one_pool:
            return network.kind
        if self.pairs.scattered and self.is_too_long_to_list:
            return network.kind
        links = self.all_links if self.pairs.scattered else self.existing
        return network.kind.for_rounds(network.W, links, links.weight, network.leaders)

    @cached_property
    def offers(self) -> Links | None:
        """All the candidates, if some pair has several. The cheapest for a pair comes first."""
        if (offers := self.pairs.offers()) is None:
            return None
        order = np.lexsort((offers[0].cost, offers[0].keys()))
        return replace(Links.new(*offers)[order], serial=np.arange(len(order), dtype=np.int64))

    def links(self, edges: Edges) -> Links:
        """These candidates, each by its cheapest offer."""
        if self.offers is not None:
            return self.offers[np.searchsorted(self.offers.keys(), edges.keys())]
        return Links.new(edges.ascending(), self.aim.weights(self.pairs, edges))

    def every_offer(self, edges: Edges) -> Links:
        """For these candidates."""
        if self.offers is None:
            return self.links(edges)
        return self.offers[np.isin(self.offers.keys(), edges.keys())]

    def chunks(self) -> Iterator[Links]:
        """Every link once."""
        if len(self.existing):
            yield self.existing
        yield from map(self.links, self.pairs.chunks()) if self.offers is None else [self.offers]

    def exceeds(self, count: float) -> bool:
        """Whether there are more links than that."""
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
        """The nodes at which there may be a link."""
        if not len(self.existing):
            return self.pairs.ends
        return np.union1d(self.pairs.ends, self.existing.compact()[0])

    @cached_property
    def fits_one_pool(self) -> bool:
        """Whether all the links are priced at once in less time than an engine can search them."""
        network, is_many = self.network, not self.has_few_changes
        if len(self.ends) <= work.POOL_NODES and is_many:
            return True
        if len(self.ends) > work.POOL_NODES and not network.kind.inverts:
            return False  # each end would cost two solves
        most = max(
            work.SCATTERED_POOL if self.pairs.scattered else work.SMALL_POOL, network.n**2 / 8
        )
        return not self.exceeds(most // (1 + (work.FEW_CHANGES if is_many else self.changes)))

    def query(
        self,
        built: Links,
        wanted: int = 1,
        near: Ints = NO_NODES,
        scope: Scope = Scope.ALL,
        by_cost: bool = False,
    ) -> Query:
        """For the best candidates that the limits leave room for."""
        query = Query(self.pairs, self.aim.gain, built[built.are_new], wanted, near, scope, by_cost)
        return self.room.after(built).narrowed(query)
