"""This module finds the cheapest links that meet a task's requirements, by an integer program.

A set of links that meets the requirements is called a cover. The requirements supply the program's
rows, as the cuts that a solution violates.
"""

import math
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._model.start import Infeasible, find_joining_forest
from ..._support.arrays import Floats, Ints
from ..._support.highs import RESOLUTION
from ..._support.wording import format_rounded_up
from ..constraints.constraint import Requirement
from ..integer_program import Inequalities, choose_cheapest
from ..links import Links
from ..task import Task
from .connect import NotFound

# Under this budget the costs are taken into account, but they limit nothing.
UNLIMITED = 1e300
# With more links than this, the program gets only a sample of them.
_MOST_COLUMNS = 30_000
# The sample has this many of the cheapest links at each group of nodes.
_CHEAPEST = 8
# The sample also has this many covers that the requirement guesses.
_GUESSES = 5
# Equally cheap covers are listed only up to this many links, and up to this many covers.
_LISTABLE, _MOST_TIES = 600, 16
# This relative gap in cost is good enough for a cover from which a search goes on.
_GOOD_START = 0.02


class Cover(NamedTuple):
    """A cover has links that meet the requirements, or None if none were found."""

    links: Links | None
    # This is true if no cover is cheaper, or if none exists.
    is_proven: bool


def require_cover(task: Task) -> None:
    """Raise Infeasible if a task with requirements cannot meet them, even with every link built."""
    if not task.constraints.requirements or task.is_too_long_to_list:
        return
    if task.total is None:
        # This raises an error if the candidates cannot connect the graph.
        find_joining_forest(task.problem)
    for requirement in task.constraints.requirements:
        requirement.given(task.all_links).require_met()


def describe_flaws(task: Task) -> str:
    """Name what the requirements forbid, to follow a word such as "no" or "every"."""
    return " or ".join(each.flaw for each in task.constraints.requirements)


def find_cheapest_cover(task: Task, exactly: bool = False) -> tuple[Links, bool]:
    """Return the cheapest cover within the limits, and whether it is proven the cheapest.

    Raise Infeasible if there is none, or NotFound if none was found but one may exist. Either error
    says what a cover would take. Unless `exactly` is true, a small gap in cost is accepted.
    """
    links, is_proven = _find_cover_within_limits(task, 0.0 if exactly else _GOOD_START)
    if links is not None:
        return links, is_proven
    advice, flaw = _describe_what_it_takes(task), describe_flaws(task)
    if is_proven or any(each.fewest_links() > task.most for each in task.constraints.requirements):
        raise Infeasible(f"It is proven that every plan within the limits has a {flaw}. {advice}")
    raise NotFound(
        f"The search found no plan within the limits that has no {flaw}. One may exist. {advice}"
    )


def list_cheapest_covers(task: Task, cover: Links) -> list[Links] | None:
    """List every cover that is as cheap as this cheapest one, or return None if they are too many.

    Each further solve excludes the covers found so far, until it proves that the rest cost more.
    """
    if task.exceeds(_LISTABLE) or not task.all_links.cost.all():
        return None
    links, found = task.all_links, [cover]
    links = links[~task.topology.are_on_edges(links)]
    separate = partial(_find_cuts, task.constraints.requirements, links)
    while len(found) <= _MOST_TIES:
        taken = sp.csr_array([links.are_in(each) for each in found], dtype=float)
        rows = _make_count_rows(task, links).joined_with(
            Inequalities(-taken, 1 - taken.sum(axis=1))
        )
        chosen, is_proven = choose_cheapest(links.cost, rows, separate)
        if not is_proven:
            return None
        if chosen is None or math.fsum(links.cost[chosen]) * (1 - RESOLUTION) > task.limits.money:
            return list(filter(task.allows, found))
        found.append(links[chosen])
    return None


def find_strongest_cover(task: Task) -> Links | None:
    """Return a cover within the limits that has a small sum of resistances, if one is found.

    For a ring through every node, this is a short tour with the lengths 1/weight.
    """
    links = _solve(task, Links.none(), _GOOD_START, is_limited=True, by_resistance=True).links
    return links if links is not None and task.allows(links) else None


def complete_cover(task: Task, built: Links) -> Links | None:
    """Return `built` with cheap links that make it meet the requirements, whatever the limits."""
    more = _solve(task, built, _GOOD_START, is_limited=False).links
    return None if more is None else Links.union(built, more)


def _find_cover_within_limits(task: Task, gap: float) -> Cover:
    """Find the cheapest cover under the limits that count links, and check it against the budget.

    The budget is not a row of the program, where costs that are far apart would defeat the solver.
    It need not be one, since the cheapest cover is within the budget if any is.
    """
    links, is_proven = _solve(task, Links.none(), gap, is_limited=True)
    if links is None or task.allows(links):
        return Cover(links, is_proven)
    if gap and not is_proven:
        return _find_cover_within_limits(task, gap=0.0)
    return Cover(None, is_proven and (1 - RESOLUTION) * math.fsum(links.cost) > task.limits.money)


