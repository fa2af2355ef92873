"""This module defines the incumbent, the choice of links that one round passes to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._model.engine import Engine
from .._model.iterate import Iterate
from .._support import work
from .links import Links
from .task import Task


@dataclass(frozen=True)
class Incumbent:
    """An incumbent has the links that are `built`, and an engine for a graph near that choice.

    The engine has inverted or factored the fixed network with the links `base`. The difference
    between `built` and `base` is handled as an update of low rank.
    """

    task: Task
    built: Links
    base: Links
    engine: Engine

    @classmethod
    def of(cls, task: Task, built: Links) -> "Incumbent":
        """Return an incumbent with these links as the base of its engine.

        Raise LinAlgError if the coherence of the graph with these links is infinite.
        """
        built, network = Links.union(built), task.network
        if len(built) or task.kind is not network.kind or network.engine is None:
            W = network.adjacency_with(built, built.weight)
            engine = task.kind(W, network.Q, network.leaders)
        else:
            engine = network.engine
        return cls(task, built, built, engine.approximate() if task.may_approximate else engine)

    def rebased(self) -> "Incumbent":
        """Return the same links as the base of an engine of their own."""
        return Incumbent.of(self.task, self.built) if self.changes else self

    def with_near_base(self) -> "Incumbent":
        """Return the incumbent, rebased if its base is too far away for an update of low rank."""
        is_near = self.changes <= work.CARRIED_LINKS
        return self if is_near and self.iterate().near_point(self.task.problem) else self.rebased()

    def for_task(self, task: Task) -> "Incumbent":
        """Return the same links for another objective or other limits, on the same network."""
        engine = self.engine.approximate() if task.may_approximate else self.engine.exact()
        return Incumbent(task, self.built, self.base, engine)

    @cached_property
    def _both(self) -> Links:
        """Return the links that are built or are in the base."""
        return Links.union(self.built, self.base)

    @cached_property
    def changes(self) -> int:
        """Return the number of links whose weights differ from those in the base."""
        if self.built is self.base or not len(self.base):
            return len(self.built) - len(self.base)
        return int(np.count_nonzero(self.built.spread(self._both) != self.base.spread(self._both)))

    @cached_property
    def involved(self) -> Links:
        """Return the links that are needed to evaluate the incumbent as a change from its base.

        Those are the links whose weights differ from the base. With free weights they are all links
        that are built or in the base, since unchanged ones take control effort too.
        """
        if not len(self.base):
            return self.built
        both = self._both
        return both[self.task.objective.involved(self.built.spread(both), self.base.spread(both))]

    def iterate(self, links: Links | None = None) -> Iterate:
        """Return the weights of these links, or the involved ones, with parallel links summed."""
        links = self.involved if links is None else links
        keys = links.keys()
        if (keys[:-1] < keys[1:]).all():
            x, base = self.built.spread(links), self.base.spread(links)
            return Iterate(links.ascending(), x, base, self.engine)
        _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
        sums = (np.bincount(pair, each.spread(links)) for each in (self.built, self.base))
        x, base = (each.astype(float) for each in sums)
        return Iterate(links[first].ascending(), x, base, self.engine)
