"""The L-BFGS estimate of a Hessian, in the compact form of Byrd, Nocedal and Schnabel.

Unlike the two-loop recursion, it can be solved with a known diagonal added.
"""

import math
from collections import deque

import numpy as np

from .._support.arrays import Floats, Ints, blocks, dot
from .._support.threads import one_thread_if_small

_PAIRS = 8  # of a step s and the change y of the slopes
_COLUMNS = 4096  # that stay in the cache


class SecantMemory:
    """Of m weights, it follows only those that are live."""

    def __init__(self, m: int) -> None:
        self._m, self._live = m, np.empty(0, np.intp)
        self._pairs: deque[Floats] = deque(maxlen=_PAIRS)

    def add(self, step: Floats, change: Floats) -> None:
        self._pairs.append(np.array([step, change]))

    def forget(self) -> bool:
        """Returns whether there was anything to forget."""
        had_any = bool(self._pairs)
        self._pairs.clear()
        return had_any

    def move_to(self, live: Ints) -> None:
        place = np.full(self._m, -1)
        place[self._live] = np.arange(len(self._live))
        place = place[live]
        newcomers = np.flatnonzero(place < 0)
        for _ in range(len(self._pairs)):
            pair = self._pairs.popleft().take(place, axis=1)
            pair[:, newcomers] = 0
            if dot(*pair) > 0:
                self._pairs.append(pair)
        self._live = live

    def diagonal(self, curvature: Floats) -> Floats:
        """What the estimate starts from: the Hessian's own diagonal, times how much edges overlap.

        That factor is the geometric mean of Barzilai and Borwein's two.
        """
        if not self._pairs:
            return curvature * math.sqrt(len(curvature))
        s, y = self._pairs[-1]
        return curvature * math.sqrt(dot(y, y / curvature) / dot(s, s * curvature))

    def step(self, g: Floats, curvature: Floats, added: Floats, level: Floats | None) -> Floats:
        """−(H + diag(added))⁻¹g, or the like of it that is orthogonal to `level`."""
        start = self.diagonal(curvature)
        sides = np.array([g] if level is None else [g, level])
        solved = sides / (start + added)
        if self._pairs:
            with one_thread_if_small(0):
                self._correct(solved, start, 1 / (start + added))
        if level is None:
            return -solved[0]
        return solved[1] * (dot(level, solved[0]) / dot(level, solved[1])) - solved[0]

    def _correct(self, solved: Floats, start: Floats, inverse: Floats) -> None:
        """Woodbury's term for H = diag(start) − UᵀM⁻¹U, where U stacks start∘S on Y."""
        count, parts = len(self._pairs), blocks(len(start), _COLUMNS)

        def stacked(part: slice) -> tuple[Floats, Floats]:
            S, Y = np.stack([pair[:, part] for pair in self._pairs], axis=1)
            return S, np.vstack([S * start[part], Y])

        US, UU = np.zeros((2 * count, count)), np.zeros((2 * count, 2 * count))
        projected = np.zeros((2 * count, len(solved)))
        for part in parts:
            S, U = stacked(part)
            US += U @ S.T
            UU += (U * inverse[part]) @ U.T
            projected += U @ solved[:, part].T
        SY = US[count:].T
        below = np.tril(SY, -1)
        system = np.block([[US[:count], below], [below.T, -np.diag(SY.diagonal())]]) - UU
        unit = 1 / np.sqrt(np.append(US.diagonal(), SY.diagonal()))[:, None]
        shares = unit * np.linalg.lstsq(unit * system * unit.T, unit * projected, rcond=1e-13)[0]
        for part in parts:
            solved[:, part] += (shares.T @ stacked(part)[1]) * inverse[part]
