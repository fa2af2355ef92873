"""Local search at any size: take a pool, search it, and go on from its best with a new one."""

import math

import numpy as np

from ..._support import work
from ..._support.options import Options
from ..draft import Draft
from ..links import Links
from ..local.kicks import kicked
from ..local.local_search import LocalSearch
from ..local.selection import Selection, polished, settled
from ..local.series import with_series
from . import proposals
from .replacements import best_swaps
from .shortlist import Shortlist

_FIRST_MEMBERS = 120  # whose replacements the first round seeks
_LISTED = 50_000  # unbuilt links of a list, among which they are sought
_FRESH = 60  # nodes with the links that gain most as they stand, which join every pool
_CROSSING = 100  # nodes among which every pair of a rule does
_WORTHWHILE = 1e-2  # the share of the aim, or of all the changes' worth, that a turn must promise


def improved(starts: list[Draft], options: Options, patience: int) -> tuple[Draft, LocalSearch]:
    """The best that local search reaches from these, whose best comes first, and that search."""
    with options.progress.bar("swaps", "trials") as tick:
        allowed = options.effort * _allowance(starts[0])
        search = LocalSearch(options.seed, tick, allowed, options.effort)
        return searched(starts, search, round(min(2 * options.effort, 1) * patience)), search


def searched(starts: list[Draft], search: LocalSearch, patience: int) -> Draft:
    task = starts[0].task
    if task.fits_one_pool:
        return _in_one_pool(starts, search, patience)
    if task.asks_the_engine:
        return _by_shortlists(starts, search, patience)
    return _by_replacements(starts[0], search)


def best_first(drafts: list[Draft]) -> list[Draft]:
    """Each choice once."""
    if len(drafts) == 1:
        return drafts
    distinct = {draft.built.serial.tobytes(): draft for draft in drafts}
    return [
        each.draft()
        for each in sorted(map(settled, distinct.values()), key=lambda each: each.value)
    ]


def _allowance(start: Draft) -> float:
    task, network = start.task, start.task.network
    if task.has_few_changes:
        return work.swaps(network.n, hard=task.aim.reweighs or network.components > 1)
    if task.fits_one_pool:
        return work.SWAPS
    return work.many_swaps(min(task.changes, network.n // 2), start.engine.tuning)


def _in_one_pool(drafts: list[Draft], search: LocalSearch, patience: int) -> Draft:
    """Descend from each start, and kick the best."""
    best = None
    for draft in drafts:
        if best is None or search.may_go_on:
            current = _descended(polished(draft, draft.task.all_links), search)
            best = current if best is None or current.beats(best) else best
    assert best is not None
    better = _kicked(best, search, patience)
    return (_descended(better, search) if better.needs_new_base else better).draft()


def _descended(current: Selection, search: LocalSearch) -> Selection:
    """With a new base whenever the last has lost its digits."""
    while True:
        best = search.descend(search.fill(current))
        if best is current or not best.needs_new_base:
            return best
        search.spent += best.pool.engine.tuning.base_seconds
        current = polished(best.draft().rebased(), best.pool.links)


def _kicked(current: Selection, search: LocalSearch, patience: int) -> Selection:
    """Where links in series matter, the two kinds of kick take turns."""
    if not patience or not current.pool.task.pairs.scattered:
        return kicked(search, current, patience)
    while (in_series := with_series(search, current)) is not current:
        if (current := kicked(search, in_series, 2 * patience)) is in_series:
            return current
    return kicked(search, current, patience)


def _by_shortlists(drafts: list[Draft], search: LocalSearch, patience: int) -> Draft:
    """Ask the engine and search its proposals in turn, until a round brings nothing."""
    (draft, *rivals), task = drafts, drafts[0].task
    size = max(int(np.count_nonzero(each.built.are_new)) for each in drafts)
    shortlist = Shortlist(draft, Links.chain(*(each.built.without(draft.built) for each in rivals)))
    query_cost = draft.engine.tuning.query_seconds(size)
    queries = math.inf if task.aim.reweighs else draft.engine.tuning.turns * max(size, 1)
    while True:
        draft = draft.with_near_base()
        affordable = min(queries, (search.allowed - search.spent) / 2 / query_cost)
        asked = shortlist.ask(draft, members=int(np.clip(affordable, 0, size)))
        queries -= asked
        search.spent += asked * query_cost
        current = shortlist.selection(draft)
        with search.at_least(work.LEAST_SWAPS):
            best = search.descend(search.fill(current))
            for rival in rivals if search.may_go_on else ():
                if (start := _in_the_pool_of(current, rival)) is not None:
                    found = search.descend(search.fill(start))
                    best = found if found.beats(best) else best
        last = not asked or queries < size / 2 or not search.may_go_on
        if last or not best.beats(current):
            with search.at_least(work.KICKS):
                best = _kicked(best, search, patience)
        draft, rivals = best.draft(), []
        is_short = len(draft.built) < task.most and not task.room.charges_costs
        if not best.beats(current) or (last and not is_short):
            return draft


def _in_the_pool_of(current: Selection, draft: Draft) -> Selection | None:
    x = draft.built.spread(current.pool.links)
    is_whole = np.array_equal(current.pool.draft(x).built.serial, draft.built.serial)
    return current.changed(x) if is_whole else None


def _by_replacements(draft: Draft, search: LocalSearch) -> Draft:
    """Each round finds the best replacements for some members, and searches among those.

    The members take turns, from the least missed. The first round tries a few, to see if it pays.
    """
    task, turn, count = draft.task, Links.none(), _FIRST_MEMBERS
    while search.may_go_on:
        draft = draft.rebased()
        ranked = proposals.least_missed(draft, draft.built, task.room.charges_costs).links
        turn = turn[turn.are_in(draft.built)]
        turn = Links.chain(turn, ranked.without(turn))[: max(count, 2 * task.changes)]
        members, turn = turn[:count], turn[count:]
        current = _among_replacements(draft, members, search)
        with search.at_least(work.KICKS):
            best = search.descend(search.fill(current))
        # The scale is what all the changes would be worth, if each were like a member of these.
        worth = -np.median(proposals.least_missed(draft, members, False).scores) * task.changes
        at_this_rate = (best.fall - current.fall) * max(1, task.changes / len(members))
        draft, count = best.draft(), min(2 * count, draft.engine.tuning.pool_nodes)
        # Greedy leaves the trees far less to gain, and a shifted graph has no other search.
        worthwhile = _WORTHWHILE / (1 if task.aim.is_ranked else 30)
        if not at_this_rate > worthwhile * min(worth, current.value):
            break
    return draft


def _among_replacements(draft: Draft, members: Links, search: LocalSearch) -> Selection:
    task, tuning = draft.task, draft.engine.tuning
    listed = proposals.most_gaining(draft, _LISTED)
    fresh = proposals.to_add(draft, task.room, _FRESH, task.room.charges_costs, search.rng)
    links = proposals.within(best_swaps(draft, members, listed), tuning.pool_nodes)
    links = Links.chain(links, members[: _FRESH // 2], fresh)
    if not task.pairs.scattered:  # for crossings
        nodes = Links.chain(links, members).ends_in_order()[:_CROSSING]
        among = task.links(task.pairs.among(np.sort(nodes)))
        links = Links.chain(links, among, draft.built[np.isin(draft.built.keys(), among.keys())])
    current = settled(draft, Links.union(links))
    ends = len(members) * (3 if task.pairs.scattered else 6) + len(current.pool.forms[0])
    search.spent += tuning.base_seconds + ends * tuning.node_seconds
    search.spent += work.pool_pricing(len(members), len(listed), moved=0)
    return current
