"""This module does greedy selection within a pool.

While a capacity is exceeded, the link whose loss costs least is removed. Then the link that gains
most is added, until none fits. That is the method of Summers, Shames, Lygeros and Dörfler, in
"Topology design for optimal network coherence", and its reverse.
"""

import numpy as np

from ..._model.gain import find_first_best, per_cost
from ..._model.objective.low_rank import has_drifted
from ..._support.arrays import Bools, Floats
from ..._support.progress import Tick
from .formulas import NEAR_BRIDGE, LowRank
from .selection import Selection

# There is room for this many changes as rows at first, and for this many before they are folded
# into the matrices.
_FIRST, _FOLDED = 16, 128


def greedy(
    start: Selection,
    by_cost: bool,
    steps: float,
    tick: Tick = lambda: None,
    threshold: float = -np.inf,
    kept: Bools | None = None,
) -> Floats:
    """Return the pool's weights after up to `steps` greedy removals, or else greedy additions.

    Links are removed if `start` exceeds a capacity, and the `kept` links never change. With
    `by_cost`, a link's score is its gain per cost. After the first step, the run also ends at a
    score below the `threshold`, or where accuracy calls for a new base.
    """
    pool, constraints, x = start.pool, start.constraints, start.x.copy()
    links, drops = pool.links, constraints.is_exceeded
    is_open = (x != 0) if drops else (x == 0)
    if kept is not None:
        is_open &= ~kept
    prices, made, pending = None, 0, None
    while made < steps and constraints.is_exceeded == drops:
        allowed = is_open & (
            constraints.mark_excess(links) if drops else constraints.can_add(links)
        )
        if not allowed.any():
            break
        prices = prices or _RunningPrices(start, drops)
        # Updating the prices for a step is put off until another step needs them.
        if pending is not None and not prices.make(*pending):
            break
        gains, changes = prices.gains()
        scores = np.where(allowed, per_cost(gains, links.cost) if by_cost else gains, -np.inf)
        best = find_first_best(scores)
        if scores[best] == -np.inf or (made and scores[best] < threshold) or not changes[best]:
            break
        is_open[best], pending = False, None
        x[best] = 0 if drops else changes[best]
        if not drops:
            constraints = constraints.given_places(links, np.array([best]))
        elif not constraints.can_remove(links[best : best + 1], prices.resistance(best)) or (
            prices.is_near_bridge(best, changes[best]) and not pool.connects(x)
        ):
            # This removal would break a requirement or disconnect the graph, so undo it.
            x[best] = start.x[best]
            continue
        else:
            constraints = pool.constraints.given_places(links, x.nonzero()[0])
        made, pending = made + 1, (best, changes[best], gains[best])
        tick()
    return x if not drops or pool.connects(x) else start.x


class _RunningPrices:
    """This class keeps d = ξᵀPQPξ and r = ξᵀPξ of a pool's links current as links come or go.

    A change δ of a link with u = Pξ, y = PQPξ and α = δ/(1 + δ·r) takes α·uuᵀ from P, and
    α·(uzᵀ + zuᵀ) from PQP, where z = y − α·d·u/2. With `drops`, the gains are those of removing the
    links that `start` has built.
    """

    def __init__(self, start: Selection, drops: bool) -> None:
        self._start, self._pool, self._value = start, start.pool, start.value
        d, r = start.slopes.d.copy(), start.slopes.r.copy()
        self._links = self._pool.unbuilt(d, r)
        # Each value is taken at its worst within rounding, so that noise never makes a loss look
        # small.
        if drops:
            r_noise, d_noise = self._pool.noise(slice(None))
            self._links = self._links._replace(d=d + d_noise**2, r=r + r_noise**2, weight=-start.x)
        self._forms = self._pool.forms[:2]
        self._rows, self._count = np.empty((3, 0, 0)), 0  # u, α·u and z of each change

    def gains(self) -> tuple[Floats, Floats]:
        """Return the current gain of changing each link, and the change in its weight."""
        return self._pool.objective.gains(self._links)

    def resistance(self, link: int) -> float:
        return float(self._links.r[link])

    def is_near_bridge(self, link: int, delta: float) -> bool:
        """Tell whether changing a link's weight by `delta` would all but disconnect the graph."""
        return bool(1 + delta * self._links.r[link] < 1 / NEAR_BRIDGE)

    def make(self, link: int, delta: float, gain: float) -> bool:
        """Update d and r for one change, or return False if that would lose too many digits."""
        pool, (d, r, _, _) = self._pool, self._links
        self._value -= gain
        if has_drifted(self._value, pool.trace) or self.is_near_bridge(link, delta):
            return False
        self._make_room()
        alpha, (i, j), (A, B) = delta / (1 + delta * r[link]), pool.ends_of(link), self._forms
        # The rows of U, V and Z hold u, α·u and z for the earlier changes. They turn the base's
        # matrices A and B into today's P and PQP.
        U, V, Z = self._rows[:, : self._count]
        g, h = V[:, i] - V[:, j], Z[:, i] - Z[:, j]
        u = A[i] - A[j] - g @ U
        y = B[i] - B[j] - g @ Z - h @ V
        z = y - alpha * (y[i] - y[j]) / 2 * u
        self._rows[:, self._count] = u, alpha * u, z
        self._count += 1
        # For each link η, r decreases by α(ηᵀu)², and d by 2α(ηᵀu)(ηᵀz).
        across, pull = pool.differences(u), pool.differences(2 * alpha * z)
        d -= np.multiply(pull, across, out=pull)
        across *= across
        r -= np.multiply(across, alpha, out=across)
        return True

    def _make_room(self) -> None:
        """Make room for one more change, by enlarging the rows or folding them into the forms."""
        carried = len(self._start.moved)
        if not self._rows.size:
            self._rows, self._count = np.empty((3, carried + _FIRST, len(self._forms[0]))), carried
            if carried:
                self._rows[:, :carried] = self._start.low_rank()
        elif self._count == carried + _FOLDED:
            self._forms, self._count = LowRank(*self._rows).applied_to(self._forms), 0
        elif self._count == self._rows.shape[1]:
            self._rows = np.pad(self._rows, ((0, 0), (0, _FOLDED - _FIRST), (0, 0)))
