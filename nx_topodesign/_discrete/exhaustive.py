"""This module tries every set of links, where the sets are few, and proves which is the best.

Each set is evaluated as a change from a base, which is the graph that the engine has inverted. See
"Trying every set" in docs/method.md.
"""

import math
from functools import reduce
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from .._linalg.laplacian import largest_degree
from .._linalg.rows import NOISE
from .._model.gain import TIE, find_first_best
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints, blocks
from .._support.warning import TRUSTED
from .incumbent import Incumbent
from .links import Links
from .pool.batches import weigh, with_weights
from .pool.pool import Pool
from .pool.selection import Selection, select_and_polish
from .task import Task

# Sets are enumerated only if the task has at most this many links.
MOST_LINKS = 600
# The free weights of each set get at most this many sweeps of coordinate descent.
_SWEEPS = 400
# No proof rests on an inverse that has this relative error or more.
_APPROXIMATE = 1e-8
# A removed link keeps this fraction of its weight, in the bound for a set that nearly cuts the
# graph.
_KEPT_WEIGHT = 1e-6
# Each base is charged the work of this many polishes, since weights that are far apart converge
# slowly.
_POLISHES = 20
# The progress over this many bases predicts whether a proof will finish within its allowance.
_RECENT_BASES = 8
# This many of the best single links are evaluated again, with their rounding errors.
_RANKED = 16
# The matrices that are evaluated at one time have about this many entries in all.
_ENTRIES = 2_000_000


def list_all_sets(task: Task) -> list[Ints] | None:
    """List the feasible changes of the graph that may be best, or return None if they are too many.

    There is one array for each size of change. Each row holds indices into `task.all_links`, of the
    existing links that are removed and the new links that are added.
    """
    all_sizes = _list_sets_within_limits(task)
    requirements = task.constraints.requirements
    if all_sizes is None or not requirements:
        return all_sizes
    links, count = task.all_links, sum(map(len, all_sizes))
    if count * sum(each.seconds_for_each_set(len(links)) for each in requirements) > work.PROOF / 4:
        return None
    for size, sets in enumerate(all_sizes):
        is_built = np.tile(~links.are_new, (len(sets), 1))
        is_built[np.arange(len(sets))[:, None], sets] ^= True
        for requirement in requirements:
            is_met = requirement.are_met_by(links, is_built)
            sets, is_built = sets[is_met], is_built[is_met]
        all_sizes[size] = sets
    return all_sizes


def _list_sets_within_limits(task: Task) -> list[Ints] | None:
    """List the changes that respect the capacities, by size, or return None if too many."""
    if task.exceeds(MOST_LINKS) or task.network.has_negative_weights:
        return None
    existing = len(task.existing)
    if task.total is None:
        return _list_additions(task, task.all_links, only_full=True)
    # In pruning and rewiring, a change is a set of new links together with as many removals as keep
    # the total. The sets are counted before they are listed.
    moves = int(min(task.limits.k, existing, len(task.all_links) - existing))
    ways = math.comb(existing, moves) * math.comb(len(task.all_links) - existing, moves)
    only_counts = task.limits.caps is None and not task.constraints.requirements
    if only_counts and ways * (2 * moves) ** 2 > work.ALL_SETS:
        return None
    coming = _list_additions(task, task.all_links[existing:], only_full=False)
    if coming is None:
        return None
    going = [max(existing + sets.shape[1] - int(task.total), 0) for sets in coming]
    both = list(zip(going, coming, strict=True))
    entries = (math.comb(existing, k) * len(sets) * (k + sets.shape[1]) ** 2 for k, sets in both)
    if sum(entries) > work.ALL_SETS:
        return None
    return [_combine_rows(_list_subsets(existing, k), existing + sets) for k, sets in both]


