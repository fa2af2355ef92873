"""This module runs the large-neighbourhood search behind growing, pruning, rewiring and leaders.

Each round proposes a pool of links, optimizes exactly within it, and goes on from the result. A
link is an edge that the search may build or leave out. Work is counted in predicted seconds, and
never timed, so a result does not depend on the machine's speed. See "The main loop" in
docs/method.md.
"""

import math
from collections.abc import Callable, Iterable
from itertools import chain

import numpy as np

from .._support import work
from .._support.arrays import unique_in_order
from .._support.log import logger
from .incumbent import Incumbent
from .links import Links
from .moves.descent import descend
from .moves.series import move_series
from .moves.tabu import tabu_search
from .objectives.objective import Solution
from .pool.selection import Selection, select_and_polish
from .proposers.additions import propose_additions, propose_series, propose_shortlist
from .proposers.replacements import propose_replacements
from .proposers.scores import ApproximateScores, Proposer
from .state import SearchState
from .stopping import StoppingCriterion, is_noticeable

# A move returns a selection of the same pool that is no worse.
Move = Callable[[Selection, SearchState], Selection]

PROPOSERS: list[Proposer] = [
    propose_replacements,
    propose_shortlist,
    propose_series,
    propose_additions,
]
MOVES: list[Move] = [descend, move_series, tabu_search]
# These are the fewest and the most nodes among which a proposed pool has every candidate.
_CLOSED_NODES = 80, 250
# A start is not tried if it is behind the best solution by this fraction of its value.
_HOPELESS = 0.5


def search(
    starts: list[Incumbent], more_starts: Iterable[Incumbent], state: SearchState, effort: float
) -> Solution:
    """Return the best solution that the search reaches, which is no worse than any of `starts`.

    The `more_starts` are made and tried only while the allowance of work lasts. The `effort`
    decides nothing but when to stop, so more of it never gives a worse result.
    """

    def judge(start: Incumbent) -> Solution:
        """Evaluate a start, with any free weights optimized, and return it as a solution."""
        return start.task.objective.judge(select_and_polish(start), state)

    waiting = chain(
        sorted(map(judge, starts), key=lambda each: each.value), map(judge, more_starts)
    )
    best = current = next(waiting)
    objective, stop = best.task.objective, StoppingCriterion(best, state, effort)
    is_new_start = is_between_stages = False
    selection: Selection | None = None
    while not stop.ends_before_round(is_busy=is_new_start or is_between_stages):
        state.round_began = state.spent
        if selection is None or selection is not current or not selection.has_lasting_pool:
            selection = _select_in_pool(objective.approximate(current), state)
        # Only descent is worth its cost on a start that is not the best, or on approximate gains.
        for move in MOVES if objective.has_exact_gains and not is_new_start else MOVES[:1]:
            state.deadline = state.spent + stop.work_for_move()
            before, selection = selection, move(selection, state)
            if is_noticeable(before.value - selection.value, selection):
                break  # the cheaper moves get another turn first
        has_moved = selection.x is not before.x
        state.keep_shortlist(selection)
        current = objective.judge(selection, state, current)
        best = stop.keep_better(best, current)
        logger.debug("A round ended at %.10g, after %.3g s of work.", current.value, state.spent)
        is_between_stages = not current.is_final
        # A descent goes on if it was cut short, or if it leads and a new pool may bring more.
        goes_on = not state.may_go_on or (current is best and not selection.pool.is_complete)
        if current.is_final and not (has_moved and goes_on and objective.has_exact_gains):
            start = next((each for each in waiting if _is_hopeful(each, best)), None)
            current, is_new_start = start or objective.restart(best, state), start is not None
            best = stop.keep_better(best, current)
    logger.info("The search tried %d changes, and stopped because %s.", state.trials, stop.reason)
    return best


def _is_hopeful(start: Solution, best: Solution) -> bool:
    """Tell whether a start is worth trying, given the best solution so far."""
    is_near = start.value - best.value < _HOPELESS * abs(best.value)
    return is_near or start.task.objective.has_free_weights


def _select_in_pool(incumbent: Incumbent, state: SearchState) -> Selection:
    """Put the incumbent in a pool of all links if they are few, and else of the proposed ones."""
    task, built = incumbent.task, len(incumbent.built)
    is_short = task.fits_one_pool and len(task.all_links) <= work.POOL_LINKS
    if is_short and built * (len(task.all_links) - built) <= work.POOL_SWAPS:
        return state.select(incumbent, task.all_links)
    if incumbent.changes > work.CARRIED_LINKS:
        incumbent = incumbent.rebased()
    scores = ApproximateScores(incumbent, state)
    nodes = incumbent.engine.tuning.pool_size(task.changes) // 2
    proposals = [propose(scores, nodes, state) for propose in PROPOSERS]
    # For 2-opt, the pool also gets every candidate among the first ends that each proposer names.
    # There are as many of those nodes as keep the number of swaps within POOL_SWAPS.
    ends = [each.ends_in_order() for each in proposals]
    ranks = np.concatenate([np.arange(len(each)) for each in ends])
    count = np.clip(math.sqrt(2 * work.POOL_SWAPS / max(min(built, nodes), 1)), *_CLOSED_NODES)
    closed = np.sort(
        unique_in_order(np.concatenate(ends)[np.argsort(ranks, kind="stable")])[: int(count)]
    )
    links = incumbent.built[np.isin(incumbent.built.i, closed) & np.isin(incumbent.built.j, closed)]
    links = Links.union(links, task.every_offer(task.pairs.among(closed)), *proposals)
    return state.select(incumbent, links)
