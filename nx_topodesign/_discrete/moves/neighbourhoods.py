"""This module prices the small exchanges of links that descent and tabu search choose among.

A swap replaces one selected link by an unselected one. In 2-opt, two selected links trade ends.
Links are given by their indices in the pool, and to price an exchange is to compute its gain.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support import work
from ..._support.arrays import TINY, Bools, Floats, Ints, blocks
from ..._support.edges import Edges
from ..pool.batches import weigh
from ..pool.selection import Selection
from ..state import SearchState

# 2-opt considers this many pairs of links for each selected link.
_PAIRS_FOR_EACH = 32
# This many sweeps of coordinate descent on free weights are enough to rank exchanges.
_SWEEPS = 3
# One pass over a batch of exchanges takes at most about this many operations.
_BATCH = 4_000_000


class Exchanges(NamedTuple):
    """Each row replaces the `leaving` links by the `entering` ones, at the given `weights`."""

    gains: Floats
    leaving: Ints
    entering: Ints
    weights: Floats

    def best_first(self, least_gain: float) -> Ints:
        """Return the rows that gain more than `least_gain`, best first."""
        rows = (self.gains > least_gain).nonzero()[0]
        return rows[np.argsort(-self.gains[rows], kind="stable")]

    def make(self, row: int, current: Selection, state: SearchState) -> Selection | None:
        """Return the selection after one exchange, or None if that is outdated or infeasible."""
        x, leaving, entering = current.x.copy(), self.leaving[row], self.entering[row]
        if not x[leaving].all() or x[entering].any():
            return None
        x[leaving], x[entering] = 0, self.weights[row]
        return state.attempt(current, x)


class Tabu(NamedTuple):
    """Tabu `links` may neither enter nor leave, unless an exchange gains more than `aspiration`."""

    links: Bools
    aspiration: float
    # This is charged for each unit of cost, to steer a walk towards links that are worth their
    # cost.
    penalty: float


# A neighbourhood prices the exchanges in which some of the given selected links leave.
Neighbourhood = Callable[[Selection, Ints, SearchState, Tabu | None], Exchanges]


def price_swaps(
    current: Selection, leaving: Ints, state: SearchState, tabu: Tabu | None = None
) -> Exchanges:
    """Price the swaps of the `leaving` links with the unselected links.

    Return the best replacement for each leaving link. If the unselected links are fewer, return the
    best link to leave for each of those instead. If `tabu` is given, the exchanges that it forbids
    are left out.
    """
    links, entering = current.pool.links, current.unselected
    # With many swaps, it pays to first drop the links that cannot fit even if all of `leaving` go.
    if len(leaving) * len(entering) > work.TABU_SWAPS:
        for capacity in current.constraints.capacities:
            fits = capacity.without(links[leaving]).can_add(links[entering])
            entering = entering[fits] if fits.any() else entering[:1]
    state.spent += work.swaps(len(leaving), len(entering), len(current.moved))
    gains, weights = current.swaps(leaving, entering)
    if not current.constraints.only_count:
        state.spent += current.pool.constraints_seconds
        gains[~current.constraints.can_swap(links[leaving], links[entering])] = -np.inf
    # The tabu is ignored if some swap gains more than its aspiration level.
    if tabu is not None and not gains.max() > tabu.aspiration:
        if tabu.penalty:
            gains -= tabu.penalty * (links.cost[entering] - links.cost[leaving, None])
        gains[tabu.links[leaving]] = gains[:, tabu.links[entering]] = -np.inf
    if len(leaving) <= len(entering):
        rows, columns = np.arange(len(leaving)), gains.argmax(axis=1)
    else:
        rows, columns = gains.argmax(axis=0), np.arange(len(entering))
    chosen = weights[columns] if weights.ndim == 1 else weights[rows, columns]
    gains = np.where(chosen != 0, gains[rows, columns], -np.inf)
    return Exchanges(gains, leaving[rows, None], entering[columns, None], chosen[:, None])


def price_two_opt(
    current: Selection, leaving: Ints, state: SearchState, tabu: Tabu | None = None
) -> Exchanges:
    """Price the exchanges in which two of the `leaving` links trade ends.

    Such an exchange keeps every node's degree, which no single swap can do. If `tabu` is given, the
    exchanges that it forbids are left out.
    """
    is_free = current.pool.objective.has_free_weights
    old, new = _find_two_opt_pairs(current, leaving)
    state.spent += work.pool_pricing(len(leaving), 8 * len(leaving), moved=0)
    if tabu is not None:
        is_allowed = ~(tabu.links[old] | tabu.links[new]).any(axis=1)
        old, new = old[is_allowed], new[is_allowed]
    sweeps, carried = _SWEEPS * is_free, len(current.moved)
    # Each exchange is evaluated together with all links that differ from the pool's base. Making
    # the selection the new base removes those, where that saves more work than it costs.
    folded = state.fold(current, work.batch(len(old), carried + 4, 0) - work.batch(len(old), 4, 0))
    size = len(folded.moved) + 4
    count = max(_BATCH // size**3 // (1 + sweeps), len(leaving) // 4)
    old, new = old[:count], new[:count]
    weights = current.x[old] if is_free else current.pool.links.weight[new]
    gains = np.empty(len(old))
    for rows in blocks(len(old), 4096):
        state.spent += work.batch(len(gains[rows]), size, sweeps)
        x = np.hstack([0 * weights[rows], weights[rows]])
        sets = np.hstack([old[rows], new[rows]])
        _, found = weigh(folded.pool, current.x, sets, x, sweeps, check_cuts=False)
        gains[rows] = np.where(np.isfinite(found.error), found.decrease - current.decrease, -np.inf)
    return Exchanges(gains, old, new, weights)


def _find_two_opt_pairs(current: Selection, selected: Ints) -> tuple[Ints, Ints]:
    """Return pairs of selected links, and pairs of the pool's links that join their ends otherwise.

    Links that run nearly in parallel come first, since they lose least by trading ends.
    """
    pool, spare = current.pool, current.unselected
    if len(spare) < len(current.selected):  # most links then have an end that no spare link has
        ends = pool.links[spare].compact()[0]
        selected = selected[
            np.isin([pool.links.i[selected], pool.links.j[selected]], ends).all(axis=0)
        ]
    if len(selected) < 2:
        return np.empty((0, 2), np.intp), np.empty((0, 2), np.intp)
    links, P = pool.links[selected], current.coupling(selected)
    a, b = np.triu_indices(len(selected), 1)
    # `alike` is the cosine of the angle between two links, and its sign says if they point the same
    # way.
    alike = P[a, b] / np.sqrt(np.maximum(P[a, a] * P[b, b], TINY))
    order = np.argsort(-abs(alike), kind="stable")[: len(selected) * _PAIRS_FOR_EACH]
    a, b, along = a[order], b[order], alike[order] > 0
    if not current.constraints.only_count:  # the other way round may be the only one allowed
        a, b, along = a.repeat(2), b.repeat(2), np.column_stack([along, ~along]).ravel()
    # Each new link joins the start of one old link to the end of the other.
    start, end = np.where(along, [links.i[b], links.j[b]], [links.j[b], links.i[b]])
    i, j = np.column_stack([links.i[a], start]), np.column_stack([end, links.j[a]])
    new, found = pool.places(Edges(i, j, np.ones(i.shape)))
    is_usable = (found & (current.x[new] == 0)).all(axis=1) & (new[:, 0] != new[:, 1])
    old, new = selected[np.column_stack([a, b])[is_usable]], new[is_usable]
    for capacity in current.constraints.capacities:
        fits = capacity.can_exchange(pool.links, old, new)
        old, new = old[fits], new[fits]
    return old, new


def list_neighbourhoods(current: Selection) -> list[Neighbourhood]:
    """List the neighbourhoods that can improve this selection, cheapest first."""
    # If the objective is submodular, only a constraint can keep swaps from reaching what 2-opt
    # reaches.
    needs_two_opt = not (current.pool.objective.is_submodular and current.constraints.only_count)
    return [price_swaps, price_two_opt] if needs_two_opt else [price_swaps]
