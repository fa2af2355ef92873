"""The engine for large graphs, which forms no n x n array.

A sketch proposes pairs. Their ends are solved for exactly, and every decision, weight and gain
comes from those solves. Where the engine certifies, a pass over all columns has the last word.
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
import scipy.sparse as sp

from .._arrays import Edges, Ints
from .._forms import Form
from .._pairs import Pairs
from .._progress import Progress
from .._solvers.gain import Gain, Nominees
from .._solvers.problem import Blocks, Depth, Pricing, Problem, Request
from .._solvers.update import Update
from . import nomination, pricing, scouting, trace
from .columns import Columns
from .dense import full_space_numbers
from .known import Known
from .sketch import Sketch
from .slopes import Slopes
from .subset import Subset, Table

_SOLVES = 500  # about what a design needs
_CHEAP = 10.0  # seconds of solves up to which everything is priced exactly without being asked
_TRACE_RTOL = 0.01
_FEW = 300  # nodes that are simply all solved for, if the candidates end at no others
_MOST_EDGES = 500  # a price can buy an edge to every node, and a sketch cannot follow it there
_SMALL = 1_000  # nodes, on which swaps are as quick as with the dense engine
_PROPOSALS = 80
_PROMISING = 0.75  # the share of the bar that a proposal must seem to reach
_LIGHT = 1e-30  # an edge this light gains its weight times d
_SLOPE = Gain(_LIGHT)


@dataclass(frozen=True)
class Sparse:
    """The options of the sparse engine. `passes` is how often a call would price everything."""

    certify: bool | None
    executor: Executor | None
    seed: int
    progress: Progress
    passes: int

    def __call__(self, W: sp.csr_array, Q: Form) -> "SparseEngine":
        return SparseEngine(W, Q, self)

    def invert(self, W: sp.csr_array) -> NoReturn:
        self.require_full_space(W.shape[0], 0)

    def require_full_space(self, n: int, m: int) -> NoReturn:
        raise ValueError(
            f"A dense design over {m:,} candidates needs about "
            f"{8e-9 * full_space_numbers(n, m):,.1f} GB of memory in n x n arrays, which the "
            "sparse engine does not form. Raise gamma, give k, offer fewer candidates, or use "
            "engine='dense' with method='proxN' if that fits."
        )


class SparseEngine:
    name = "sparse"
    inverts = False

    def __init__(self, W: sp.csr_array, Q: Form, options: Sparse) -> None:
        self._W, self._rng, n = W, np.random.default_rng(options.seed), W.shape[0]
        solves = max(n, _SOLVES) if options.certify else _SOLVES
        self._K = Columns(W, Q, solves, options.executor, options.progress)
        self._seconds = self._K.plan.solve_seconds
        cheap = options.passes * n * self._seconds <= _CHEAP
        self.certifies = n == 1 or (cheap if options.certify is None else options.certify)
        most = _MOST_EDGES * (3 if n <= scouting.SCOUTS / 3 else 1)
        self.most_edges = np.inf if self.certifies else most
        self.turns = np.inf if n <= _SMALL else 1.0
        self._fresh = int(np.clip(0.05 / self._seconds, 6, 12))  # nodes solved for at a time
        self._known = Known(self._K, np.arange(n if n <= scouting.SCOUTS else 1))
        self._leads: tuple[Pairs, Edges] | None = None
        self._scouts: list[scouting.Scout] = []

    @cached_property
    def _modes(self) -> trace.Modes:
        return trace.Modes.of(self._K, int(np.clip(0.5 / self._seconds, 32, 64)), self._rng)

    @cached_property
    def _sketch(self) -> Sketch:
        return Sketch.of(self._K, self._W, self._modes, self._rng)

    @cached_property
    def _trace(self) -> float:
        if self.certifies:
            return self._K.trace
        return trace.estimate(self._K, self._modes, _TRACE_RTOL, self._rng)

    def blocks(self, S: Ints) -> Blocks:
        self._learn(S)
        return Blocks(*self._known.blocks(S), self._trace)

    def largest(self, update: Update, pairs: Pairs, per_cost: bool) -> float:
        if self.certifies and self._all_ends(pairs) is None:
            return pricing.largest(Slopes(self._K, update), pairs, per_cost)
        request = Request(
            pairs, _SLOPE, Edges.empty(), self._fresh, update.S[:0], per_cost=per_cost
        )
        subset, D = self._explore(update, request)
        return pricing.largest(D, subset.pairs(pairs), per_cost)

    def price(
        self, update: Update, problem: Problem, scale: float, held: Edges, wanted: int, tol: float
    ) -> Pricing:
        near = self._rng.permutation(update.S)[: _PROPOSALS // 3]
        request = Request(
            problem.pairs, _SLOPE, held, max(wanted, self._fresh), near, per_cost=True
        )
        complete = self._all_ends(problem.pairs) is not None
        if complete or len(held) < self.most_edges:
            self._explore(update, request, bar=problem.gamma * _LIGHT)
        subset, D = self._among(update, self._known.nodes)
        found = pricing.price(D, subset.problem(problem), scale, subset.inward(held), wanted)
        if self.certifies and not complete and found.residual <= tol:
            return pricing.price(Slopes(self._K, update), problem, scale, held, wanted)
        return found._replace(violators=subset.outward(found.violators), exact=complete)

    def nominate(self, update: Update, request: Request) -> Nominees:
        self._learn(request.near)
        subset, D = self._explore(update, request)
        depth = Depth.AT_NODES if request.depth is Depth.AT_NODES else Depth.ALL
        found = nomination.nominate(D, subset.request(request)._replace(depth=depth))
        found = found._replace(edges=subset.outward(found.edges))
        if self.certifies and request.depth is Depth.ALL and self._all_ends(request.pairs) is None:
            return nomination.complete(Slopes(self._K, update), found, request)
        return found

    def request_cost(self, k: int) -> float:
        width = min(self._K.n, scouting.SCOUTS)
        return 5e-3 + width * (5e-6 + 3e-8 * k + 6e-10 * k**2) + self._fresh * self._seconds

    def _explore(
        self, update: Update, request: Request, bar: float | None = None
    ) -> tuple[Subset, Slopes]:
        """Solve for the ends of promising pairs. Returns the exact slopes among those ends."""
        if (ends := self._all_ends(request.pairs)) is not None:
            return self._among(update, np.union1d(ends, request.near))
        kept, fresh = [request.near], max(self._fresh, request.wanted)
        wide = request._replace(wanted=max(_PROPOSALS, 2 * request.wanted))
        rounds = 1 if request.depth is Depth.QUICK or len(update.S) > _FEW else 2
        for scout in self._scouting(update, request) * rounds:
            edges, gains, _ = scout.propose(update, wide)
            least = gains[: request.wanted][-1:].sum() if bar is None else bar
            edges = edges[gains >= _PROMISING * least]
            # Some for the other places that seem good, and the rest for the twins of the best.
            edges = Edges.join(edges[edges.apart(fresh // 3)], edges)
            ends = np.ravel([edges.i, edges.j], "F")
            ends = ends[np.sort(np.unique(ends, return_index=True)[1])]
            new = ends[~self._known.has(ends)][:fresh]
            self._known.learn(new)
            kept.append(ends[self._known.has(ends)])
            wide = wide._replace(near=np.union1d(request.near, new[: self._fresh]))
        return self._among(update, np.concatenate(kept))

    def _among(self, update: Update, nodes: Ints) -> tuple[Subset, Slopes]:
        nodes = np.union1d(nodes, update.S)
        nodes = nodes if len(nodes) else self._known.subset.nodes[:1]
        self._learn(nodes)
        return Subset(nodes), Slopes(Table(self._known.blocks(nodes)), update.within(nodes))

    def _all_ends(self, pairs: Pairs) -> Ints | None:
        """The ends of all pairs, if there are so few left to solve for that no sketch is needed."""
        ends = np.flatnonzero(np.isfinite(pairs.floor))
        unknown = np.count_nonzero(~self._known.has(ends))
        return ends if unknown <= (_FEW if pairs.scattered else self._fresh) else None

    def _learn(self, nodes: Ints) -> None:
        if not self._known.subset.has(nodes).all():
            self._widen(nodes)
        self._known.learn(nodes)

    def _widen(self, nodes: Ints) -> None:
        """Start again on more nodes: the rows so far were not kept there."""
        self._known, self._scouts = Known(self._K, np.union1d(self._known.subset.nodes, nodes)), []

    def _scouting(self, update: Update, request: Request) -> list[scouting.Scout]:
        pairs, needed = request.pairs.origin, np.union1d(update.S, request.near)
        if self._leads is None or self._leads[0] is not pairs:
            nodes, leads = scouting.choose_scouts(
                self._sketch, self._W, update, request._replace(pairs=pairs), self._rng
            )
            self._leads, self._scouts = (pairs, leads), []
            if not self._known.subset.has(nodes).all():
                self._widen(np.union1d(nodes, needed))
        self._learn(needed)
        # Two hops are near on a grid and far on an expander, so a scattered set gets both views.
        self._scouts = self._scouts or [
            scouting.Scout(self._sketch, self._known, self._leads[1], near)
            for near in sorted({False, pairs.scattered})
        ]
        return self._scouts
