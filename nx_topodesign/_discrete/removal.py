"""Taking edges out, and moving them. To the local search, a removal has a negative weight."""

import math

import numpy as np

from .._model.editable import FAINT, EditableNetwork
from .._model.engine import Engine
from .._model.gain import TIE
from .._model.network import components_of
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.edges import Edges
from .._support.options import Options
from .exhaustive import are_few, best_of, subsets
from .greedy import greedy_in_pool
from .local.kicks import kicked
from .local.local_search import LocalSearch
from .local.pool import Pool
from .local.selection import Selection
from .local.shortlist import Shortlist
from .losses import losses
from .search import Search
from .task import Task

_LEAST, _FOR_EACH = 150, 8  # removals in a pool: in all, or for each that is wanted
_WITH_DENSE = 10  # times as many, where their rows need no solves
_KICKS = 4


def most_removals(network: EditableNetwork, removable: Ints) -> int:
    """How many of these edges can go without disconnecting the plant."""
    return len(removable) - (components_of(network.without(removable), network.leaders)[0] - 1)


def prune(task: Task, network: EditableNetwork, removable: Ints, options: Options) -> Ints:
    """The places of the `task.limits.k` edges that are missed least. So many must be able to go."""
    k, engine = int(task.limits.k), network.engine
    assert engine is not None
    removable = removable[network.cut_off[removable] == 0]
    ranked, count = _least_missed(network, engine, removable), _pool_size(engine, k)
    while most_removals(network, ranked[:count]) < k:
        count *= 2
    places = np.sort(ranked[:count])
    pool = _pool(task, engine, network, places, Edges.empty())
    with options.progress.bar("pruning", "trials") as tick:
        search = LocalSearch(options.seed, tick, work.swaps(network.n, hard=False))
        greedy_pool, members = greedy_in_pool(pool, False, tick)
        starts = [Selection.of(greedy_pool, members)]
        if is_tiny := are_few(math.comb(len(pool), k), k + len(pool)):
            starts.append(best_of(pool, [subsets(len(pool), k)])[0])
        best = search.best_from([start for start in starts if start], afresh=False)
        return places[kicked(search, best, 0 if is_tiny else _KICKS).members]


def rewire(
    task: Task, network: EditableNetwork, removable: Ints, options: Options
) -> tuple[Ints, Edges, Floats]:
    """The places of the edges that go, and as many new ones with their weights."""
    engine, k = network.engine, int(task.limits.k)
    assert engine is not None
    additions, favourites = _additions(task, options)
    if len(removable) > (count := _pool_size(engine, k)):
        # What is missed least depends on what comes in: a bridge may no longer be one.
        edges, weights = Edges.join(network.edges, favourites), task.first_weights(favourites)
        grown = EditableNetwork(
            edges, np.append(network.weights, weights), network.Q, network.kind, network.leaders
        )
        assert grown.engine is not None
        removable = np.sort(_least_missed(grown, grown.engine, removable)[:count])
    pool = _pool(task, engine, network, removable, additions)
    nothing = Selection(pool, NO_NODES, np.empty(0))
    with options.progress.bar("rewiring", "trials") as tick:
        search = LocalSearch(options.seed, tick, 2 * work.swaps(network.n, hard=False))
        # The best new edges and then the least missed, and the same one pair at a time.
        start = Selection.of(
            pool, len(removable) + np.searchsorted(additions.keys(), favourites.keys())
        )
        for _ in range(len(favourites)):
            start = start and search.with_best(start, removal=True)
        ends = [search.descend(start)] if start else []
        current: Selection | None = nothing
        for _ in range(k):
            current = current and search.with_best(current)
            current = current and search.with_best(current, removal=True)
            if current is None or not search.may_go_on:
                break
            ends.append(current := search.descend(current))
        if exact := _best_of_all(pool, len(removable), k):
            ends.append(exact)
        else:
            ends = [
                kicked(search, end, _KICKS) for end in sorted(ends, key=lambda end: end.aim)[:2]
            ]
    # A move of weights far apart can seem to gain by rounding alone, so it is measured afresh.
    bar = nothing.aim * (1 - TIE)
    better = (end for end in sorted(ends, key=lambda end: end.aim) if end.aim < bar)
    best = next((end for end in better if not engine.is_exact or _trace_of(end) < bar), nothing)
    going = best.members < len(removable)
    return removable[best.members[going]], best.edges[~going], best.x[~going]


def _trace_of(selection: Selection) -> float:
    return selection.pool.network.engine_at(selection.edges, selection.x).blocks(NO_NODES).trace


def _additions(task: Task, options: Options) -> tuple[Edges, Edges]:
    """The candidates for the pool, in node order, and the best k of them if nothing went."""
    search = Search(task, options)
    state = search.best().state.pruned()
    chosen = state.edges[state.x != 0].ascending()
    if search.all_edges is not None:
        return search.all_edges, chosen
    shortlist = Shortlist(task)
    shortlist.ask(state, members=len(chosen) if state.engine.inverts else 0)
    return shortlist.pool(state, []).edges, chosen


def _best_of_all(pool: Pool, removals: int, k: int) -> Selection | None:
    """By trying every set, if they are few."""
    additions, limits = len(pool) - removals, pool.task.limits
    sizes = range(1, min(k, removals, additions) + 1)
    count = sum(math.comb(removals, size) * math.comb(additions, size) for size in sizes)
    if not are_few(count, 2 * k + removals):
        return None
    sets = []
    for size in sizes:
        going, coming = subsets(removals, size), removals + subsets(additions, size)
        if not limits.are_plain:
            coming = coming[[limits.allow(pool.edges[each]) for each in coming]]
        sets.append(
            np.hstack([np.repeat(going, len(coming), axis=0), np.tile(coming, (len(going), 1))])
        )
    return best_of(pool, sets)[0]


def _pool_size(engine: Engine, k: int) -> int:
    return max(_LEAST, _FOR_EACH * k) * (_WITH_DENSE if engine.inverts else 1)


def _least_missed(network: EditableNetwork, engine: Engine, places: Ints) -> Ints:
    rises, doubtful = losses(network, engine, places)
    return places[np.argsort(np.where(doubtful, 0, rises), kind="stable")]


def _pool(
    task: Task, engine: Engine, network: EditableNetwork, places: Ints, additions: Edges
) -> Pool:
    """The removals come first."""
    weights = np.append(-np.maximum(network.weights[places], FAINT), task.first_weights(additions))
    edges = Edges.join(network.edges[places], additions)
    return Pool(task, engine, edges, weights, np.zeros(len(edges)))
