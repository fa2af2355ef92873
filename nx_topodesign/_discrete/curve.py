"""This module solves a series of tasks with rising limits, each started from its neighbours.

See "A curve" in docs/method.md.
"""

from dataclasses import replace

from .._support.options import Options
from .incumbent import Incumbent
from .solve import Result, solve
from .starts.starts import Starts
from .state import SearchState
from .task import Task

# Each task gets these fractions of a full search's effort, in the downward and the upward pass.
_DOWN, _UP = 0.02, 0.2


def solve_along(tasks: list[Task], options: Options) -> list[Result]:
    """Solve tasks that differ only in their limits, which are ordered from tightest to loosest.

    The largest task gets a full search, and each other a brief one from the result of the next
    larger. Then each starts again from its own result and from that of the next smaller, so that a
    later result is never worse.
    """
    down, up = (replace(options, effort=share * options.effort) for share in (_DOWN, _UP))
    results = [solve(tasks[-1], options)]
    with options.progress.bar("sizes", "designs", 2 * len(tasks) - 2) as tick:
        for task in reversed(tasks[:-1]):
            starts = _start_from(results[0].incumbent, task, options)
            # The smallest task has no neighbour below it, so it gets a full search too.
            results.insert(0, solve(task, options if task is tasks[0] else down, starts or None))
            tick()
        for place, task in enumerate(tasks[1:], 1):
            if not results[place].is_proven:
                starts = _start_from(results[place - 1].incumbent, task, options)
                results[place] = solve(task, up, [*starts, results[place].incumbent])
            tick()
    return results


def _start_from(neighbour: Incumbent, task: Task, options: Options) -> list[Incumbent]:
    """Return starts for this task, made by fitting a neighbour's links to its limits."""
    if not task.objective.has_free_weights:
        return Starts(task, SearchState(options.seed)).complete(neighbour.for_task(task))
    built = neighbour.built
    while not task.allows(built):  # the search itself adds any links that are missing
        others = (built.without(built[k : k + 1]) for k in abs(built.weight).argsort())
        connecting = (x for x in others if task.network.is_connected_with(x, x.weight))
        if (fewer := next(connecting, None)) is None:
            return []
        built = fewer
    return [replace(neighbour.for_task(task), built=built)]
