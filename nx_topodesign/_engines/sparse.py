"""This module implements the engine for large graphs, which forms no n x n array.

K is the pseudoinverse of the Laplacian. A random sketch of K and KQK proposes promising pairs.
Sparse solves then give the exact rows of K and KQK at the ends of those pairs, and every decision,
weight and gain comes from those rows. An engine that *certifies* finishes with a pass over all rows
that could matter, so that it misses no candidate.

The *slope* of a pair is −∇J there. `_model.engine.Engine` documents the public methods, and "Large
graphs" in docs/method.md describes the method.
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
from .._linalg.plan import SolverPlan
from .._linalg.rows import Across, Rounding, Rows
from .._linalg.spectral import trace
from .._linalg.spectral.determinant import LogDeterminant
from .._model.engine import Blocks, Prices, Pricing, Query
from .._model.gain import LIGHT, Gain, Ranking
from .._model.objective.full_space import count_full_space_numbers
from .._model.objective.pattern import PatternFactor
from .._model.pairs import Pairs
from .._model.update import Update
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints, thin_width
from .._support.edges import Edges, apply_price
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

# A factor whose solves have at most this relative error is as good as an inverse.
ACCURATE_FACTOR = 1e-10
_TRACE_RTOL = 0.01  # the relative tolerance of the values that a design marks as estimates
_FEW_ENDS = 300  # if an explicit list has at most this many unsolved ends, all are solved for
_LARGE_DESIGN = 300  # a design on more nodes than this is too slow to explore from twice
_MODES = 32, 64  # the smallest and the largest number of low eigenvectors in a sketch
_FRESH_NODES = 6, 12  # the smallest and the largest number of new nodes solved for at a time
_PROPOSALS = 80  # the number of pairs that the sketch is asked for
_PROMISING = 0.75  # the fraction of the threshold that a proposal's estimated gain must reach
# The number of random columns in a sketch that chooses a whole batch of nodes.
_APPROXIMATE_PROBES = 128
# Exact pricing holds this many arrays, each with n rows and a column for each node of the design.
_ARRAYS_OF_SLOPES = 10
_SLOPE = Gain(LIGHT)  # a gain that is proportional to the slope, and so ranks pairs by it


@dataclass(frozen=True)
class SparseKind:
    """This factory makes sparse engines.

    `passes` is how often the user's call would price every candidate if it certified.
    """

    options: Options
    passes: int
    solves: int  # the number of solves that each engine is likely to make
    # Edges of negligible weight that are added to every graph, to reserve entries for them in its
    # sparse factor.
    pattern_edges: sp.csr_array | None = None
    # A number of entries, and the plan for a matrix that has this many, counting the pattern edges.
    plan: tuple[int, SolverPlan] | None = None
    may_be_approximate: bool = False  # whether blocks may be approximate if a factor is expensive
    # One particular matrix, and the plan that was already made for it.
    plant_plan: tuple[sp.csr_array, SolverPlan] | None = None
    # Whether to certify on any graph that can be factored, unless the options forbid it.
    must_certify: bool = False
    inverts = False

    def __call__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints) -> "SparseEngine":
        """Make an engine for the graph with the adjacency matrix W, plus any `pattern_edges`."""
        return SparseEngine(
            W if self.pattern_edges is None else W + self.pattern_edges, Q, leaders, self
        )

    def plan_for(self, W: sp.csr_array, leaders: Ints) -> SolverPlan | None:
        """Return the plan for solving with W, or None to let the number of solves decide.

        A plan says whether to use a sparse factor or conjugate gradients.
        """
        if self.plant_plan is not None and self.plant_plan[0] is W:
            return self.plant_plan[1]
        if not self.may_be_approximate:
            # A graph with an edge that was not foreseen has another pattern, and needs its own.
            return self.plan[1] if self.plan and self.plan[0] == W.nnz else None
        approximate = SolverPlan.of(W, work.SOLVES_OF_AN_APPROXIMATE_ROUND, leaders)
        if approximate.direct or approximate.factor_seconds > work.EXPENSIVE_FACTOR:
            return approximate
        # With more solves, the plan counts the factor's cost where it had only estimated it.
        exact = SolverPlan.of(W, self.solves, leaders)
        return exact if exact.factor_seconds <= work.EXPENSIVE_FACTOR else approximate

    def for_rounds(self, W: sp.csr_array, edges: Edges, x: Floats, leaders: Ints) -> "SparseKind":
        """Return a kind for a search whose bases are W with some of these `edges`.

        A factor gives exact values of q and r on all of its own edges. So `edges` are added to its
        pattern at a negligible weight, if that costs little.
        """
        if not len(edges):
            return replace(self, may_be_approximate=not self.options.certify)
        n, weights = W.shape[0], np.append(W.data, x)
        if weights.min() < 0 or len(edges) > work.SPARSE_LIST * n:
            return self
        pattern_edges = edges.adjacency(np.full(len(edges), LIGHT * weights.min()), n)
        with contextlib.suppress(IllConditioned):
            whole = W + edges.adjacency(x, n)
            plan = SolverPlan.of(whole, self.solves, leaders)
            if plan.direct and plan.factor_seconds <= self.solves * work.substitution(n, W.nnz):
                return replace(self, pattern_edges=pattern_edges, plan=(whole.nnz, plan))
        return self

    def fits_full_space(self, n: int, m: int) -> bool:
        """Tell whether n x n arrays for m candidates fit, unless the user named this engine."""
        is_allowed = self.options.engine == "auto" and n <= work.DENSE_NODES
        return is_allowed and fits_now(count_full_space_numbers(n, m))

    def require_full_space(self, n: int, m: int) -> None:
        """Raise an error that gives the memory needed, unless n x n arrays may be formed."""
        if self.fits_full_space(n, m):
            return
        raise ValueError(
            f"A dense design over {m:,} candidates needs about "
            f"{8e-9 * count_full_space_numbers(n, m):,.1f} GB of memory in n x n arrays, which the "
            "sparse engine does not form. Raise gamma, give k, offer fewer candidates, or use "
            "engine='dense' with method='proxN' if that fits."
        )


class SparseEngine:
    """The sparse engine answers by solving with the Laplacian of a connected network."""

    name = "sparse"
    inverts = False

    def __init__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints, kind: SparseKind) -> None:
        n, options = W.shape[0], kind.options
        self._W, self._rng = W, np.random.default_rng(options.seed)
        solves = max(kind.solves, n if options.certify else 0)
        self._K = Columns.checked(W, Q, leaders, solves, options, kind.plan_for(W, leaders))
        plan, self.noise = self._K.plan, self._K.relative_noise
        self._seconds = plan.solve_seconds
        # Unless the user has decided, every candidate is priced exactly where that is quick.
        cheap = kind.passes * n * self._seconds <= work.CERTIFYING_UNASKED
        cheap |= kind.must_certify and self._K.is_factored
        self.certifies = n == 1 or (cheap if options.certify is None else options.certify)
        self._forbids_certifying = options.certify is False
        self.is_exact = self.certifies or self._K.has_quick_diagonals
        self.has_exact_trace = self.is_exact or self._K.has_quick_trace
        if options.certify:
            advice = "Leave certify out for a quick search by a sketch."
            warn_of_wait("Pricing every candidate", kind.passes * n * self._seconds, advice)
        self._has_expensive_rows = not self.is_exact and not Q.is_stored_whole
        self.is_approximate = kind.may_be_approximate and self._has_expensive_rows
        self._probes = _APPROXIMATE_PROBES if self.is_approximate else None
        self._progress = options.progress
        self._columns = ColumnCache(self._K, self.is_approximate)
        self._fresh = int(np.clip(work.FRESH_ROWS / self._seconds, *_FRESH_NODES))
        searched = min(n, work.SEARCHED_NODES)
        # Record what the steps of a search cost with this engine.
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
        # This becomes a weak reference to the approximate twin, once there is one.
        self._approximate: Callable[[], SparseEngine | None] = lambda: None
        self._cache = RowCache(self._K, np.arange(n if n == searched else 1))
        # A set of pairs, and the shortlist that was made for it.
        self._shortlist: tuple[Pairs, Edges] | None = None
        self._sketched: Sketch | None = None
        self._searches: list[proposals.SketchSearch] = []

    @cached_property
    def _modes(self) -> trace.Modes:
        """Return approximations to the lowest eigenvectors of the Laplacian."""
        count = int(np.clip(work.LOW_MODES / self._seconds, *_MODES))
        return trace.Modes.of(self._K, thin_width(self._K.n, count), self._rng)

    def _ensure_sketch(self, near: bool) -> Sketch:
        """Return the sketch of K and KQK, and build it if there is no suitable one.

        `near` asks for a sketch that is accurate for pairs whose ends are close together. Such a
        sketch serves all other pairs too.
        """
        if self._sketched is None or (near and not self._sketched.inverse.rest.size):
            diagonals = self._K.diagonals if self._uses_selected_inverse else None
            # Far pairs need only the diagonals of the random part, which are predicted from hints
            # or are known exactly. Near pairs always need random probes.
            probes = self._probes or self._modes.V.shape[1] * (1 + (near and self.is_approximate))
            probes = probes if near or diagonals is None else 0
            approximately = self.is_approximate or not near
            self._sketched = Sketch.of(
                self._K, self._modes, self._rng, diagonals, probes, approximately
            )
        return self._sketched

    @property
    def _uses_selected_inverse(self) -> bool:
        """Tell whether the sketch takes exact diagonals from the factor's selected inverse."""
        return self._K.n > work.SEARCHED_NODES and self._K.prefers_selected

    @cached_property
    def _trace(self) -> float:
        """Return tr(QK), which is an estimate unless `has_exact_trace` is set."""
        if self.has_exact_trace:
            return self._K.trace
        found = trace.estimate(self._K, self._modes, _TRACE_RTOL, self._rng, self._progress)
        return self._K.trace if found is None else found

    @property
    def log_determinant(self) -> LogDeterminant:
        return self._K.log_determinant

    def approximate(self) -> "SparseEngine":
        """Return a twin of this engine that solves approximately, or itself if solves are cheap."""
        if not self._has_expensive_rows or self.is_approximate:
            return self
        if (approximate := self._approximate()) is None:
            self.blocks(NO_NODES)  # so that the two share the trace, and its modes
            approximate, seconds = copy.copy(self), self._seconds * work.APPROXIMATE_SOLVE
            approximate.is_approximate = True
            approximate._columns = ColumnCache(self._K, approximately=True)
            approximate.tuning = self.tuning._replace(node_seconds=seconds, solve_seconds=seconds)
            approximate._exact = self
            # The reference is weak, because a cycle would keep the cached columns in memory.
            self._approximate = weakref.ref(approximate)
        return approximate

    def exact(self) -> "SparseEngine":
        """Return the exact engine that this one approximates, or else this engine itself."""
        return self._exact or self

    @property
    def diagonals(self) -> Rows:
        """Return the diagonals of K and KQK, which are the sketch's unless `is_exact` is set."""
        if self.is_exact:
            return self._K.diagonals
        return Rows(*(gram.diagonal(near=False) for gram in self._ensure_sketch(near=False)))

    def solve(self, B: Floats) -> Floats:
        return self._K.solve(B, self.is_approximate)

    def estimate_across(self, edges: Edges) -> Rows:
        """Return ξᵀKξ and ξᵀKQKξ of these edges, from the factor if it has them or the sketch."""
        if (exact := self._K.across_own(edges)) is not None:
            return exact
        return Rows(*(gram.across(edges) for gram in self._ensure_sketch(near=True)))

    def blocks(self, S: Ints) -> Blocks:
        """Return the blocks of K and KQK on S, from the cache that needs the fewest solves."""
        has_rows = len(self._cache.nodes) and not self.is_approximate
        if self._has_expensive_rows and len(S) and not has_rows and self._columns.has_room_for(S):
            return Blocks(*self._columns.blocks(S), self._trace)
        if not len(self._cache.nodes):  # nothing has been priced, so rows need not be whole
            return Blocks(*self._blocks.blocks(S), self._trace)
        self._solve_for(S)
        return Blocks(*self._cache.blocks(S), self._trace)

    def across(self, edges: Edges) -> Across:
        """Return ξᵀKQKξ and ξᵀKξ of these edges, from the sketch if exact values are too slow."""
        if self.is_exact or len(edges) <= work.EXACT_EDGES:
            return self._K.across(edges)
        r, q = (gram.across(edges) for gram in self._ensure_sketch(near=True))
        return Across(q, r, None)

    def rounding(self) -> Rounding:
        """Return the largest rounding errors of pairs among the nodes that have been solved for."""
        diagonals = self._cache.diagonals(self._cache.nodes)
        return Rounding.of(diagonals, self.noise, self._K.Q)

    def largest(
        self, update: Update, pairs: Pairs, per_cost: bool, approximately: bool = False
    ) -> float:
        """Return the largest slope of any pair, which is an estimate unless all were priced.

        With `per_cost`, each slope is divided by the pair's cost. With `approximately`, even an
        engine that certifies prices only the promising pairs.
        """
        if (
            not len(update.S)
            and (steepest := self._find_steepest_of_list(pairs, per_cost)) is not None
        ):
            return steepest
        if self.certifies and not approximately and self._find_ends_if_few(pairs) is None:
            return pricing.find_largest_slope(Slopes(self._K, update), pairs, per_cost)
        query = Query(pairs, _SLOPE, Edges.empty(), self._fresh, update.S[:0], per_cost=per_cost)
        subset, D = self._explore(update, query)
        return pricing.find_largest_slope(D, subset.pairs(pairs), per_cost)

    def _find_steepest_of_list(self, pairs: Pairs, per_cost: bool) -> float | None:
        """Return the largest slope of a sparse list of pairs in the base, from one factorization.

        Return None if that does not apply, or would be slower than solving for the rows of their
        ends. With `per_cost`, each slope is divided by the pair's cost.
        """
        K, is_sound = self._K, self._K.is_factored and self._K.error <= ACCURATE_FACTOR
        if not is_sound or self._find_ends_if_few(pairs) is not None or not pairs.is_sparse_list:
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
        """Find the pairs that violate optimality, among promising nodes before all others."""
        if (ends := self._find_ends_if_few(prices.pairs)) is not None:
            subset, D = self._build_slopes_among(update, ends)
            found = pricing.price(D, subset.prices(prices), scale, subset.inward(held), wanted)
            return found._replace(violators=subset.outward(found.violators))
        proposed = self._propose_nodes(update, prices, held, 0 if self.is_exact else wanted)
        # With exact diagonals, the row of one end is enough to price a pair.
        if self.is_exact:
            subset, D = self._build_searched_slopes(update, prices)
        else:
            subset, D = self._build_slopes_among(update, proposed := self._cache.nodes)
        at = subset.places(proposed)
        found = pricing.price(D, subset.prices(prices), scale, subset.inward(held), wanted, at)
        if self.certifies and found.residual <= tol:
            return pricing.price(self._build_all_slopes(update), prices, scale, held, wanted)
        return found._replace(violators=subset.outward(found.violators))

    def price_nodes(self, update: Update, prices: Prices, scale: float) -> Iterator[Pricing]:
        """Yield the violations at the update's own nodes, and then those at other nodes."""
        if self.certifies:
            yield from pricing.price_nodes(self._build_all_slopes(update), prices, scale, update.S)
            return
        subset, D = self._build_searched_slopes(update, prices)

        def price_at(nodes: Ints) -> Pricing:
            """Price the pairs from these nodes to the nodes that the sketch searches."""
            found = next(pricing.price_nodes(D, subset.prices(prices), scale, subset.places(nodes)))
            return found._replace(violators=subset.outward(found.violators))

        yield (near := price_at(update.S))
        proposed = self._propose_nodes(update, prices, Edges.empty())
        yield near.joined_with(price_at(np.setdiff1d(proposed, update.S)))

    def price_if_affordable(self, update: Update, prices: Prices) -> Pricing | None:
        """Price every pair exactly, or return None if that takes too much time or memory."""

        def is_affordable(rows: int) -> bool:
            """Tell whether there is time to price the pairs of this many nodes exactly."""
            seconds = work.exact_pricing(self._K.n, len(update.S), rows, self._seconds)
            return seconds <= work.LAST_PRICING

        has_room = fits_now(_ARRAYS_OF_SLOPES * self._K.n * len(update.S))
        if self._forbids_certifying or not has_room or not is_affordable(len(update.S)):
            return None
        D = self._build_all_slopes(update)
        if not is_affordable(len(D.suspects(apply_price(prices.pairs.floor, prices.gamma)))):
            return None
        return pricing.price(D, prices, 0.0, Edges.empty(), wanted=1)

    def _propose_nodes(self, update: Update, prices: Prices, held: Edges, wanted: int = 0) -> Ints:
        """Return the update's nodes, and those at which the sketch expects a violator.

        The sketch is asked for at least the `wanted` number of pairs.
        """
        near = self._rng.permutation(update.S)[: _PROPOSALS // 3]
        query = Query(prices.pairs, _SLOPE, held, max(wanted, self._fresh), near, per_cost=True)
        return self._explore(update, query, threshold=prices.gamma * LIGHT)[0].nodes

    def _build_searched_slopes(self, update: Update, prices: Prices) -> tuple[NodeSubset, Slopes]:
        """Return the nodes that the sketch searches, and the slopes among them.

        The rows of K and KQK are exact, but the diagonals at unsolved nodes are estimates unless
        `is_exact` is set.
        """
        query = Query(prices.pairs, _SLOPE, Edges.empty(), self._fresh, NO_NODES, per_cost=True)
        search, subset = self._prepare_searches(update, query)[0], self._cache.subset
        diagonals = Rows(*(d[subset.nodes] for d in self.diagonals)) if self.is_exact else None
        source = self._cache.as_source(diagonals or search.diagonals)
        return subset, Slopes(source, update.within(subset.nodes))

    def _build_all_slopes(self, update: Update) -> Slopes:
        """Return the exact slopes of all pairs, from the cache's rows if those are whole."""
        is_whole = len(self._cache.subset.nodes) == self._K.n
        return Slopes(self._cache.as_source(self.diagonals) if is_whole else self._K, update)

    def rank(self, update: Update, query: Query) -> Ranking:
        """Return the best pairs that the sketch leads to, or of all if the engine certifies."""
        self._solve_for(query.near)
        subset, D = self._explore(update, query)
        found = ranking.rank(D, subset.query(query))
        found = found._replace(edges=subset.outward(found.edges))
        if self.certifies and self._find_ends_if_few(query.pairs) is None:
            return ranking.complete(Slopes(self._K, update), found, query)
        return found

    def _explore(
        self, update: Update, query: Query, threshold: float | None = None
    ) -> tuple[NodeSubset, Slopes]:
        """Solve for the ends of promising pairs, and return those nodes and their exact slopes.

        A pair is promising if its estimated gain is near the `threshold` or above it. By default,
        the threshold is the estimated gain of the last pair that the query wants.
        """
        if (ends := self._find_ends_if_few(query.pairs)) is not None:
            return self._build_slopes_among(update, np.union1d(ends, query.near))
        kept, fresh = [query.near], max(self._fresh, query.wanted)
        wide = query._replace(wanted=max(_PROPOSALS, 2 * query.wanted))
        # A second round corrects the sketch's errors on the diagonal, if it has any.
        rounds = 1 if len(update.S) > _LARGE_DESIGN or self._uses_selected_inverse else 2
        for search in self._prepare_searches(update, query) * rounds:
            edges, gains = search.propose(update, wide)
            last_wanted = gains[: query.wanted][-1] if len(gains) else 0.0
            edges = edges[gains >= _PROMISING * (last_wanted if threshold is None else threshold)]
            # Spend some solves on disjoint pairs, which cover other promising parts of the graph,
            # and the rest on the best pairs, which tend to be nearly alike.
            ends = Edges.join(edges[edges.disjoint(fresh // 3)], edges).ends_in_order()
            new = ends[~self._cache.has(ends)][:fresh]
            self._cache.solve_for(new)
            kept.append(ends[self._cache.has(ends)])
            wide = wide._replace(near=np.union1d(query.near, new[: self._fresh]))
        return self._build_slopes_among(update, np.concatenate(kept))

    def _build_slopes_among(self, update: Update, nodes: Ints) -> tuple[NodeSubset, Slopes]:
        """Return the union of `nodes` and the update's nodes, and the exact slopes among them."""
        nodes = np.union1d(nodes, update.S)
        nodes = nodes if len(nodes) else self._cache.subset.nodes[:1]
        self._solve_for(nodes)
        return NodeSubset(nodes), Slopes(
            BlockTable(self._cache.blocks(nodes)), update.within(nodes)
        )

    def _find_ends_if_few(self, pairs: Pairs) -> Ints | None:
        """Return the ends of all pairs if so few are unsolved that no sketch is needed.

        Return None if too many of them have no rows in the cache yet.
        """
        unknown = np.count_nonzero(~self._cache.has(pairs.ends))
        most = _FEW_ENDS if pairs.is_explicit_list else self._fresh
        return pairs.ends if unknown <= most else None

    def _solve_for(self, nodes: Ints) -> None:
        """Make sure that the row cache has the rows of these nodes."""
        if not self._cache.subset.has(nodes).all():
            self._widen(nodes)
        self._cache.solve_for(nodes)

    def _widen(self, nodes: Ints) -> None:
        """Replace the row cache with an empty one whose columns also include these nodes.

        The cached rows cannot be kept, because they have no entries at the new nodes.
        """
        self._cache = RowCache(self._K, np.union1d(self._cache.subset.nodes, nodes))
        self._searches = []

    def _prepare_searches(self, update: Update, query: Query) -> list[proposals.SketchSearch]:
        """Return the searches of the sketch that suit the query's candidates.

        They are built once for each set of candidates.
        """
        pairs, needed = query.pairs.origin, np.union1d(update.S, query.near)
        sketch = self._ensure_sketch(near=pairs.is_explicit_list)
        if self._shortlist is None or self._shortlist[0] is not pairs:
            nodes, shortlist = proposals.choose_nodes(
                sketch, self._W, update, query._replace(pairs=pairs), self._rng
            )
            self._shortlist, self._searches = (pairs, shortlist), []
            if not self._cache.subset.has(nodes).all():
                self._widen(np.union1d(nodes, needed))
        self._solve_for(needed)
        # Nodes two hops apart are near on a grid and far on an expander, so an explicit list is
        # searched under both assumptions.
        self._searches = self._searches or [
            proposals.SketchSearch(sketch, self._cache, self._shortlist[1], near)
            for near in sorted({False, pairs.is_explicit_list})
        ]
        return self._searches
