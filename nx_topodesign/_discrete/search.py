"""The best links within the limits: by a proof where there is one, and else by local search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._model.start import Infeasible, joining_forest
from .._support import work
from .._support.options import Options
from .aims.algebraic_connectivity import AlgebraicConnectivity
from .connect import NotFound, narrowed
from .connectivity.shifts import Connected, best_of_all, by_shifts
from .cover import back_up_bridges, cheapest_cover, require_backups
from .draft import Draft
from .exhaustive import all_sets, best_of, best_single_link
from .forests import thin_forest
from .links import Links
from .rounds.swaps import best_first, improved
from .starts import Starts, consensus_at
from .task import Task

# Rounds of kicks in a row that bring nothing, after which the search ends. The more the limits tell
# links apart, the less room they leave single swaps.
_KICKS, _KICKS_WITH_MOVES, _KICKS_UNDER_LIMITS = 2, 4, 8
_TIGHT = 0.75  # the share of many links that a cover takes, from which no other start can fit


class Choice(NamedTuple):
    """The links that a search ended with."""

    draft: Draft
    is_proven: bool  # no other choice within the limits does better
    steps: int
    is_doubtful: bool = False  # every choice was tried, but rounding has left some undecided
    rivals: tuple[Draft, ...] = ()  # other starts that keep the limits
    work: float = 0.0  # of its local search
    connected: Connected | None = None  # its lowest modes, where the aim is λ₂


def greedy_choice(task: Task, options: Options) -> Choice:
    starts = Starts(narrowed(task), options)
    if task.ways is None:
        best = best_first(starts.plain())[0]
    else:
        require_backups(task)
        cover = cheapest_cover(task)[0] if task.known_cover is None else task.known_cover
        best = best_first(filled(starts, consensus_at(task, cover)))[0]
    return Choice(best, False, len(best.built))


def best_choice(task: Task, options: Options, given: list[Draft] | None = None) -> Choice:
    """From the `given` starts, which exceed no limit, or else from those that suit the task."""
    if task.ways is None or (given and all(task.room.after(d.built).is_met for d in given)):
        choice = lowest_choice(task, options, given)
    else:
        choice = _without_bridges(task, options, given)
    if isinstance(task.aim, AlgebraicConnectivity):
        return _most_connected(choice, options, given or [])
    return choice


def _without_bridges(task: Task, options: Options, given: list[Draft] | None) -> Choice:
    """Search from the cheapest cover, and from the best choice with its bridges backed up."""
    require_backups(task)
    is_connected, cover = task.network.components == 1, task.known_cover
    if cover is None and is_connected:
        cover = cheapest_cover(task)[0]
    seeds = [] if cover is None else [cover]
    starts, rng = Starts(task, options), np.random.default_rng(options.seed)
    has_many = not task.has_few_changes or len(task.known_cover or ()) > work.FEW_CHANGES
    if cover is not None and has_many and len(cover) > _TIGHT * task.likely_links:
        return lowest_choice(task, options, filled(starts, consensus_at(task, cover)))
    free = replace(task, ways=None)
    best = lowest_choice(free, options, given and [draft.for_task(free) for draft in given])
    if task.room.after(best.draft.built).is_met:
        return best._replace(draft=best.draft.for_task(task), rivals=())

    others = [task.existing] if len(task.existing) else []
    others += [] if is_connected else thin_forest(task, rng)
    seeds += filter(None, (back_up_bridges(task, each) for each in (best.draft.built, *others)))
    found = [draft for links in seeds for draft in filled(starts, consensus_at(task, links))]
    found = found or filled(starts, consensus_at(task, cheapest_cover(task)[0]))
    return lowest_choice(task, options, found)


def filled(starts: Starts, draft: Draft) -> list[Draft]:
    """By greedy, for each order that makes sense, wherever that ends within the limits."""
    room = draft.task.room
    found = (starts.completed(draft, by_cost) for by_cost in {False, room.charges_costs})
    return [each for some in found for each in some if room.after(each.built).is_kept]


def _most_connected(start: Choice, options: Options, given: list[Draft]) -> Choice:
    task = start.draft.task
    if len(task.network.leaders) == task.network.n or task.network.n == 1:
        return start
    kept = [draft for draft in given if task.room.after(draft.built).is_kept]
    drafts = {d.built.serial.tobytes(): d for d in (start.draft, *kept, *start.rivals)}
    best, is_proven = by_shifts(list(drafts.values()), options, start.work), False
    for each in kept:  # a start stands unless it is beaten, whatever the allowance
        best = Connected.of(task, each.built, near=best).or_better(best)
    if (sets := all_sets(task)) is not None:
        best, is_proven = best_of_all(task, best, sets)
    return Choice(replace(start.draft, built=best.built), is_proven, start.steps, connected=best)


def lowest_choice(task: Task, options: Options, given: list[Draft] | None = None) -> Choice:
    """By the task's `Aim` as it stands. The `given` starts keep every limit."""
    task = narrowed(task)
    starts, sets, proof = Starts(task, options), all_sets(task), None
    try:
        first = given[0] if given else starts.first
    except NotFound:
        if sets is None:
            raise
        first = consensus_at(task, task.links(joining_forest(task.problem)))
    if task.total is None and starts.star is not None and len(starts.star) == task.most:
        return Choice(starts.first, True, 0)
    if task.room.treats_links_alike and (task.most == 0 or not task.exceeds(task.most)):
        return Choice(consensus_at(task, task.all_links if task.most else Links.none()), True, 0)

    if sets is not None:
        proof = best_of(first, task.all_links, sets)
    elif task.total is None and task.most == 1 and _is_ranked_exactly(task):
        proof = best_single_link(starts.first)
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


def _is_ranked_exactly(task: Task) -> bool:
    engine = task.network.engine
    return task.ways is None and task.aim.is_ranked and engine is not None and engine.certifies


def _searched(task: Task, starts: list[Draft], options: Options) -> Choice:
    patience = _KICKS_WITH_MOVES if task.room.only_counts else _KICKS_UNDER_LIMITS
    starts = best_first(starts)
    # With very many free weights the links are searched whole, and get their weights afterwards.
    if task.aim.reweighs and len(starts[0].built) <= work.REWEIGHED_LINKS:
        starts = [start.for_task(task) for start in starts]
        if task.network.components == 1:  # forward selection, with the best weights at each step
            starts.append(consensus_at(task, Links.none()))
    best, search = improved(starts, options, _KICKS if task.room.treats_links_alike else patience)
    return Choice(
        best.for_task(task), False, search.trials, rivals=tuple(starts), work=search.spent
    )
