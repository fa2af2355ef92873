"""Local search: forward selection, swaps, crossings, and kicks out of a local optimum.

The objective is not submodular, so the edges that greedy chose first are often the wrong ones for
the company that they end up in.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from .._model.engine import Scope
from .selection import Selection

_RIVALS = 3  # replacements that are polished for each edge, since polishing can change their order
_SPARE_STEPS = 20  # polishing may drop an edge for each that is added


class LocalSearch:
    """Moves among selections, within an allowance of `trials` that the caller tops up.

    A swap counts as one trial, and a crossing, which needs no search, as the share `crossing`.
    """

    def __init__(
        self, crossing: float, rng: np.random.Generator, tick: Callable[..., None]
    ) -> None:
        self._crossing, self._rng, self._tick = crossing, rng, tick
        self.trials = self.spent = 0.0

    def fill(self, current: Selection, k: int) -> Selection:
        """Add the edge of the highest gain and polish, until there are k or none helps."""
        for _ in range(2 * (k - current.size) + _SPARE_STEPS):
            if current.size == k:
                break
            for scope in (Scope.QUICK, Scope.ALL):
                edges, _, weights = current.additions(1, scope)
                if len(edges) and (new := current.changed(edges, weights)) and new.beats(current):
                    break
            else:
                break
            current = new
            self._spend(current)
        return current

    def deepen(self, current: Selection, k: int) -> Selection:
        """Cross edges, and swap from a short list made for the result, until neither helps."""
        current, surveyed = self._cross(current, k), False
        while self.trials > 0:
            if not surveyed:
                current.additions(1, Scope.SURVEY)
            swapped, surveyed = self.swap(current, k), True
            if swapped is current or (current := self._cross(swapped, k)) is swapped:
                break
        return current

    def swap(self, current: Selection, k: int) -> Selection:
        """Drop each edge in turn and add the best, until a whole turn changes nothing."""
        turn: deque[int] = deque()  # the members' keys, with the longest untried first
        unchanged = 0
        while self.trials > 0 and unchanged < current.size:
            keys = current.state.edges[current.members].keys().tolist()
            place = dict(zip(keys, current.members, strict=True))
            turn = deque(key for key in dict.fromkeys([*turn, *keys]) if key in place)
            better = self._replace(current, place[turn[0]])
            current, unchanged = (self.fill(better, k), 0) if better else (current, unchanged + 1)
            turn.rotate(-1)
            self._spend(current)
        return current

    def restart(self, best: Selection, k: int, starts: int) -> Selection:
        """Move some edges to random nodes and swap from there, keeping whatever ends better."""
        nodes = np.flatnonzero(np.isfinite(best.problem.pairs.floor))
        for _ in range(starts):
            if self.trials < 3 * k or not best.size:
                break
            current = best
            for _ in range(min(k, int(self._rng.integers(2, 5)))):
                member = self._rng.choice(current.members)
                edges, _, weights = current.replacements(member, 1, self._rng.choice(nodes, 1))
                if len(edges):
                    current = current.changed(edges, weights, member) or current
                self._spend(best)
            if (current := self.swap(self.fill(current, k), k)).beats(best):
                best = current
        return best

    def _replace(self, current: Selection, member: int) -> Selection | None:
        """A better selection with another edge in the place of `member`."""
        fixed = current.gain.weight is not None
        edges, _, weights = current.replacements(member, 1 if fixed else _RIVALS)
        for rival in np.flatnonzero(edges.keys() != current.state.edges.keys()[member])[:, None]:
            new = current.changed(edges[rival], weights[rival], member)
            if new and new.beats(current):
                return new
        return None

    def _cross(self, current: Selection, k: int) -> Selection:
        """Let two edges trade ends, which no single swap can do."""
        tried: set[bytes] = set()
        while self.trials > 0:
            for leaving, edges in current.crossings(2 * k):
                if (name := edges.keys().tobytes()) in tried or self.trials <= 0:
                    continue
                tried.add(name)
                self._spend(current, self._crossing)
                new = current.changed(edges, current.state.x[leaving], leaving)
                if new and new.beats(current):
                    current = self.fill(new, k)
                    break
            else:
                break
        return current

    def _spend(self, current: Selection, trials: float = 1) -> None:
        self.trials -= trials
        self.spent += trials
        self._tick(edges=current.size, J=f"{current.point.J:.6g}")
