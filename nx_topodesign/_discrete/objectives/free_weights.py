"""This module defines the objective J, for links that each get their best weight.

J = tr(QP) + tr(R Lx P Lx) is the trace plus the control effort, where Lx is the Laplacian of the
built links. To polish is to optimize the weights of a given set of links.
"""

from typing import Any

import numpy as np

from ..._convex.methods import NEWTON_STEPS, descend
from ..._model.engine import Engine
from ..._model.gain import Gain
from ..._model.objective.low_rank import LowRankSpace
from ..._model.pairs import Pairs
from ..._model.problem import Problem
from ..._model.record import Record
from ..._support.arrays import Bools, Floats, Ints
from ..._support.edges import Edges
from ..._support.options import Options
from ..bound.proof import prove_lowest
from ..task import Task
from .coherence import Trace
from .objective import Built, Change, Unbuilt, Weighed

# The slack 1 − x·r of a leaving link is taken to be at least this, so that a bridge keeps a little
# weight.
_LEAST_SLACK = 1e-7
# Weights are polished to this residual during a search, in at most this many steps.
_POLISHED = 1e-7
_POLISHING_STEPS = 100
# The sweeps over a set stop once one gains no more than this fraction of the best decrease.
_SETTLED = 1e-11


class FreeWeights(Trace):
    """This objective is J with the R of the `problem`. A signed problem allows negative weights."""

    name = label = "J"
    precision, patience = 1e-8, 3
    has_free_weights = is_best_as_star = True
    gain: Gain

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.R.unit)
        self._problem, self.gain = problem, Gain(None, problem.signed)

    def bound(
        self, task: Task, record: Record, values: tuple[float, float], options: Options
    ) -> tuple[float, float]:
        """Return a lower bound on J, and this design's share of the possible gain.

        `values` are the coherence without the design, and J with it.
        """
        return prove_lowest(task, record, 2 * values[0], values[1], options)

    def weights(self, pairs: Pairs, edges: Edges) -> Floats:
        """Return 1/√(ξᵀRξ) for each candidate, which is a first guess at its best weight."""
        return self._problem.R.across(edges) ** -0.5

    def forms(self, nodes: Ints) -> list[Floats]:
        """Return the block of R on these nodes, from which the control effort is computed."""
        return [self._problem.R.on(nodes).dense()]

    def involved(self, x: Floats, base: Floats) -> Bools:
        """Mark the links that are built or in the base, since unchanged ones take effort too."""
        return (x != 0) | (base != 0)

    def decrease(self, change: Change) -> Any:
        """Return the decrease in the trace from the base, less the control effort of the links."""
        (G, _, C), T, _, x = change
        return super().decrease(change) - np.einsum("...s,...st,...t,...st->...", x, C, x, T @ G)

    def gains(self, new: Unbuilt) -> tuple[Floats, Floats]:
        """Return each link's gain if it is added alone at its best weight, and that weight."""
        return self.gain(new.d, new.r, new.c), self.gain.step(new.d, new.r, new.c)

    def swap_gains(self, old: Built, new: Unbuilt, G: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """Return the gain of swapping each old link (rows) for each new one, and the new weights.

        The new link gets its best weight, and the other links keep theirs.
        """
        through = old.x / np.maximum(old.slack, _LEAST_SLACK)
        shift = through * G
        d, r = new.d + shift * (2 * Y + shift * old.q), new.r + shift * G
        gains, weights = self.gains(new._replace(d=d, r=r))
        return gains - (through * old.q - old.x * old.c), weights

    def polish(self, engine: Engine, edges: Edges, x: Floats, base: Floats) -> Floats:
        """Optimize the nonzero weights by Newton steps, while the base keeps them accurate."""
        if not x.any():
            return x
        point = LowRankSpace(self._problem, engine, edges, base, barred=x == 0).at(x)
        if point is None and not self._problem.network.is_resistive_with(edges, x):
            raise np.linalg.LinAlgError("there is no consensus")
        if point is None or point.drifted:
            return x
        for better in descend(NEWTON_STEPS, point, _POLISHED, lambda p: p.pull, _POLISHING_STEPS):
            point = better
        return point.x

    def weigh(self, change: Change, free: Bools, sweeps: int) -> Weighed:
        """Optimize the `free` weights of a stack of sets by coordinate descent, and evaluate them.

        Each step is a change of rank one, which has a closed form.
        """
        (G, H, C), T, _, x = change
        G = T @ G
        F = x[:, :, None] * G
        CF = C @ F
        D = T @ H @ _transpose(T) + _transpose(F) @ CF - CF - _transpose(CF)
        moving = np.flatnonzero(free.any(axis=0))
        G, D, C = (M[:, moving[:, None], moving].transpose(1, 2, 0).copy() for M in (G, D, C))
        weights, decrease = x[:, moving].T.copy(), self.decrease(change)
        more = _descend(self.gain, G, D, C, weights, free[:, moving].T, decrease, sweeps)
        x = x.copy()
        x[:, moving] = weights.T
        return Weighed(x, decrease, more)


def _transpose(M: Floats) -> Floats:
    """Transpose each matrix of a stack."""
    return M.transpose(0, 2, 1)


def _descend(
    gain: Gain,
    G: Floats,
    D: Floats,
    C: Floats,
    x: Floats,
    free: Bools,
    decrease: Floats,
    sweeps: int,
) -> Floats:
    """Run coordinate descent on many sets at once, updating x and `decrease` in place.

    G, C and D hold ξᵀPη, ξᵀRη and ξᵀ(Y − R)η among the links of each set, and their last axis runs
    over the sets. Return what each set would still gain if it kept its last pace for as many sweeps
    again.
    """
    active, more = np.arange(len(decrease)), np.zeros(len(decrease))
    for _ in range(sweeps):
        progress = np.zeros(len(active))
        for e in range(len(x)):
            # Give link e its best weight, and update D and G by the Sherman-Morrison formula.
            d, r, c = D[e, e], G[e, e], C[e, e]
            step = gain.step(d, r, c, lowest=-x[e, active]) * free[e, active]
            share = step / (1 + step * r)
            progress += share * (d - c * step * r)
            u = share * G[e]
            y = D[e] + C[e] - u * (d + c) / 2
            D -= u[:, None] * y + y[:, None] * u
            G -= u[:, None] * G[e]
            x[e, active] += step
        decrease[active] += progress
        more[active] = sweeps * abs(progress)
        best = np.fmax.reduce(decrease)
        # Go on only with the sets that still improve, and that could yet overtake the best.
        moving = (decrease[active] + more[active] >= best) & (progress > _SETTLED * abs(best))
        if not moving.any():
            break
        active, G, D, C = active[moving], G[..., moving], D[..., moving], C[..., moving]
    return more