def _list_additions(task: Task, links: Links, only_full: bool) -> list[Ints] | None:
    """List the sets of these links that fit the capacities, by size, or return None if too many.

    With `only_full`, a set is left out if it has room for one more link.
    """
    # Each set is evaluated together with the `extra` links that connect the base.
    m, extra = len(links), (task.network.components - 1) * only_full
    if only_full and task.constraints.only_count:
        k = int(min(task.most, m))
        return (
            [_list_subsets(m, k)] if math.comb(m, k) * (k + extra) ** 2 <= work.ALL_SETS else None
        )

    sets, entries = np.empty((1, 0), np.intp), 0
    found: list[Ints] = []
    while len(sets):
        size = sets.shape[1]
        entries += len(sets) * (size + extra) ** 2
        if size == task.limits.k:
            return [*found, sets]
        if len(sets) * m > 4 * work.ALL_SETS_UNDER_LIMITS:
            return None
        fits = task.constraints.can_add_to_sets(sets, links)
        fits[np.arange(len(sets))[:, None], sets] = False
        found.append(sets[~fits.any(axis=1)] if only_full else sets)  # one more link never harms
        fits &= np.arange(m) > sets.max(axis=1, initial=-1)[:, None]
        if entries + np.count_nonzero(fits) * (size + 1 + extra) ** 2 > work.ALL_SETS_UNDER_LIMITS:
            return None
        rows, new = np.nonzero(fits)
        sets = np.column_stack([sets[rows], new])
    return found


def _list_subsets(m: int, k: int) -> Ints:
    """Return every subset of k of the numbers below m, as rows."""
    indices = chain.from_iterable(combinations(range(m), k))
    return np.fromiter(indices, np.intp).reshape(math.comb(m, k), k)


def _combine_rows(left: Ints, right: Ints) -> Ints:
    """Return every row of `left` joined with every row of `right`."""
    return np.hstack([np.repeat(left, len(right), axis=0), np.tile(right, (len(left), 1))])


