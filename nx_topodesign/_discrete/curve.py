"""Choices for a rising series of limits, each of which starts from its neighbours."""

from dataclasses import replace

from .._support.options import Options
from .incumbent import Incumbent
from .solve import Result, solve
from .starts.starts import Starts
from .state import SearchState
from .task import Task

_DOWN, _UP = 0.02, 0.2  # the shares of a single search's effort that each size gets in each pass


def solve_along(tasks: list[Task], options: Options) -> list[Result]:
    """Solve tasks that differ only in their limits, each of which allows all that the last did.

    The largest gets a whole search, and each other a brief one from the next larger. Then each
    starts again from there and from the next smaller, so that a later one is never worse.
    """
    down, up = (replace(options, effort=share * options.effort) for share in (_DOWN, _UP))
    results = [solve(tasks[-1], options)]
    with options.progress.bar("sizes", "designs", 2 * len(tasks) - 2) as tick:
        for task in reversed(tasks[:-1]):
            starts = _start_from(results[0].incumbent, task, options)
            # The smallest has no neighbour below it, so it gets a whole search too.
            results.insert(0, solve(task, options if task is tasks[0] else down, starts or None))
            tick()
        for place, task in enumerate(tasks[1:], 1):
            if not results[place].is_proven:
                starts = _start_from(results[place - 1].incumbent, task, options)
                results[place] = solve(task, up, [*starts, results[place].incumbent])
            tick()
    return results


def _start_from(neighbour: Incumbent, task: Task, options: Options) -> list[Incumbent]:
    """Fit a neighbour's links to the limits of this task."""
    if not task.objective.has_free_weights:
        return Starts(task, SearchState(options.seed)).complete(neighbour.for_task(task))
    built = neighbour.built
    while not task.allows(built):  # the search itself adds any links that are missing
        others = (built.without(built[k : k + 1]) for k in abs(built.weight).argsort())
        if (
            fewer := next((x for x in others if task.network.joined_with(x, x.weight)), None)
        ) is None:
            return []
        built = fewer
    return [replace(neighbour.for_task(task), built=built)]
