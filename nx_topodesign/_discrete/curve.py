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
            starts = _from(results[0].incumbent, task, options)
            # The smallest has no neighbour below it, so it gets a whole search too.
            results.insert(0, solve(task, options if task is tasks[0] else down, starts or None))
            tick()
        for place, task in enumerate(tasks[1:], 1):
            if not results[place].is_proven:
                starts = _from(results[place - 1].incumbent, task, options)
                results[place] = solve(task, up, [*starts, results[place].incumbent])
            tick()
    return results


def _from(neighbour: Incumbent, task: Task, options: Options) -> list[Incumbent]:
    incumbent = neighbour.for_task(task)
    if not task.objective.has_free_weights:
        return Starts(task, SearchState(options.seed)).complete(incumbent)
    while task.constraints.given(
        incumbent.built
    ).is_exceeded:  # the search itself adds what is missing
        lightest_first = incumbent.built[abs(incumbent.built.weight).argsort()]
        others = (
            incumbent.built.without(lightest_first[k : k + 1]) for k in range(len(incumbent.built))
        )
        kept = next((x for x in others if task.network.joined_with(x, x.weight)), None)
        if kept is None:
            return []
        incumbent = replace(incumbent, built=kept)
    return [incumbent]
