"""Choices for a rising series of limits, each of which starts from its neighbours."""

from dataclasses import replace

from .._support.options import Options
from .draft import Draft
from .local.selection import settled
from .search import Choice, best_choice, filled
from .starts import Starts
from .task import Task

_EFFORT = 0.25  # of a single search, that each choice gets in each direction


def choices_along(tasks: list[Task], options: Options) -> list[Choice]:
    """The tasks differ only in their limits, and each allows all that those before it do.

    The last gets a whole search. The others start from the next larger choice on the way down, and
    from the next smaller one on the way back, so that a later one is never worse.
    """
    brief, choices = replace(options, effort=_EFFORT), [best_choice(tasks[-1], options)]
    with options.progress.bar("sizes", "designs", 2 * (len(tasks) - 1)) as tick:
        for task in reversed(tasks[:-1]):
            starts = _from(choices[0].draft, task, options)
            is_least = task is tasks[0]
            choices.insert(0, best_choice(task, options if is_least else brief, starts or None))
            tick()
        for place, task in enumerate(tasks[1:], start=1):
            if not choices[place].is_proven:
                starts = _from(choices[place - 1].draft, task, options)
                if _is_better(found := best_choice(task, brief, starts), choices[place]):
                    choices[place] = found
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


def _is_better(one: Choice, other: Choice) -> bool:
    if one.connected and other.connected:
        return one.connected.beats(other.connected)
    return settled(one.draft).value < settled(other.draft).value
