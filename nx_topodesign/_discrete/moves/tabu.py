"""This module does tabu search (Glover), which leads a selection out of a local optimum.

Each step makes the best exchange that is allowed, even at a loss. A link that has just moved may
not move back for a few steps, which are its tenure, unless that would beat the best selection so
far. A walk that finds nothing better for a while starts again from the best selection, with a few
random links forced in.
"""

import math

import numpy as np

from ..._model.gain import per_cost
from ..._support import work
from ..._support.arrays import NO_NODES, Ints
from ..pool.selection import Selection
from ..state import SearchState
from .neighbourhoods import Tabu, list_neighbourhoods
from .repair import force_in, repair

# These limit the steps for which a link that has left stays out, and one that has entered stays in.
_LEAST_OUT, _MOST_OUT, _MOST_IN = 3, 12, 10
# A walk ends after this many steps with no new best, or this many for each link if that is fewer.
_LONGEST_STALL, _STALL_FOR_EACH = 60, 2
# A perturbation forces in at most this many links.
_MOST_FORCED = 4
# The penalty on cost is at most this multiple of the lowest gain per cost among the selected links.
_MOST_PENALTY = 1.5
# An expensive neighbourhood may be priced without success this many times in a row.
_MISSES = 2
# A step tries at most this many exchanges, since some turn out to be infeasible.
_TRIES = 4


def tabu_search(start: Selection, state: SearchState) -> Selection:
    """Improve a selection by tabu walks among the most promising links of its pool.

    New walks are started until they have taken twice the work that the round took before them.
    """
    if not len(start.selected) or not len(start.unselected):
        return start
    # If the start was seen before, a walk from it has been tried already.
    is_repeat = state.revisit(start)
    kept = state.find_promising(start)
    folded = state.fold(start, math.inf) if len(start.moved) > work.UNFOLDED_LINKS else start
    kept = np.union1d(kept, folded.moved)
    # The walks take place in a smaller pool, where each step is quick.
    best = first = folded.only(kept)
    until = min(state.deadline, state.spent + 2 * (state.spent - state.round_began))
    while True:
        current, forced = perturb(best, state) if is_repeat else (best, NO_NODES)
        found = _Walk(current, forced, state).run(current, best)
        # The walk's own values have gathered rounding errors, so its result is evaluated afresh.
        if found is not best and (checked := state.attempt(first, found.x.copy())) is not None:
            best = checked if checked.beats(best) else best
        if state.spent >= until or not len(best.selected) or not len(best.unselected):
            break
        is_repeat = True
    if best is first:
        return start
    x = start.x.copy()
    x[kept] = best.x
    return state.attempt(folded, x) or start


def perturb(current: Selection, state: SearchState) -> tuple[Selection, Ints]:
    """Force a few random links into the selection, and return the result and those links."""
    most = min(len(current.selected), len(current.unselected), _MOST_FORCED)
    if not most:
        return current, NO_NODES
    count, rng, pool = state.rng.integers(most) + 1, state.rng, current.pool
    # The few edges that rewiring has removed get as many chances as all the candidates.
    is_new = pool.links.are_new[current.unselected]
    keys = rng.exponential(size=len(is_new)) * np.where(is_new, is_new.sum(), (~is_new).sum())
    links = current.unselected[np.argsort(keys)[:count]]
    while len(links) and not current.pool.task.allows(current.pool.links[links]):
        links = links[:-1]
    found = force_in(current, links, state) if len(links) else None
    return (current, NO_NODES) if found is None else (found, links)


