"""The pool for a round of swaps among many links: each member's best replacements.

The potentials of one member price its swap with every other link, so a member costs a few solves.
"""

from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Floats, Ints, blocks, tile_height, unit_columns
from ..._support.edges import Edges
from ..aims.aim import Aim, Built, Unbuilt
from ..draft import Draft
from ..links import Links
from .outlook import potentials

_RIVALS = 2  # of each member, since earlier swaps may take or spoil the best
_BLOCK = 32  # members that are solved for at a time


def best_swaps(draft: Draft, members: Links, listed: Links) -> Links:
    """Members that would gain by a swap, each followed by its rivals, from the one that gains most.

    The draft is its own base. The rivals are `listed` links, and candidates of a rule that keep one
    of the member's ends.
    """
    task, room = draft.task, draft.task.room.after(draft.built)
    found: list[tuple[float, Links, Links]] = []
    r, d = draft.engine.roughly_across(listed) if len(listed) else (np.empty(0), np.empty(0))
    others = Unbuilt(d, r, listed.weight, np.zeros(len(listed)))
    height = min(_BLOCK, max(8, tile_height(2 * task.network.n)))
    for some in (members[block] for block in blocks(len(members), height)):
        if not task.pairs.scattered:
            found += _moving_one_end(draft, some)
        if len(listed):
            U, Y = potentials(draft, some.currents(task.network.n))
            G, H = (M.take(listed.i, axis=1) - M.take(listed.j, axis=1) for M in (U, Y))
            gains = task.aim.swap_gains(_leaving(task.aim, some, U, Y), others, G, H)[0]
            gains[~room.fits_in_place_of(some, listed)] = -np.inf
            found += [
                (gain, some[row : row + 1], listed[columns]) for gain, row, columns in _best(gains)
            ]
    found.sort(key=lambda each: -each[0])
    return Links.chain(*(links for _, *both in found for links in both))


def _leaving(aim: Aim, members: Links, U: Floats, Y: Floats) -> Built:
    each, x = np.arange(len(members)), members.weight
    r, q = (M[each, members.i] - M[each, members.j] for M in (U, Y))
    return Built(
        *(column[:, None] for column in (q, np.maximum(1 - x * r, aim.least_slack), x, 0 * x))
    )


def _moving_one_end(draft: Draft, members: Links) -> Iterator[tuple[float, Links, Links]]:
    task, n, each = draft.task, draft.task.network.n, np.arange(len(members))
    ends, local = members.compact()
    rows, diagonals = potentials(draft, unit_columns(ends, n)), draft.engine.diagonals
    U, Y = (M[local.i] - M[local.j] for M in rows)
    old, query = _leaving(task.aim, members, U, Y), task.query(draft.built)
    costs = task.pairs.open_costs(ends, query.held)
    costs[:, query.closed] = np.inf

    for kept in (local.i, local.j):
        r, d = (
            whole + M[kept, ends[kept], None] - 2 * M[kept]
            for whole, M in zip(diagonals, rows, strict=True)
        )
        G, H = (M[each, ends[kept], None] - M for M in (U, Y))
        new = Unbuilt(d, np.maximum(r, 0), old.x, old.c)  # a rule gives all one weight
        gains = task.aim.swap_gains(old, new, G, H)[0]
        gains[~(costs[kept] - members.cost[:, None] <= min(query.most_cost, 1e300))] = -np.inf
        for gain, row, columns in _best(gains):
            end = np.full(len(columns), ends[kept[row]])
            yield (
                gain,
                members[row : row + 1],
                task.links(Edges(end, columns, costs[kept[row], columns])),
            )


def _best(gains: Floats) -> Iterator[tuple[float, int, Ints]]:
    """For each row that has a gain, its highest and the columns of its best few."""
    count = min(_RIVALS, gains.shape[1])
    for row in np.flatnonzero(gains.max(axis=1) > 0).tolist():
        columns = np.argpartition(gains[row], -count)[-count:]
        yield gains[row].max(), row, columns[gains[row, columns] > 0]