class _Contenders:
    """This class holds the sets of one size that may still be best, each with a lower bound."""

    def __init__(self, sets: Ints) -> None:
        self._sets, self._lowest = sets, np.full(len(sets), -np.inf)

    def __len__(self) -> int:
        return len(self._sets)

    def weigh(self, pool: Pool) -> "_Likeliest":
        """Evaluate the sets from the pool's base, raise their bounds, and return the likeliest."""
        # These are the links' weights in the plant, which is the graph before any change.
        plant = np.where(pool.links.are_new, 0, pool.links.weight)
        self.size = self._sets.shape[1] + np.count_nonzero(
            pool.objective.involved(plant, pool.base)
        )
        best = _Likeliest(-np.inf, plant, self, 0)
        for block in blocks(len(self), 1 + _ENTRIES // (1 + self.size) ** 2):
            sets = self._sets[block]
            weights = np.where(pool.links.are_new, pool.links.weight, 0)[sets]
            moved, found = weigh(pool, plant, sets, weights, _SWEEPS)
            lowest = pool.trace - found.decrease - found.error
            if (is_open := np.isinf(found.error)).any() and not pool.objective.has_free_weights:
                lowest[is_open] = _bound_nearly_cut_sets(
                    pool, plant, sets[is_open], weights[is_open]
                )
            self._lowest[block] = np.maximum(self._lowest[block], lowest)
            top, row = found.decrease.max(), find_first_best(found.decrease)
            if best.is_below(top):
                if found.error[row] < TRUSTED * (pool.trace - top):
                    x = with_weights(plant, moved[row], found.x[row])
                else:
                    # The optimized weights are as unreliable as the value, so the initial ones are
                    # used.
                    x = with_weights(plant, sets[row], weights[row])
                best = _Likeliest(top, x, self, block.start + row)
        return best

    def keep_below(self, threshold: float, except_row: int | None) -> None:
        """Keep the sets whose lower bound is below the threshold, except for the given row."""
        kept = self._lowest < threshold
        if except_row is not None:
            kept[except_row] = False
        self._sets, self._lowest = self._sets[kept], self._lowest[kept]


def _bound_nearly_cut_sets(pool: Pool, plant: Floats, sets: Ints, weights: Floats) -> Floats:
    """Bound the value of sets that nearly cut the graph, by keeping a little of removed links."""
    rest = _KEPT_WEIGHT * pool.base
    found = weigh(pool, np.maximum(plant, rest), sets, np.maximum(weights, rest[sets]), 0)[1]
    return pool.trace - found.decrease - found.error


class _Likeliest(NamedTuple):
    """This is the set with the largest computed decrease, with its weights x and its position."""

    decrease: float
    x: Floats
    among: _Contenders
    row: int

    def is_below(self, decrease: float) -> bool:
        """Tell whether another decrease is larger than this set's by more than a tie."""
        return decrease > -np.inf and decrease - TIE * abs(decrease) > self.decrease


def find_best_set(
    start: Incumbent, links: Links, all_sizes: list[Ints]
) -> tuple[Incumbent | None, bool]:
    """Return the best of these sets of `links`, and whether it is proven to be the best.

    The best is None if no set connects the graph.

    A value is a small difference of large terms where the base is much worse than the set, or has
    weights far apart. So each value comes with its rounding error. While that leaves a doubt, the
    likeliest set becomes the base, which settles its own value and sharpens those of similar sets.
    """
    task, left = start.task, [_Contenders(sets) for sets in all_sizes if len(sets)]
    best: Selection | None = None
    history: list[tuple[float, int]] = []
    base, spent = start, 0.0
    while left and not _is_out_of_reach(history):
        pool = Pool(base, links)
        likeliest = reduce(
            lambda a, b: b if a.is_below(b.decrease) else a, [each.weigh(pool) for each in left]
        )
        if likeliest.decrease == -np.inf:
            return None if best is None else best.incumbent(), True
        found = select_and_polish(pool.incumbent(likeliest.x))
        # A close comparison needs full accuracy, so the set gets a base of its own.
        if best is not None:
            found = select_and_polish(found.incumbent().rebased())
        if best is None or found.value < best.value * (1 - task.objective.precision / 2):
            best = found
        for each in left:
            spent += work.batch(
                len(each), each.size, _SWEEPS // 50 * task.objective.has_free_weights
            )
            spent += work.connecting(len(each), task.network.n)
            threshold = (best.value + best.error) * (1 - task.objective.precision)
            each.keep_below(
                threshold, except_row=likeliest.row if each is likeliest.among else None
            )
        if left := [each for each in left if len(each)]:
            base = found.incumbent().rebased()
            best = (
                select_and_polish(base)
                if best is found and base.engine is not best.pool.engine
                else best
            )
            spent += work.selection(len(found.moved), task.objective.has_free_weights) * _POLISHES
            spent += base.engine.tuning.base_seconds
            history.append((spent, sum(map(len, left))))
    return None if best is None else best.incumbent(), not left and base.engine.noise < _APPROXIMATE


def _is_out_of_reach(history: list[tuple[float, int]]) -> bool:
    """Tell whether finishing the proof is predicted to take more work than it is allowed.

    `history` has the work spent and the number of sets left after each base.
    """
    if len(history) <= _RECENT_BASES:
        return bool(history) and history[-1][0] > work.PROOF
    (spent_then, left_then), (spent, left) = history[-1 - _RECENT_BASES], history[-1]
    return spent + left * (spent - spent_then) / (left_then - left) > work.PROOF


def find_best_single_link(start: Incumbent) -> tuple[Incumbent | None, bool] | None:
    """Return the incumbent with the best single link, and whether that link is proven the best.

    Only the links at the top of the engine's ranking are evaluated, unless rounding may have hidden
    a better one. Return None if some pair has several offers.
    """
    task, engine = start.task, start.engine
    if task.offers is not None:
        return None
    query = task.query(Links.none(), _RANKED)
    edges, gains = engine.rank(start.iterate().point(task.problem).update(), query)
    links = Links.union(task.links(edges))

    # No link's weight, in series with its resistance, conducts more than this.
    conductance = min(query.gain.weight or math.inf, largest_degree(task.network.W))
    d_error, r_error = (NOISE * conductance * each for each in engine.rounding())
    top, last = gains.max(initial=0), gains[-1] if len(gains) == _RANKED else 0.0
    error, left = d_error + r_error * top, engine.blocks(NO_NODES).trace - top
    if last + 2 * error > top + task.objective.precision * left:
        if task.is_too_long_to_list or not engine.inverts:
            return (find_best_set(start, links, [_list_subsets(len(links), 1)])[0] or start), False
        links = task.all_links[task.constraints.can_add(task.all_links)]
    if not len(links):
        return start, True
    return find_best_set(start, links, [np.arange(len(links))[:, None]])
