"""Choices for a rising series of limits, each of which starts from its neighbours."""

from dataclasses import replace

from .._support.options import Options
from .draft import Draft
from .rounds.swaps import best_first, improved
from .search import Choice, best_choice, filled
from .starts import Starts
from .task import Task

_DOWN, _UP = 0.02, 0.25  # of a single search's effort, for each choice. The first allows no kicks


def choices_along(tasks: list[Task], options: Options) -> list[Choice]:
    """The tasks differ only in their limits, and each allows all that those before it do.

    The last gets a whole search, and each other a brief one from the next larger. Then each starts
    again from there and from the next smaller, so that a later one is never worse.
    """
    last = best_choice(tasks[-1], options)
    down, up = (replace(options, effort=effort) for effort in (_DOWN, _UP))
    from_above, choices = [[last.draft]], list[Choice]()
    with options.progress.bar("sizes", "designs", 2 * len(tasks) - 1) as tick:
        for task in reversed(tasks[:-1]):
            starts = [each for draft in from_above[0] for each in _from(draft, task, options)]
            from_above.insert(0, [improved(best_first(starts), down, 0)[0]] if starts else [])
            tick()
        for task, starts in zip(tasks, from_above, strict=True):
            if choices:
                starts = _from(choices[-1].draft, task, options) + starts
            elif task is not tasks[-1]:
                starts = [best_choice(task, options).draft, *starts]
            if choices and task.fits_one_pool and task.room.charges_costs and task.ways is None:
                starts += Starts(task, options).all()  # a sum of costs has many local optima
            is_done = task is tasks[-1] and (last.is_proven or not choices)
            choices.append(last if is_done else best_choice(task, up, starts))
            tick()
    return choices


def _from(neighbour: Draft, task: Task, options: Options) -> list[Draft]:
    draft = neighbour.for_task(task)
    if not task.aim.reweighs:
        return filled(Starts(task, options), draft)
    while task.room.after(draft.built).is_exceeded:  # the search itself adds what is missing
        lightest_first = draft.built[abs(draft.built.weight).argsort()]
        others = (draft.built.without(lightest_first[k : k + 1]) for k in range(len(draft.built)))
        kept = next((x for x in others if task.network.joined_with(x, x.weight)), None)
        if kept is None:
            return []
        draft = replace(draft, built=kept)
    return [draft]
