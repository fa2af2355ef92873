"""Rough figures of all nodes and links at a draft, from those of its base and a few solves."""

from functools import cached_property

import numpy as np

from ..._linalg.rows import Rows
from ..._support.arrays import Floats, blocks
from ..._support.edges import Edges
from ..draft import Draft
from ..local.formulas import LowRank, change_of

_PAIRS = 4096  # whose columns stay in the cache


def potentials(draft: Draft, currents: Floats) -> tuple[Floats, Floats]:
    """K and KQK of the base times each column, as rows."""
    U = draft.engine.solve(currents)
    return U.T.copy(), draft.engine.solve(draft.task.network.Q @ U).T.copy()


class Outlook:
    """r and d, as an engine at the draft itself would have them."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._change = draft, None
        if draft.changes:
            moved, n = draft.involved, draft.task.network.n
            x, rows = draft.built.spread(moved), potentials(draft, moved.currents(n))
            grams = [M[:, moved.i] - M[:, moved.j] for M in rows]
            self._change = LowRank.of(change_of(grams, x - draft.base.spread(moved), x), *rows)

    @cached_property
    def diagonals(self) -> Rows:
        base = self._draft.engine.diagonals
        return base if self._change is None else _less(base, *self._change)

    def across(self, edges: Edges) -> Rows:
        r, d = self._draft.engine.roughly_across(edges)
        for run in () if self._change is None else blocks(len(edges), _PAIRS):
            i, j = edges.i[run], edges.j[run]
            change = (M[:, i] - M[:, j] for M in self._change or ())
            r[run], d[run] = _less(Rows(r[run], d[run]), *change)
        return Rows(r, d)


def _less(base: Rows, U: Floats, V: Floats, Z: Floats) -> Rows:
    """The base's figures are rough, and may be less than what the change takes from them."""
    of_r, of_d = np.einsum("sn,sn->n", V, U), 2 * np.einsum("sn,sn->n", V, Z)
    return Rows(np.maximum(base.inverse - of_r, 0), np.maximum(base.squared - of_d, 0))
