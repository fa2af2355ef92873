"""The best links within the limits: by a proof where there is one, and else by local search."""

from typing import NamedTuple

from .._model.start import Infeasible, joining_forest
from .._support import work
from .._support.options import Options
from .connect import NotFound, narrowed
from .draft import Draft
from .exhaustive import all_sets, best_of, best_single_link
from .links import Links
from .rounds.swaps import best_first, improved
from .starts import Starts, consensus_at
from .task import Task

# Rounds of kicks in a row that bring nothing, after which the search ends. The more the limits tell
# links apart, the less room they leave single swaps.
_KICKS, _KICKS_WITH_MOVES, _KICKS_UNDER_LIMITS = 2, 4, 8


class Choice(NamedTuple):
    """The links that a search ended with."""

    draft: Draft
    is_proven: bool  # no other choice within the limits does better
    steps: int
    is_doubtful: bool = False  # every choice was tried, but rounding has left some undecided


def greedy_choice(task: Task, options: Options) -> Choice:
    best = best_first(Starts(narrowed(task), options).plain())[0]
    return Choice(best, False, len(best.built))


def best_choice(task: Task, options: Options, given: list[Draft] | None = None) -> Choice:
    """From the `given` starts, which keep the limits, or else from those that suit the task."""
    task = narrowed(task)
    starts, sets, proof = Starts(task, options), all_sets(task), None
    try:
        first = given[0] if given else starts.first
    except NotFound:
        if sets is None:
            raise
        first = consensus_at(task, task.links(joining_forest(task.problem)))
    if starts.star is not None and len(starts.star) == task.most:
        return Choice(first, True, 0)
    if task.room.treats_links_alike and (task.most == 0 or not task.exceeds(task.most)):
        return Choice(consensus_at(task, task.all_links if task.most else Links.none()), True, 0)

    if sets is not None:
        proof = best_of(first, task.all_links, sets)
    elif task.total is None and task.most == 1 and not len(first.built) and first.engine.certifies:
        proof = best_single_link(first)
    if proof is None and not given and (scouted := starts.scouted()):
        if not task.aim.reweighs:
            return Choice(scouted, False, len(scouted.built))
        given = [scouted]
    if proof is None:
        return _searched(task, given or starts.all(), options)
    found, is_sure = proof
    if found is None:
        raise Infeasible(
            f"The graph {task.network.apart}, and it is proven that no edges within the limits "
            "connect them: every set was tried."
        )
    if is_sure:
        return Choice(found, True, 1)
    return _searched(task, [found], options)._replace(is_doubtful=True)


def _searched(task: Task, starts: list[Draft], options: Options) -> Choice:
    patience = _KICKS_WITH_MOVES if task.room.only_counts else _KICKS_UNDER_LIMITS
    starts = best_first(starts)
    # With very many free weights the links are searched whole, and get their weights afterwards.
    if task.aim.reweighs and len(starts[0].built) <= work.REWEIGHED_LINKS:
        starts = [start.for_task(task) for start in starts]
        if task.network.components == 1:  # forward selection, with the best weights at each step
            starts.append(consensus_at(task, Links.none()))
    best, trials = improved(starts, options, _KICKS if task.room.treats_links_alike else patience)
    return Choice(best.for_task(task), False, trials)