def _describe_what_it_takes(task: Task) -> str:
    """Say how many links and how much money a cover needs, if neither is limited."""
    # Lift the limits on the size. Pruning still adds no edge, and rewiring keeps its total.
    limits = replace(task.limits, k=math.inf if task.limits.k or task.total is None else 0)
    if task.limits.budget < math.inf:
        limits = replace(limits, budget=UNLIMITED)
    total = None if task.total is None else task.total if limits.k else math.inf
    links, is_proven = _find_cover_within_limits(replace(task, limits=limits, total=total), gap=0.0)
    if links is None:
        if limits.caps is not None:
            return "Raise max_per_node, or add candidates."
        has_too_few = is_proven and task.total is not None
        too_few = f"Removing every {describe_flaws(task)} takes more edges than the graph has."
        return too_few if has_too_few else ""
    if not limits.k:
        most = "At most" if is_proven else "A plan was found in which"
        return f"{most} k={len(task.existing) - len(links)} of the removable edges can go."
    new = links[links.are_new]
    needs = f"k={len(new)} new edge{'s' * (len(new) != 1)}"
    if task.limits.budget < math.inf:
        needs += f" and a budget of {format_rounded_up(math.fsum(new.cost))}"
    best = "cheapest" if task.limits.budget < math.inf else "smallest"
    found = "" if is_proven else "that was found "
    return f"The {best} plan with no {describe_flaws(task)} {found}takes {needs}."


def _solve(
    task: Task, built: Links, gap: float, is_limited: bool, by_resistance: bool = False
) -> Cover:
    """Find the cheapest links that meet the requirements together with those that are `built`.

    With `is_limited`, they respect all the task's limits but the budget. With `by_resistance`, a
    link's cost is taken to be 1/weight.
    """
    constraints = task.constraints
    unmet = [each for each in constraints.given(built).requirements if not each.is_met]
    if not unmet:
        return Cover(Links.none(), True)
    fewest = max(each.fewest_links() for each in unmet)
    by_number = not constraints.charges_costs and not by_resistance
    if not by_resistance and task.total is None and (by_number or unmet[-1].guesses_cheapest):
        guess = unmet[-1].guess_links(task, 0)
        is_least = unmet[-1].guesses_cheapest or len(guess) == fewest
        is_cover = is_least and all(each.given(guess).is_met for each in unmet)
        if is_cover and (task.allows(guess) or not is_limited):
            return Cover(guess, True)
    links, is_complete = _list_useful_links(task, unmet, built)
    if not len(links):
        return Cover(None, is_complete)
    cost = np.ones(len(links)) if by_number else 1 / links.weight if by_resistance else links.cost
    cost = cost * (links.are_new | (not task.limits.k))  # rewiring keeps an edge for nothing
    rows = _make_count_rows(task, links) if is_limited else Inequalities.none(len(links))
    chosen, is_proven = choose_cheapest(cost, rows, partial(_find_cuts, unmet, links), gap)
    if chosen is None:
        return Cover(None, is_complete and is_proven)
    is_fewest = by_number and np.count_nonzero(chosen) == fewest
    return Cover(links[chosen], is_fewest or (is_complete and is_proven))


def _make_count_rows(task: Task, links: Links) -> Inequalities:
    """Return the inequalities for the number of links and for every capacity but the budget."""
    A, b = replace(task, limits=replace(task.limits, budget=math.inf)).constraints.rows(links)
    return Inequalities(-A, -b)


def _find_cuts(requirements: list[Requirement], links: Links, x: Floats) -> Inequalities:
    """Return the cuts of all these requirements that the fractional solution x violates."""
    return reduce(
        Inequalities.joined_with, (each.find_violated_cuts(links, x) for each in requirements)
    )


def _list_useful_links(task: Task, unmet: list[Requirement], built: Links) -> tuple[Links, bool]:
    """Return the links to choose among, and whether they include all that could matter."""

    def guess_covers() -> Links:
        """Return the links of several covers that the strongest unmet requirement guesses."""
        return Links.union(*(unmet[-1].guess_links(task, seed) for seed in range(_GUESSES)))

    is_complete = not task.is_too_long_to_list
    links = task.all_links if is_complete else Links.union(task.existing, guess_covers())
    # A link within one group mends nothing, under any of the unmet requirements.
    group = np.unique([each.groups() for each in unmet], axis=1, return_inverse=True)[1].ravel()
    # A new link on the pair of an edge backs up nothing that the edge itself would not.
    links = links[~task.topology.are_on_edges(links) & (group[links.i] != group[links.j])]
    links = links.without(built)
    if task.offers is not None or not task.topology.is_multigraph:
        links = links[~np.isin(links.keys(), built.keys())]
    links = links[np.lexsort((-links.weight, links.cost, links.are_new))]
    if all(len(each.left) == 1 for each in task.constraints.capacities):
        # Links between the same two groups are then interchangeable, and two of them are enough.
        links = links[_rank_within_labels(links.relabelled(group).keys()) < 2]
    if len(links) > _MOST_COLUMNS and is_complete:
        # There are too many links for the integer program, so keep the cheapest at each group.
        ranks = _rank_within_labels(np.column_stack([group[links.i], group[links.j]]).ravel())
        is_kept = ranks.reshape(-1, 2).min(axis=1) < _CHEAPEST
        if task.pairs.is_explicit_list:  # so that every cut keeps a link across it
            crossing = _find_cuts(unmet, links, np.zeros(len(links))).A
            crossing.sort_indices()
            is_kept[crossing.indices[crossing.indptr[:-1][np.diff(crossing.indptr) > 0]]] = True
        links, is_complete = links[is_kept | links.are_in(guess_covers())], False
    return links, is_complete


def _rank_within_labels(labels: Ints) -> Ints:
    """Count, for each item, the earlier items that have the same label."""
    order, ranks = np.argsort(labels, kind="stable"), np.empty(len(labels), np.intp)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks
