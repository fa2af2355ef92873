"""The engine for large graphs, which forms no n x n array.

A sketch proposes pairs. Their ends get exact rows, and every decision, weight and gain comes from
those. Where the engine certifies, a pass over all rows that could matter has the last word.
"""

import contextlib
import copy
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from .._linalg.columns import Columns
from .._linalg.forms import QuadraticForm
from .._linalg.laplacian import IllConditioned
from .._linalg.plan import Plan
from .._linalg.rows import Across, Rounding, Rows
from .._linalg.spectral import trace
from .._linalg.spectral.determinant import LogDeterminant
from .._model.engine import Blocks, Prices, Pricing, Query
from .._model.gain import LIGHT, Gain, Ranking
from .._model.objective.full_space import full_space_numbers
from .._model.objective.pattern import PatternFactor
from .._model.pairs import Pairs
from .._model.update import Update
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints, thin_width
from .._support.edges import Edges, priced
from .._support.memory import fits_now
from .._support.options import Options
from .._support.warning import warn_of_wait
from .._support.work import Tuning
from . import pricing, proposals, ranking
from .block_cache import BlockCache
from .column_cache import ColumnCache
from .node_subset import BlockTable, NodeSubset
from .row_cache import RowCache
from .sketch import Sketch
from .slopes import Slopes

ACCURATE_FACTOR = 1e-10  # the error of its solves up to which a factor is as good as an inverse
_TRACE_RTOL = 0.01  # of the figures that a design marks as estimates
_FEW = 300  # nodes that are simply all solved for, if the candidates end at no others
_MODES = 32, 64  # the fewest and the most
_FRESH_NODES = 6, 12  # that are solved for at a time: the fewest and the most
_PROPOSALS = 80  # pairs that the sketch is asked for
_PROMISING = 0.75  # the share of the bar that a proposal must seem to reach
_APPROXIMATE_PROBES = 128  # of a sketch that chooses a whole batch of nodes
_ARRAYS_OF_SLOPES = 10  # of n rows each, with a column for each node of a design
_SLOPE = Gain(LIGHT)


@dataclass(frozen=True)
class SparseKind:
    """Makes sparse engines. `passes` is how often the call would price every candidate."""

    options: Options
    passes: int
    solves: int  # that each engine is likely to make
    pattern_edges: sp.csr_array | None = None  # edges too faint to count, that every graph gets
    plan: tuple[int, Plan] | None = None  # for a graph of so many entries, with those
    may_be_approximate: bool = False  # in its blocks, where a factor is dear
    plant_plan: tuple[sp.csr_array, Plan] | None = None  # a plan that is ready for that one matrix
    must_certify: bool = False  # on any graph that can be factored, unless the options forbid it
    inverts = False

    def __call__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints) -> "SparseEngine":
        return SparseEngine(
            W if self.pattern_edges is None else W + self.pattern_edges, Q, leaders, self
        )

    def plan_for(self, W: sp.csr_array, leaders: Ints) -> Plan | None:
        """None leaves it to the number of solves."""
        if self.plant_plan is not None and self.plant_plan[0] is W:
            return self.plant_plan[1]
        if not self.may_be_approximate:
            # A graph with an edge that was not foreseen has another pattern, and needs its own.
            return self.plan[1] if self.plan and self.plan[0] == W.nnz else None
        approximate = Plan.of(W, work.SOLVES_OF_A_APPROXIMATE_ROUND, leaders)
        if approximate.direct or approximate.factor_seconds > work.EXPENSIVE_FACTOR:
            return approximate
        exact = Plan.of(W, self.solves, leaders)  # which counts the factor, where that was a guess
        return exact if exact.factor_seconds <= work.EXPENSIVE_FACTOR else approximate

    def for_rounds(self, W: sp.csr_array, edges: Edges, x: Floats, leaders: Ints) -> "SparseKind":
        """A factor has exact figures for all its edges, so these join it if that costs little."""
        if not len(edges):
            return replace(self, may_be_approximate=not self.options.certify)
        n, weights = W.shape[0], np.append(W.data, x)
        if weights.min() < 0 or len(edges) > work.SPARSE_LIST * n:
            return self
        pattern_edges = edges.adjacency(np.full(len(edges), LIGHT * weights.min()), n)
        with contextlib.suppress(IllConditioned):
            whole = W + edges.adjacency(x, n)
            plan = Plan.of(whole, self.solves, leaders)
            if plan.direct and plan.factor_seconds <= self.solves * work.substitution(n, W.nnz):
                return replace(self, pattern_edges=pattern_edges, plan=(whole.nnz, plan))
        return self

    def fits_full_space(self, n: int, m: int) -> bool:
        is_allowed = self.options.engine == "auto" and n <= work.DENSE_NODES
        return is_allowed and fits_now(full_space_numbers(n, m))

    def require_full_space(self, n: int, m: int) -> None:
        if self.fits_full_space(n, m):
            return
        raise ValueError(
            f"A dense design over {m:,} candidates needs about "
            f"{8e-9 * full_space_numbers(n, m):,.1f} GB of memory in n x n arrays, which the "
            "sparse engine does not form. Raise gamma, give k, offer fewer candidates, or use "
            "engine='dense' with method='proxN' if that fits."
        )


class SparseEngine:
    """Serves the solvers from solves with the Laplacian of a connected network."""

    name = "sparse"
    inverts = False

    def __init__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints, kind: SparseKind) -> None:
        n, options = W.shape[0], kind.options
        self._W, self._rng = W, np.random.default_rng(options.seed)
        solves = max(kind.solves, n if options.certify else 0)
        self._K = Columns.checked(W, Q, leaders, solves, options, kind.plan_for(W, leaders))
        plan, self.noise = self._K.plan, self._K.relative_noise
        self._seconds = plan.solve_seconds
        cheap = kind.passes * n * self._seconds <= work.CERTIFYING_UNASKED
        cheap |= kind.must_certify and self._K.is_factored
        self.certifies = n == 1 or (cheap if options.certify is None else options.certify)
        self._forbids_certifying = options.certify is False
        self.is_exact = self.certifies or self._K.is_factored
        self.has_exact_trace = self.is_exact or self._K.has_quick_trace
        if options.certify:
            advice = "Leave certify out for a quick search by a sketch."
            warn_of_wait("Pricing every candidate", kind.passes * n * self._seconds, advice)
        self._has_expensive_rows = not self.is_exact and not Q.is_stored_whole
        self.is_approximate = kind.may_be_approximate and self._has_expensive_rows
        self._probes, self._progress = (
            _APPROXIMATE_PROBES if self.is_approximate else None,
            options.progress,
        )
        self._columns = ColumnCache(self._K, self.is_approximate)
        self._fresh = int(np.clip(work.FRESH_ROWS / self._seconds, *_FRESH_NODES))
        searched = min(n, work.SEARCHED_NODES)
        exact_node = work.PARTIAL_SOLVE if plan.direct else 2
        self.tuning = Tuning(
            plan.direct * plan.factor_seconds + work.SOLVES_OF_A_DESIGN * self._seconds,
            node_seconds=self._seconds
            * (work.APPROXIMATE_SOLVE if self.is_approximate else exact_node),
            solve_seconds=self._seconds * (work.APPROXIMATE_SOLVE if self.is_approximate else 1),
            is_factored=self.is_exact,
        )
        self._blocks = BlockCache(self._K)
        self._exact: SparseEngine | None = None
        self._approximate: Callable[[], SparseEngine | None] = type(None)
        self._cache = RowCache(self._K, np.arange(n if n == searched else 1))
        self._shortlist: tuple[Pairs, Edges] | None = None  # with the set that it was made for
        self._sketched: Sketch | None = None
        self._searches: list[proposals.SketchSearch] = []

    @cached_property
    def _modes(self) -> trace.Modes:
        count = int(np.clip(work.LOW_MODES / self._seconds, *_MODES))
        return trace.Modes.of(self._K, thin_width(self._K.n, count), self._rng)

    def _sketch(self, near: bool) -> Sketch:
        """One that serves pairs which are `near` serves all."""
        if self._sketched is None or (near and not self._sketched.inverse.rest.size):
            diagonals = self._K.diagonals if self._selects else None
            # Only the diagonals can be told from hints, or be known exactly.
            probes = self._probes or self._modes.V.shape[1] * (1 + (near and self.is_approximate))
            probes, approximately = (
                probes * (near or diagonals is None),
                self.is_approximate or not near,
            )
            self._sketched = Sketch.of(
                self._K, self._modes, self._rng, diagonals, probes, approximately
            )
        return self._sketched

    @property
    def _selects(self) -> bool:
        return self._K.n > work.SEARCHED_NODES and self._K.prefers_selected

    @cached_property
    def _trace(self) -> float:
        if self.has_exact_trace:
            return self._K.trace
        found = trace.estimate(self._K, self._modes, _TRACE_RTOL, self._rng, self._progress)
        return self._K.trace if found is None else found

    @property
    def log_determinant(self) -> LogDeterminant:
        return self._K.log_determinant

    def approximate(self) -> "SparseEngine":
        if not self._has_expensive_rows or self.is_approximate:
            return self
        if (approximate := self._approximate()) is None:
            self.blocks(NO_NODES)  # so that the two share the trace, and its modes
            approximate, seconds = copy.copy(self), self._seconds * work.APPROXIMATE_SOLVE
            approximate.is_approximate, approximate._columns = (
                True,
                ColumnCache(self._K, approximately=True),
            )
            approximate.tuning = self.tuning._replace(node_seconds=seconds, solve_seconds=seconds)
            approximate._exact = self
            self._approximate = weakref.ref(approximate)  # a cycle would keep its columns in memory
        return approximate

    def exact(self) -> "SparseEngine":
        return self._exact or self

    @property
    def diagonals(self) -> Rows:
        if self.is_exact:
            return self._K.diagonals
        return Rows(*(gram.diagonal(near=False) for gram in self._sketch(near=False)))

    def solve(self, B: Floats) -> Floats:
        return self._K.solve(B, self.is_approximate)

    def estimate_across(self, edges: Edges) -> Rows:
        if (exact := self._K.across_own(edges)) is not None:
            return exact
        return Rows(*(gram.across(edges) for gram in self._sketch(near=True)))

    def blocks(self, S: Ints) -> Blocks:
        has_rows = len(self._cache.nodes) and not self.is_approximate
        if self._has_expensive_rows and len(S) and not has_rows and self._columns.has_room_for(S):
            return Blocks(*self._columns.blocks(S), self._trace)
        if not len(self._cache.nodes):  # nothing has been priced, so rows need not be whole
            return Blocks(*self._blocks.blocks(S), self._trace)
        self._solve_for(S)
        return Blocks(*self._cache.blocks(S), self._trace)

    def across(self, edges: Edges) -> Across:
        if self.is_exact or len(edges) <= work.EXACT_EDGES:
            return self._K.across(edges)
        r, q = (gram.across(edges) for gram in self._sketch(near=True))
        return Across(q, r, None)

    def rounding(self) -> Rounding:
        diagonals = self._cache.diagonals(self._cache.nodes)
        return Rounding.of(diagonals, self.noise, self._K.Q)

    def largest(
        self, update: Update, pairs: Pairs, per_cost: bool, approximately: bool = False
    ) -> float:
        if not len(update.S) and (steepest := self._steepest_of_list(pairs, per_cost)) is not None:
            return steepest
        if self.certifies and not approximately and self._all_ends(pairs) is None:
            return pricing.largest(Slopes(self._K, update), pairs, per_cost)
        query = Query(pairs, _SLOPE, Edges.empty(), self._fresh, update.S[:0], per_cost=per_cost)
        subset, D = self._explore(update, query)
        return pricing.largest(D, subset.pairs(pairs), per_cost)

    def _steepest_of_list(self, pairs: Pairs, per_cost: bool) -> float | None:
        """Find the steepest slope in the base by one factor, if that is quicker than by rows."""
        K, is_sound = self._K, self._K.is_factored and self._K.error <= ACCURATE_FACTOR
        if not is_sound or self._all_ends(pairs) is not None or not pairs.is_sparse_list:
            return None
        edges, no_effort = pairs.listed(), QuadraticForm.uniform(0, K.n)
        by_rows = len(pairs.ends) * self._seconds
        if not (
            factor := PatternFactor.if_affordable(K.W, edges, K.Q, no_effort, K.ground, by_rows)
        ):
            return None
        q = factor.evaluate(np.zeros(len(edges))).q
        return float((q / edges.cost if per_cost else q).max(initial=0))

    def price(
        self, update: Update, prices: Prices, scale: float, held: Edges, wanted: int, tol: float
    ) -> Pricing:
        if (ends := self._all_ends(prices.pairs)) is not None:
            subset, D = self._among(update, ends)
            found = pricing.price(D, subset.prices(prices), scale, subset.inward(held), wanted)
            return found._replace(violators=subset.outward(found.violators))
        proposed = self._propose_nodes(update, prices, held, 0 if self.is_exact else wanted)
        # With exact diagonals, the row of one end is enough to price a pair.
        if self.is_exact:
            subset, D = self._on_searched_nodes(update, prices)
        else:
            subset, D = self._among(update, proposed := self._cache.nodes)
        at = subset.places(proposed)
        found = pricing.price(D, subset.prices(prices), scale, subset.inward(held), wanted, at)
        if self.certifies and found.residual <= tol:
            return pricing.price(self._on_all_nodes(update), prices, scale, held, wanted)
        return found._replace(violators=subset.outward(found.violators))

    def price_nodes(self, update: Update, prices: Prices, scale: float) -> Iterator[Pricing]:
        if self.certifies:
            yield from pricing.price_nodes(self._on_all_nodes(update), prices, scale, update.S)
            return
        subset, D = self._on_searched_nodes(update, prices)

        def price_at(nodes: Ints) -> Pricing:
            found = next(pricing.price_nodes(D, subset.prices(prices), scale, subset.places(nodes)))
            return found._replace(violators=subset.outward(found.violators))

        yield (near := price_at(update.S))
        proposed = self._propose_nodes(update, prices, Edges.empty())
        yield near.joined_with(price_at(np.setdiff1d(proposed, update.S)))

    def price_if_affordable(self, update: Update, prices: Prices) -> Pricing | None:
        def is_affordable(rows: int) -> bool:
            seconds = work.exact_pricing(self._K.n, len(update.S), rows, self._seconds)
            return seconds <= work.LAST_PRICING

        has_room = fits_now(_ARRAYS_OF_SLOPES * self._K.n * len(update.S))
        if self._forbids_certifying or not has_room or not is_affordable(len(update.S)):
            return None
        D = self._on_all_nodes(update)
        if not is_affordable(len(D.suspects(priced(prices.pairs.floor, prices.gamma)))):
            return None
        return pricing.price(D, prices, 0.0, Edges.empty(), wanted=1)

    def _propose_nodes(self, update: Update, prices: Prices, held: Edges, wanted: int = 0) -> Ints:
        """Return the update's nodes, and those at which the sketch expects a price to be broken."""
        near = self._rng.permutation(update.S)[: _PROPOSALS // 3]
        query = Query(prices.pairs, _SLOPE, held, max(wanted, self._fresh), near, per_cost=True)
        return self._explore(update, query, bar=prices.gamma * LIGHT)[0].nodes

    def _on_searched_nodes(self, update: Update, prices: Prices) -> tuple[NodeSubset, Slopes]:
        """Return the nodes that the sketch searches, and the slopes from solved nodes to those."""
        query = Query(prices.pairs, _SLOPE, Edges.empty(), self._fresh, NO_NODES, per_cost=True)
        search, subset = self._sketch_searches(update, query)[0], self._cache.subset
        diagonals = Rows(*(d[subset.nodes] for d in self.diagonals)) if self.is_exact else None
        source = self._cache.as_source(diagonals or search.diagonals)
        return subset, Slopes(source, update.within(subset.nodes))

    def _on_all_nodes(self, update: Update) -> Slopes:
        """Return the exact slopes of all pairs, from the cache's rows if those are whole."""
        is_whole = len(self._cache.subset.nodes) == self._K.n
        return Slopes(self._cache.as_source(self.diagonals) if is_whole else self._K, update)

    def rank(self, update: Update, query: Query) -> Ranking:
        self._solve_for(query.near)
        subset, D = self._explore(update, query)
        found = ranking.rank(D, subset.query(query))
        found = found._replace(edges=subset.outward(found.edges))
        if self.certifies and self._all_ends(query.pairs) is None:
            return ranking.complete(Slopes(self._K, update), found, query)
        return found

    def _explore(
        self, update: Update, query: Query, bar: float | None = None
    ) -> tuple[NodeSubset, Slopes]:
        """Solve for the ends of promising pairs. Returns the exact slopes among those ends.

        A pair is promising if it seems near the `bar`, or else near the last of those wanted.
        """
        if (ends := self._all_ends(query.pairs)) is not None:
            return self._among(update, np.union1d(ends, query.near))
        kept, fresh = [query.near], max(self._fresh, query.wanted)
        wide = query._replace(wanted=max(_PROPOSALS, 2 * query.wanted))
        # A second round mends the sketch's errors on the diagonal, where it has any.
        rounds = 1 if len(update.S) > _FEW or self._selects else 2
        for search in self._sketch_searches(update, query) * rounds:
            edges, gains = search.propose(update, wide)
            last_wanted = gains[: query.wanted][-1] if len(gains) else 0.0
            edges = edges[gains >= _PROMISING * (last_wanted if bar is None else bar)]
            # Some for the other places that seem good, and the rest for the twins of the best.
            ends = Edges.join(edges[edges.disjoint(fresh // 3)], edges).ends_in_order()
            new = ends[~self._cache.has(ends)][:fresh]
            self._cache.solve_for(new)
            kept.append(ends[self._cache.has(ends)])
            wide = wide._replace(near=np.union1d(query.near, new[: self._fresh]))
        return self._among(update, np.concatenate(kept))

    def _among(self, update: Update, nodes: Ints) -> tuple[NodeSubset, Slopes]:
        """The exact slopes among these nodes and those of the update."""
        nodes = np.union1d(nodes, update.S)
        nodes = nodes if len(nodes) else self._cache.subset.nodes[:1]
        self._solve_for(nodes)
        return NodeSubset(nodes), Slopes(
            BlockTable(self._cache.blocks(nodes)), update.within(nodes)
        )

    def _all_ends(self, pairs: Pairs) -> Ints | None:
        """The ends of all pairs, if there are so few left to solve for that no sketch is needed."""
        unknown = np.count_nonzero(~self._cache.has(pairs.ends))
        return pairs.ends if unknown <= (_FEW if pairs.is_explicit_list else self._fresh) else None

    def _solve_for(self, nodes: Ints) -> None:
        if not self._cache.subset.has(nodes).all():
            self._widen(nodes)
        self._cache.solve_for(nodes)

    def _widen(self, nodes: Ints) -> None:
        """Start again on more nodes: the rows so far were not kept there."""
        self._cache = RowCache(self._K, np.union1d(self._cache.subset.nodes, nodes))
        self._searches = []

    def _sketch_searches(self, update: Update, query: Query) -> list[proposals.SketchSearch]:
        """The views of the sketch that suit these candidates, made once for each set."""
        pairs, needed = query.pairs.origin, np.union1d(update.S, query.near)
        sketch = self._sketch(near=pairs.is_explicit_list)
        if self._shortlist is None or self._shortlist[0] is not pairs:
            nodes, shortlist = proposals.choose_nodes(
                sketch, self._W, update, query._replace(pairs=pairs), self._rng
            )
            self._shortlist, self._searches = (pairs, shortlist), []
            if not self._cache.subset.has(nodes).all():
                self._widen(np.union1d(nodes, needed))
        self._solve_for(needed)
        # Two hops are near on a grid and far on an expander, so a scattered set gets both views.
        self._searches = self._searches or [
            proposals.SketchSearch(sketch, self._cache, self._shortlist[1], near)
            for near in sorted({False, pairs.is_explicit_list})
        ]
        return self._searches
