"""This module decides when a search stops.

A search runs in *rounds*. Each round builds a *pool* of promising links, and applies *moves* such
as swaps within it. A *trial* is the evaluation of one changed selection of links. *Work* is the
estimated time of the steps so far (see `_support.work`).
"""

import numpy as np

from .._support import work
from .._support.arrays import TINY
from .objectives.objective import Solution
from .state import SearchState
from .task import Task

# The basic number of trials that may fail in a row is at most this.
_MOST_TRIALS = 240
# The trials that may fail in a row are at least this number divided by the number of links that can
# move. A search with very few links thus gets more trials, since each link matters a great deal.
_SHARED_TRIALS = 40
# A tight problem gets this many more trials for each link that it needs just to be connected.
_TRIALS_FOR_EACH_JOIN = 10
# Once the first start proves to be short by this fraction of the gain, the trials grow in
# proportion to its shortfall.
_SLIGHT = 0.03
# A shortfall multiplies the trials by at most this.
_MOST_PATIENCE = 8
# Pruning that removes very few edges gets this fraction of the usual unsuccessful trials and work.
_SHALLOW = 0.15
# The best solution must improve by this fraction of the gain to count as a success.
_NOTICEABLE = 5e-4


class StoppingCriterion:
    """A search stops when its allowance of work is spent, or when it has stopped improving.

    It has stopped improving after too many trials, or too much work, without success. All three
    limits are proportional to the `effort`, and change smoothly with the size of the task.
    """

    def __init__(self, start: Solution, state: SearchState, effort: float) -> None:
        task, built = start.task, start.incumbent().built
        self._state, self._effort = state, effort
        self._began, self.reason = state.spent, ""
        links, moving = _count_links(task), min(max(task.changes, built.are_new.sum()), len(built))
        open_share = _measure_open_share(task, links, len(built))
        # If the result is almost a tree and few links are left out, most swaps would disconnect it.
        # Such a *tight* problem needs more steps to reach its best solution.
        tightness = open_share**2 * len(built) / max(links, 1)
        self._allowance = work.search(state.spent, open_share, task.objective.stages)
        self._idle_work = work.idle_search(
            state.spent, int(moving), open_share * task.objective.stages, tightness
        )
        # Each link that can move gets a few trials, and more if it has more places to go to.
        self._trials = np.clip(
            moving * links**0.25 / 3.5, _SHARED_TRIALS / max(moving, 2), _MOST_TRIALS
        )
        is_pruning = task.total is not None and not task.is_rewiring
        if is_pruning and task.joins:
            # The first few of many removals hardly affect one another, so greedy is nearly right.
            discount = min(_SHALLOW + open_share, 1)
            self._trials, self._idle_work = discount * self._trials, discount * self._idle_work
        self._patience = float(task.constraints.patience * task.objective.patience)
        self._more_trials = _TRIALS_FOR_EACH_JOIN * task.objective.patience * task.joins * tightness
        self._most_trials = 2 * _MOST_TRIALS * task.objective.stages
        self._first_value = start.value
        self._spent_at_success, self._trials_at_gain = state.spent, state.trials
        self._idle_rounds, self._unnoticed = 0, 0.0

    def work_for_move(self) -> float:
        """Return the work that one move may take in this round.

        A move gets a small allowance, or half of what the round has cost so far if that is more, so
        that an expensive pool is searched for longer. This does not depend on the effort, so a
        longer search takes the same steps as a shorter one.
        """
        spent_this_round = self._state.spent - self._state.round_began
        return max(min(work.MOVE, self._idle_work), spent_this_round / 2)

    def keep_better(self, best: Solution, new: Solution) -> Solution:
        """Return the better of two solutions. If that is the new one, the search may go on longer.

        Any improvement resets the count of failed trials. The work without success is reset only
        once the improvements add up to a noticeable amount.
        """
        if not new.beats(best):
            return best
        self._trials_at_gain, self._idle_rounds = self._state.trials, 0
        self._unnoticed += best.value - new.value
        if is_noticeable(self._unnoticed, new):
            self._spent_at_success, self._unnoticed = self._state.spent, 0.0
            # A poor first solution suggests that local optima differ widely, so allow more trials.
            shortfall = (self._first_value - new.value) / max(new.scale, TINY)
            self._patience = max(self._patience, min(shortfall / _SLIGHT, _MOST_PATIENCE))
        return new

    def ends_before_round(self, is_busy: bool) -> bool:
        """Tell whether the search should stop, and count one more round.

        A search that `is_busy` with a new start or stage is stopped only by its allowance.
        """
        state = self._state
        idle_trials = min(self._patience * self._trials, self._most_trials) + self._more_trials
        # A round counts as a trial too, since it may have nothing to try.
        is_stalled = (
            state.trials - self._trials_at_gain + self._idle_rounds > self._effort * idle_trials
            or state.spent - self._spent_at_success > self._effort * self._idle_work
        )
        if state.spent - self._began >= self._effort * self._allowance:
            self.reason = "its allowance of work was spent"
        elif is_stalled and not is_busy:
            self.reason = "it had stopped improving"
        self._idle_rounds += 1
        return bool(self.reason)


def is_noticeable(improvement: float, solution: Solution) -> bool:
    """Tell whether an improvement is large enough to keep the search going."""
    return improvement > 0 and improvement > _NOTICEABLE * solution.scale


def _count_links(task: Task) -> float:
    """Count the links to choose among, or guess at the number if counting would take long."""
    if task.fits_one_pool:
        return len(task.all_links)
    return len(task.existing) + (len(task.pairs) if task.pairs.is_counted else work.LISTED_LINKS)


def _measure_open_share(task: Task, links: float, built: int) -> float:
    """Measure from 0 to 1 how much of the graph's structure is open to the search.

    It is 0 if the fixed network is connected. In rewiring it is the share of the edges that may
    move. Otherwise it is the share of the links beyond a spanning tree that are left out, and less
    where most of the built links are not needed to connect the network.
    """
    if not task.joins:
        return 0.0
    if task.is_rewiring:
        return min(task.changes / len(task.existing), 1.0)
    left_out = min(max(links - built, 0) / max(links - task.joins, 1), 1.0)
    return left_out * min(2 * task.joins / max(built, 1), 1.0)
