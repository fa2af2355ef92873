"""This module repairs a selection greedily, so that it fits its capacities and then fills them."""

import numpy as np

from ..._support import work
from ..._support.arrays import Bools, Ints, marks
from ..pool.greedy import greedy
from ..pool.selection import Selection
from ..state import SearchState

# Repair gets this many extra steps, since polishing free weights may drop a link for each that is
# added.
_SPARE_STEPS = 20


def repair(
    current: Selection, state: SearchState, by_cost: bool = False, kept: Bools | None = None
) -> Selection:
    """Remove links until no capacity is exceeded, and add links until none fits or helps.

    The `kept` links stay as they are, whether they are built or not. With `by_cost`, links are
    ranked by their gain per cost.
    """
    pool, is_free = current.pool, current.pool.objective.has_free_weights
    for _ in range(2 * int(min(pool.task.most, len(pool))) + _SPARE_STEPS):
        if current.constraints.count == 0 and not current.constraints.is_exceeded:
            break
        x = greedy(current, by_cost, 1 if is_free else work.CARRIED_LINKS, kept=kept)
        if not (steps := np.count_nonzero(x != current.x)):
            break
        state.spent += work.pool_pricing(len(current.moved), len(pool))
        state.spent += steps * work.greedy_step(len(pool.nodes), len(pool))
        new = state.attempt(current, x, must_fit=False)
        if new is None or (is_free and x.sum() > current.x.sum() and not new.beats(current)):
            break
        current = new
    return current


def force_in(current: Selection, links: Ints, state: SearchState) -> Selection | None:
    """Build these links, and make room by removing the selected links that are least useful.

    Return None if the result is not feasible.
    """
    pool, x = current.pool, current.x.copy()
    x[links] = pool.links.weight[links]
    # Greedy removal cannot price the loss of a free weight, so the lightest links are removed.
    if pool.objective.has_free_weights:
        excess = max(len(links) - current.constraints.count, 0)
        x[current.selected[np.argsort(abs(x[current.selected]))[: int(excess)]]] = 0
        return state.attempt(current, x)
    if (forced := state.attempt(current, x, must_fit=False)) is None:
        return None
    found = repair(forced, state, current.constraints.charges_costs, marks(links, len(x)))
    return found if found.constraints.are_satisfied else None
