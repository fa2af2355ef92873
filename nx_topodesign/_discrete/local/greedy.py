"""Greedy selection in a pool.

While a limit is exceeded, the link that is missed least goes. Then the link that gains most comes,
until none fits. That is the method of Summers, Shames, Lygeros and Dörfler, in "Topology design for
optimal network coherence", and its reverse.
"""

import numpy as np

from ..._model.gain import first_of_best, per_cost
from ..._model.objective.low_rank import has_drifted
from ..._support.arrays import Bools, Floats
from ..._support.progress import Tick
from .formulas import NEAR_BRIDGE, LowRank
from .selection import Selection

_FIRST, _FOLDED = 16, 128  # changes that are carried as rows: at first, and before they are folded


def greedy(
    start: Selection,
    by_cost: bool,
    steps: float,
    tick: Tick = lambda: None,
    bar: float = -np.inf,
    kept: Bools | None = None,
) -> Floats:
    """The weights after up to so many steps, all in one direction. `kept` links stay as they are.

    After its first step it also ends at a score below `bar`, or where a new base is due.
    """
    pool, room, x = start.pool, start.room, start.x.copy()
    links, drops = pool.links, room.is_exceeded
    is_open = (x != 0) if drops else (x == 0)
    if kept is not None:
        is_open &= ~kept
    prices, made, pending = None, 0, None
    while made < steps and room.is_exceeded == drops:
        allowed = is_open & (room.to_blame(links) if drops else room.fits(links))
        if not allowed.any():
            break
        prices = prices or _RunningPrices(start, drops)
        if pending is not None and not prices.make(*pending):
            break
        gains, changes = prices.gains()
        scores = np.where(allowed, per_cost(gains, links.cost) if by_cost else gains, -np.inf)
        best = first_of_best(scores)
        if scores[best] == -np.inf or (made and scores[best] < bar) or not changes[best]:
            break
        is_open[best], pending = False, None
        if drops and not room.bears_loss(links[best : best + 1], prices.resistance(best)):
            continue
        x[best] = 0 if drops else changes[best]
        if drops and prices.is_near_bridge(best, changes[best]) and not pool.connects(x):
            x[best] = start.x[best]
            continue
        room, made = room.after(links[best : best + 1], -1 if drops else 1), made + 1
        pending = best, changes[best], gains[best]
        tick()
    return x if not drops or pool.connects(x) else start.x


class _RunningPrices:
    """d and r of a pool's links, kept up to date as whole links come or go.

    A change δ of a link with u = Pξ, y = PQPξ and α = δ/(1 + δ·r) takes α·uuᵀ from P, and
    α·(uzᵀ + zuᵀ) from PQP, where z = y − α·d·u/2.
    """

    def __init__(self, start: Selection, drops: bool) -> None:
        self._start, self._pool, self._value = start, start.pool, start.value
        d, r = start.slopes.d.copy(), start.slopes.r.copy()
        self._links = self._pool.unbuilt(d, r)
        if drops:  # each at its worst within rounding, so that noise never makes a loss look small
            of_r, of_d = self._pool.noise(slice(None))
            self._links = self._links._replace(d=d + of_d**2, r=r + of_r**2, weight=-start.x)
        self._forms = self._pool.forms[:2]
        self._rows, self._count = np.empty((3, 0, 0)), 0  # u, α·u and z of each change

    def gains(self) -> tuple[Floats, Floats]:
        return self._pool.aim.gains(self._links)

    def resistance(self, link: int) -> float:
        return float(self._links.r[link])

    def is_near_bridge(self, link: int, delta: float) -> bool:
        return bool(1 + delta * self._links.r[link] < 1 / NEAR_BRIDGE)

    def make(self, link: int, delta: float, gain: float) -> bool:
        """False if that would lose too many digits."""
        pool, (d, r, _, _) = self._pool, self._links
        self._value -= gain
        if has_drifted(self._value, pool.trace) or self.is_near_bridge(link, delta):
            return False
        self._make_room()
        alpha, (i, j), (A, B) = delta / (1 + delta * r[link]), pool.ends_of(link), self._forms
        U, V, Z = self._rows[:, : self._count]
        g, h = V[:, i] - V[:, j], Z[:, i] - Z[:, j]
        u = A[i] - A[j] - g @ U
        y = B[i] - B[j] - g @ Z - h @ V
        z = y - alpha * (y[i] - y[j]) / 2 * u
        self._rows[:, self._count] = u, alpha * u, z
        self._count += 1
        across, pull = pool.differences(u), pool.differences(2 * alpha * z)
        d -= np.multiply(pull, across, out=pull)
        across *= across
        r -= np.multiply(across, alpha, out=across)
        return True

    def _make_room(self) -> None:
        carried = len(self._start.moved)
        if not self._rows.size:
            self._rows, self._count = np.empty((3, carried + _FIRST, len(self._forms[0]))), carried
            if carried:
                self._rows[:, :carried] = self._start.low_rank()
        elif self._count == carried + _FOLDED:
            self._forms, self._count = LowRank(*self._rows).applied_to(self._forms), 0
        elif self._count == self._rows.shape[1]:
            self._rows = np.pad(self._rows, ((0, 0), (0, _FOLDED - _FIRST), (0, 0)))