class _Walk:
    """A walk is one run of tabu search. It records the step at which each link may move again.

    The `forced` links have just been put into the `start`, and may not leave at first.
    """

    def __init__(self, start: Selection, forced: Ints, state: SearchState) -> None:
        self._state, self._step = state, 0
        # The graph's own edges swap at so little loss that they would keep new links from moving.
        is_new = start.pool.links.are_new
        self._may_leave = is_new | (not is_new[start.selected].any() or state.rng.random() < 0.5)
        movable, spare = int(self._may_leave[start.selected].sum()), len(start.unselected)
        self._patience = min(_LONGEST_STALL, _STALL_FOR_EACH * min(movable, spare))
        # The tenures must leave most links free to move.
        self._most_out = min(_MOST_OUT, spare // 2 + 2)
        self._most_in = min(_MOST_IN, movable // 2 + 1)
        self._free_at = np.zeros(len(start.pool), np.intp)
        self._free_at[forced] = self._most_in + 1
        self._penalty = _draw_penalty(start, state.rng)
        # Without constraints, a few swaps reach what 2-opt does, and cost less.
        misses = _MISSES if start.constraints.only_count else 0
        self._misses = dict.fromkeys(list_neighbourhoods(start), misses)

    def run(self, current: Selection, best: Selection) -> Selection:
        """Take steps until they stop improving on the best selection, and return that selection."""
        best = current if current.beats(best) else best
        last_success, has_improved = 0, True
        while self._step - last_success < self._patience and self._state.may_go_on:
            self._step += 1
            aspiration = best.decrease - current.decrease + best.margin
            tabu = Tabu(self._free_at > self._step, aspiration, self._penalty)
            if (new := self._exchange(current, tabu, has_improved)) is None:
                if tabu.links.any():
                    continue
                break
            self._make_tabu(current, new)
            if new.constraints.count > 0:  # a cheaper link may have made room for one more
                new = repair(new, self._state, kept=self._free_at > self._step)
            has_improved, current = new.decrease > current.decrease + best.margin, new
            if current.beats(best):
                best, last_success = current, self._step
            if len(current.moved) > work.UNFOLDED_LINKS:
                current = self._state.fold(current, math.inf)
        return best

    def _exchange(self, current: Selection, tabu: Tabu, has_improved: bool) -> Selection | None:
        """Make the best exchange that is not tabu.

        A neighbourhood after the first is priced if those before it are empty. It is also priced at
        a local optimum, where the last step `has_improved` and no next one does. That ends once it
        has had nothing better to offer there a few times in a row.
        """
        leaving = current.selected[self._may_leave[current.selected]]
        if not len(leaving) or not len(current.unselected):
            return None
        best, highest = None, -np.inf
        for neighbourhood, misses in self._misses.items():
            if best is None or (has_improved and highest <= current.margin and misses < _MISSES):
                exchanges = neighbourhood(current, leaving, self._state, tabu)
                self._misses[neighbourhood] += 1
                if (gain := exchanges.gains.max(initial=-np.inf)) > highest:
                    best, highest, self._misses[neighbourhood] = exchanges, gain, 0
        if best is None:
            return None
        for row in best.best_first(-np.inf)[:_TRIES]:
            if (new := best.make(row, current, self._state)) is not None:
                return new
            # The links of an infeasible exchange become tabu, so that it is not tried again.
            self._free_at[best.entering[row]] = self._step + self._most_out
        return None

    def _make_tabu(self, old: Selection, new: Selection) -> None:
        """Give random tenures to the links that have left or entered between two selections."""
        draw_out, draw_in = self._state.rng.random(2)
        least_out = min(_LEAST_OUT, self._most_out - 1)
        stays_out = least_out + draw_out * (self._most_out - _LEAST_OUT)
        self._free_at[(old.x != 0) & (new.x == 0)] = self._step + 1 + stays_out
        self._free_at[(old.x == 0) & (new.x != 0)] = self._step + 1 + draw_in * self._most_in


def _draw_penalty(start: Selection, rng: np.random.Generator) -> float:
    """Draw a penalty on each unit of cost, which is 0 unless there is a budget."""
    money = start.task.limits.money
    if not start.constraints.charges_costs or not money or not len(start.selected):
        return 0.0
    worth = per_cost(start.losses(start.selected), start.pool.links.cost[start.selected])
    return rng.uniform(0, _MOST_PENALTY) * min(worth.min(), start.value / money)
