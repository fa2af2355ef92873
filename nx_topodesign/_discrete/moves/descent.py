"""This module does variable neighbourhood descent, which makes exchanges while they improve."""

from ..._support import work
from ..._support.arrays import Ints, blocks
from ..pool.selection import Selection
from ..state import SearchState
from .neighbourhoods import Neighbourhood, list_neighbourhoods
from .repair import repair

# At most about this many swaps are priced together. With more, the first swaps that are made
# invalidate too many of the rest.
_SWAPS_AT_ONCE = 300_000
# These limit the number of selected links whose exchanges are priced together.
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 8, 256


def descend(current: Selection, state: SearchState) -> Selection:
    """Improve the selection by one neighbourhood after another, until none helps."""
    if state.is_settled(descend, current):
        return current
    current, neighbourhoods = repair(current, state), list_neighbourhoods(current)
    while state.may_go_on and len(current.selected) and len(current.unselected):
        before, began = current, state.spent
        for neighbourhood in neighbourhoods:
            current = _sweep(current, neighbourhood, state)
            if current.x is not before.x and state.spent - began < work.MOVE / 10:
                break  # the cheaper neighbourhood is worth another try first
        if current.x is before.x:
            if state.may_go_on:
                state.settle(descend, current)
            break
        current = repair(current, state)
    return current


def _sweep(current: Selection, neighbourhood: Neighbourhood, state: SearchState) -> Selection:
    """Give each selected link a chance to leave, within half of the work that is left."""
    selected, until = current.selected, (state.spent + state.deadline) / 2
    height = _MOST_AT_ONCE
    if neighbourhood is list_neighbourhoods(current)[0]:
        height = max(_SWAPS_AT_ONCE // len(current.unselected), _FEWEST_AT_ONCE)
    groups = [selected]
    if len(selected) > height:
        # Capacities treat the graph's own edges and new links differently, so the two kinds are
        # priced separately.
        selected = state.rng.permutation(selected)
        is_new = current.pool.links.are_new[selected]
        groups = [selected[is_new], selected[~is_new]] if height < _MOST_AT_ONCE else [selected]
    for some in (group[block] for group in groups for block in blocks(len(group), height)):
        if len(leaving := some[current.x[some] != 0]):
            current = _make_exchanges(current, neighbourhood, leaving, state)
        if state.spent > until:
            break
    return current


def _make_exchanges(
    current: Selection, neighbourhood: Neighbourhood, leaving: Ints, state: SearchState
) -> Selection:
    """Price the exchanges of the `leaving` links once, and make the improving ones, best first.

    The prices go out of date as exchanges are made. So this stops once the failed exchanges have
    taken more work than pricing again would.
    """
    best = current = _fold_if_long(current, state)
    began = state.spent
    exchanges = neighbourhood(current, leaving, state, None)
    pricing, wasted = state.spent - began, 0.0
    for row in exchanges.best_first(current.margin):
        began = state.spent
        if (new := exchanges.make(row, best, state)) is not None and new.beats(best):
            best = _fold_if_long(new, state)
        else:
            wasted += state.spent - began
        if (wasted > pricing and best is not current) or not state.may_go_on:
            break
    return best


def _fold_if_long(current: Selection, state: SearchState) -> Selection:
    """Fold the selection's changes into its pool's base, if they are many and that saves work."""
    moved = len(current.moved)
    if moved <= work.UNFOLDED_LINKS:
        return current
    evaluations = moved * work.selection(moved, polished=False, nodes=len(current.pool.nodes))
    return state.fold(current, evaluations + work.pool_pricing(moved, len(current.pool)))
