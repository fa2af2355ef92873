"""When a search stops."""

import numpy as np

from .._support import work
from .objectives.objective import Solution
from .state import SearchState
from .task import Task

_TRIALS = (
    8,
    240,
)  # the fewest and the most that may bring nothing, where only the number of links is limited
_TRIALS_FOR_EACH_JOIN = 10
_NOTICEABLE = 5e-4  # the share of the gain by which the best must improve to renew the patience


class StoppingCriterion:
    """Stops when the allowance of work is spent, or when it has long brought nothing.

    Both limits are proportional to the `effort`. Neither has a threshold in the size of the job.
    """

    def __init__(self, start: Solution, state: SearchState, effort: float) -> None:
        task, built = start.task, start.incumbent().built
        self._state, self._effort = state, effort
        self._began, self.reason = state.spent, ""
        links = _count_links(task)
        depth = _measure_depth(task, links, len(built))
        moving = min(max(task.changes, int(built.are_new.sum())), len(built))
        # Near a tree with few spare links, few swaps are open, and the way to the best is long.
        tightness = depth**2 * len(built) / max(links, 1)
        self._allowance = work.search(state.spent, depth, task.objective.stages)
        self._idle_work = work.idle_search(state.spent, moving, depth, tightness)
        patience = max(task.constraints.patience, task.objective.patience)
        self._idle_trials = patience * np.clip(moving * links**0.25 / 2.5, *_TRIALS)
        self._idle_trials += _TRIALS_FOR_EACH_JOIN * task.joins * tightness
        self._last_success, self._unnoticed = (state.spent, state.trials), 0.0
        self._rounds = 0

    def time_for_move(self) -> float:
        """Return the work that one move may take in this round, whatever the effort."""
        return max(
            min(work.MOVE, self._idle_work), (self._state.spent - self._state.round_began) / 2
        )

    def keep_better(self, best: Solution, new: Solution) -> Solution:
        """Return the better of two solutions, and take note if that is the new one."""
        if not new.beats(best):
            return best
        self._unnoticed += best.value - new.value
        if is_noticeable(self._unnoticed, new):
            self._last_success, self._unnoticed = (self._state.spent, self._state.trials), 0.0
        return new

    def is_met(self, is_busy: bool) -> bool:
        """Tell whether to stop. While it `is_busy` with a new line of search, it is not stalled."""
        state, (spent, trials) = self._state, self._last_success
        self._rounds += 1
        is_stalled = (
            state.trials + self._rounds - trials > self._effort * self._idle_trials
            or state.spent - spent > self._effort * self._idle_work
        )
        if state.spent - self._began >= self._effort * self._allowance:
            self.reason = "its allowance of work was spent"
        elif is_stalled and not is_busy and self._rounds > 1:
            self.reason = "it had stopped improving"
        return bool(self.reason)


def is_noticeable(improvement: float, solution: Solution) -> bool:
    """Tell whether an improvement is large enough to keep the search going."""
    return improvement > 0 and improvement > _NOTICEABLE * solution.scale


def _count_links(task: Task) -> float:
    """Count the links to choose among, or guess at the number if counting would take long."""
    if task.fits_one_pool:
        return len(task.all_links)
    return len(task.existing) + (len(task.pairs) if task.pairs.is_counted else work.LISTED_LINKS)


def _measure_depth(task: Task, links: float, built: int) -> float:
    """Measure from 0 to 1 how much of the graph's structure is open to the search.

    It is 0 if the fixed network is connected, and else about the share of the spare links that are
    left unbuilt, or in rewiring that may move.
    """
    if not task.joins:
        return 0.0
    if task.total is not None:
        return min(
            task.changes / max(len(task.existing) - task.joins * (not task.limits.k), 1), 1.0
        )
    return min(max(links - built, 0) / max(links - task.joins, 1), 1.0)
