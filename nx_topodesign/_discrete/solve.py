"""This module finds the best links for a task, by a proof where there is one and else by search."""

from collections.abc import Iterable
from typing import NamedTuple

from .._model.start import Infeasible, find_joining_forest
from .._support.arrays import Ints
from .._support.log import logger
from .._support.options import Options
from .exhaustive import find_best_set, find_best_single_link, list_all_sets
from .incumbent import Incumbent
from .links import Links
from .objectives.objective import Solution
from .pool.selection import select
from .search import search
from .starts.connect import NotFound, drop_inner_candidates
from .starts.cover import find_cheapest_cover, require_cover
from .starts.starts import Starts, start_at
from .state import SearchState
from .task import Task


class Result(NamedTuple):
    """A result holds the links that were chosen, and tells how sure that choice is."""

    incumbent: Incumbent
    # This is true if no other feasible choice does better.
    is_proven: bool
    steps: int
    # This is true if every choice was tried, but rounding has left some undecided.
    is_doubtful: bool = False
    # This keeps what the objective has computed about the links, such as their eigenvectors.
    solution: Solution | None = None


def solve_greedily(task: Task, options: Options) -> Result:
    """Add the best link at each step, as exactly as the engine can find it."""
    require_cover(task)
    starts = Starts(drop_inner_candidates(task), SearchState(options.seed), exactly=True)
    best = _construct(starts, options)[0]
    return Result(best, False, len(best.built))


def solve(
    task: Task,
    options: Options,
    given: Iterable[Incumbent] | None = None,
    state: SearchState | None = None,
) -> Result:
    """Choose the best links for a task.

    If a search is needed, it begins from the `given` feasible starts, or else makes its own. Pass a
    `state` if work has been counted already, such as that of making those starts.
    """
    require_cover(task)
    task, state = drop_inner_candidates(task), state or SearchState(options.seed)
    tried = _try_to_prove(task, options, state)
    if tried is None and task.constraints.requirements:
        relaxed = _try_to_prove(task.without_requirements(), options, state)
        if relaxed and relaxed.is_proven and task.is_feasible(relaxed.incumbent.built):
            tried = relaxed._replace(incumbent=relaxed.incumbent.for_task(task))
    if tried is not None and tried.is_proven:
        logger.info("The choice is proven the best, so there is no need to search.")
        return tried

    has_exact_gains = task.objective.has_exact_gains
    more_starts: Iterable[Incumbent] = ()
    own = Starts(task.approximating(True), state, exactly=bool(options.certify))
    if tried is not None:
        starts = [tried.incumbent, *_ignore_not_found(given or ())]
    elif given is not None:
        starts = list(given)
        if task.total is None and task.fits_one_pool and task.constraints.charges_costs:
            more_starts = _ignore_not_found(own.all())  # a sum of costs has many local optima
    else:
        starts, more_starts = [own.adopt(each) for each in _construct(own, options)], own.others()
    if not options.effort and has_exact_gains and len(starts) == 1:
        return Result(_restore_exact_engine(starts[0], task), False, len(starts[0].built))
    with options.progress.bar("search", "trials") as state.tick:
        starts = [each.for_task(each.task.approximating(True)) for each in starts]
        solution = search(starts, more_starts, state, options.effort)
    found = _restore_exact_engine(solution.incumbent(), task)
    if has_exact_gains:
        return Result(found, False, state.trials, is_doubtful=tried is not None)
    return Result(found, False, state.trials, solution=solution)


def choose_among(task: Task, choices: list[Links]) -> Result:
    """Return the best of these choices, which are known to be all the feasible ones."""
    state = SearchState(seed=0)
    judged = (task.objective.judge(select(start_at(task, links)), state) for links in choices)
    return Result(min(judged, key=lambda each: each.value).incumbent(), True, len(choices))


def _try_to_prove(task: Task, options: Options, state: SearchState) -> Result | None:
    """Evaluate every choice and return the best, or return None if the choices are too many.

    Rounding errors may leave the result unproven.
    """
    starts, objective = Starts(task, state), task.objective
    if (obvious := _find_obvious_choice(task, starts)) is not None:
        return Result(obvious, True, 0)
    if not options.effort:
        return None
    if (sets := list_all_sets(task)) is None:
        found = find_best_single_link(starts.least) if _can_rank_exactly(task) else None
        best, is_sure = found or (None, False)
        return None if best is None else Result(best, is_sure, 1)
    best, is_sure = _try_every_set(task, starts, sets)
    if objective.has_exact_gains:
        return Result(best, is_sure, 1)
    judged, is_sure = objective.try_sets(objective.judge(select(best), state), sets)
    return Result(judged.incumbent(), is_sure, 1, solution=judged)


def _construct(starts: Starts, options: Options) -> list[Incumbent]:
    """Return the results of greedy construction, best first, while showing its progress."""
    with options.progress.bar("greedy", "edges", starts.task.changes) as starts.state.tick:
        found = starts.greedy
    logger.info("Greedy construction chose %d links.", len(found[0].built))
    return found


def _restore_exact_engine(found: Incumbent, task: Task) -> Incumbent:
    """Return the links of `found` with an engine that does not use the search's approximations."""
    if found.task.kind is task.kind or found.engine.is_exact:
        return found.for_task(task)
    return Incumbent.of(task, found.built)


def _ignore_not_found(starts: Iterable[Incumbent]) -> Iterable[Incumbent]:
    """Yield the starts, and stop quietly at NotFound, since the task is known to be feasible."""
    try:
        yield from starts
    except NotFound:
        return


def _find_obvious_choice(task: Task, starts: Starts) -> Incumbent | None:
    """Return the best choice if it takes no search: no link, every link, or a star."""
    if task.constraints.only_count and (task.most == 0 or not task.exceeds(task.most)):
        least = starts.least  # this raises an error if the links cannot connect the graph
        links = task.all_links if task.most else Links.none()
        return least if len(links) == len(least.built) == 0 else start_at(task, links)
    only_joins = task.total is None and task.most == task.joins and task.objective.is_best_as_star
    is_star = only_joins and not task.constraints.requirements and starts.star
    return starts.least if is_star else None


def _can_rank_exactly(task: Task) -> bool:
    """Tell whether one link is wanted, and the engine can prove which candidate is the best."""
    if task.total is not None or task.most != 1 or task.objective.gain is None:
        return False
    engine = task.network.engine
    return not task.constraints.requirements and engine is not None and engine.certifies


def _try_every_set(task: Task, starts: Starts, sets: list[Ints]) -> tuple[Incumbent, bool]:
    """Return the best of these sets and whether it is proven. Raise Infeasible if none connects."""
    try:
        base = starts.least
    except NotFound:
        base = start_at(task, task.links(find_joining_forest(task.problem)))
    best, is_sure = find_best_set(base, task.all_links, sets)
    if best is not None:
        return best, is_sure
    if task.constraints.requirements:
        # This raises an error that says what it would take to meet the requirements.
        find_cheapest_cover(task)
    raise Infeasible(
        f"The graph {task.network.apart}, and it is proven that no edges within the limits "
        "connect them: every set was tried."
    )
