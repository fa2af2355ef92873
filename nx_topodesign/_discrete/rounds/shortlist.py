"""The pool for a few changes to a large graph: the engine's proposals for each of their places."""

import contextlib
import math

import numpy as np

from ..._model.engine import Query, Scope
from ..._model.objective.low_rank import LowRankPoint
from ..._model.update import Update
from ..._support.edges import Edges
from ..draft import Draft
from ..links import Links
from ..local.selection import Selection, polished, promising
from . import proposals
from .greedy import LEAST_NODES

_ADDITIONS = 24  # pairs that are asked for beside the design
_REPLACEMENTS = 6  # and in the place of each member
_WEAK = 1e-3  # what is left of a link's effect, where the network cannot do without it
_KEPT, _KEPT_FOR_EACH = 1_000, 100  # links of a pool: in all, or for each member
_NODES = 250  # among which all candidates join the pool
_ENTRIES = 2_000_000  # of the pool times the members, beyond which only the proposals do
_WITH_DENSE = 8  # times as many of the graph's own edges, where their rows need no solves


class Shortlist:
    """Gathers proposals over the rounds of one search, beginning with some `links`."""

    def __init__(self, draft: Draft, links: Links) -> None:
        self._task, self._first, self._series = draft.task, links, proposals.across_barriers(draft)
        self._edges: Edges = links[links.are_new]
        self._asked: dict[int, int] = {}  # the round in which each member was last asked about
        self._round, self._latest = 0, Edges.empty()

    def ask(self, draft: Draft, members: int) -> int:
        """For additions, and to replace the so many new links that have waited longest.

        Returns the number of queries.
        """
        task, self._round = self._task, self._round + 1
        if not task.pairs.exceeds(0):
            return 0
        held = draft.built[draft.built.are_new]
        state = draft.iterate(Links.union(draft.involved, held))
        point, orders = state.point(task.problem), sorted({False, task.room.charges_costs})
        # Only a full search can show that no other link helps.
        is_short = len(draft.built) < task.most and not task.room.charges_costs
        scope, near = Scope.ALL if is_short else Scope.QUICK, held[-2:].compact()[0]
        queries: list[tuple[Update, Query]] = []
        for by_cost in orders:
            query = task.query(held, _ADDITIONS, near, scope, by_cost)
            queries.append((point.update(), query._replace(most_cost=task.limits.budget)))

        keys = held.keys().tolist()
        waiting = sorted(range(len(held)), key=lambda place: self._asked.get(keys[place], 0))
        for place in waiting[:members]:
            self._asked[keys[place]], link = self._round, held[place : place + 1]
            x, at = state.x.copy(), np.searchsorted(state.edges.keys(), keys[place])
            x[at] -= self._removable_weight(draft, link, point.resistance()[at], point.trace)
            by_cost = orders[(place + self._round) % len(orders)]
            near = link.compact()[0]
            query = task.query(held.without(link), _REPLACEMENTS, near, Scope.QUICK, by_cost)
            with contextlib.suppress(np.linalg.LinAlgError):  # the member is too heavy to undo
                queries.append((LowRankPoint(point.space, x).update(), query))

        self._latest = Edges.join(*(draft.engine.rank(*each).edges for each in queries))
        self._edges = Edges.join(self._latest, self._edges)
        return len(queries)

    def _removable_weight(self, draft: Draft, link: Links, r: float, trace: float) -> float:
        """A bridge cannot go, but if it is very weak then whatever best replaces it gains most."""
        network, others, weight = self._task.network, draft.built.without(link), link.weight[0]
        if not network.has_negative_weights and network.joined_with(others, others.weight):
            return weight
        return min(weight, 1 / r) - _WEAK * min(1 / r, network.Q.diagonal.sum() / trace)

    def selection(self, draft: Draft) -> Selection:
        """The draft among the proposals, and the best candidates among their latest ends."""
        task, held = self._task, draft.built[draft.built.are_new]
        edges = Edges.join(held, self._edges)
        count = min(_NODES, int(math.sqrt(2 * _ENTRIES / (len(held) + 1))))
        nodes = np.sort(edges.ends_in_order()[:count])
        links = task.every_offer(Edges.join(edges, task.pairs.among(nodes)))
        given = Links.chain(self._first, self._series)
        current = polished(draft, Links.union(links, given, self._existing(draft)))
        needed = current.pool.links.are_in(Links.chain(task.every_offer(self._latest), given))
        kept = promising(current, max(_KEPT, _KEPT_FOR_EACH * task.changes))
        self._first = Links.none()
        return current.only(np.union1d(kept, np.flatnonzero(needed)))

    def _existing(self, draft: Draft) -> Links:
        """Those of the graph's own edges that have gone, and those that are missed least."""
        task, in_base = self._task, draft.base[~draft.base.are_new]
        ranked = proposals.least_missed(draft, in_base, by_cost=False).links
        nodes = max(LEAST_NODES, 12 * task.changes) * (_WITH_DENSE if draft.engine.inverts else 1)
        return Links.chain(task.existing.without(draft.built), proposals.within(ranked, nodes))
