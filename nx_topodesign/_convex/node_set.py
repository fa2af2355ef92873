"""This module solves on all candidates among a working set of nodes, which it grows in rounds.

A solution with very many light edges often touches few nodes. Each round takes its steps on the
graph that is Kron-reduced to the set, and then prices the other nodes. Once the set holds most
nodes, it becomes the whole graph. See "A working set of nodes" in docs/method.md.

A `margin` is a multiple of the target gap, at which a design counts as proven.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from .._model.engine import Pricing
from .._model.iterate import Iterate
from .._model.objective.approximate import ApproximateSpace
from .._model.objective.certificate import Certificate, certify
from .._model.objective.full_space import FullSpace, require_memory_for_pairs
from .._model.objective.kron import reduce_to_nodes
from .._model.objective.low_rank import LowRankPoint, LowRankSpace
from .._model.objective.point import Point, Space
from .._model.problem import Problem
from .._support import work
from .._support.arrays import Floats, Ints
from .all_at_once import choose_first_point, evaluate_start, iterate_approximately, iterate_until
from .budget import adopt_implied_price
from .methods import Stepper
from .run import ALL_INSIDE, Run
from .solution import ConvexSolution

_LOOSE = 0.05  # a round is solved to this fraction of the gap that the last round left
_TIGHTEST = 0.9  # no round is solved more tightly than this fraction of the target gap
# If the set holds this fraction of the nodes, a step on all nodes takes under twice as long.
_MOST = 0.8
_FEWEST_NEW = 200  # a round may always add this many nodes
# After this many rounds that lower neither the objective nor the gap, rounding is taken to be the
# cause.
_PATIENCE = 2


def solve_on_node_sets(
    run: Run, problem: Problem, state: Iterate, nodes: Ints, stepper: Stepper, stops_at_gap: bool
) -> ConvexSolution:
    """Solve from `state` until the run's goal is met, with `nodes` as the first working set.

    With `stops_at_gap`, a proven gap is enough, and the steps begin in single precision.
    """
    rng, nodes = np.random.default_rng(0), np.union1d(nodes, state.edges.compact()[0])
    margin, best, idle_rounds = _LOOSE / run.proven_share, (math.inf, math.inf), 0
    while True:
        nodes = widen_if_most(problem, nodes)
        if len(nodes) == problem.network.n and _fits_whole_graph(problem):
            return solve_on_all_nodes(run, problem, state, stepper, stops_at_gap)
        has_all = len(nodes) >= len(problem.pairs.ends)
        margin = 1.0 if has_all else margin
        problem, state, point = _solve_among(
            run, problem, state, nodes, stepper, stops_at_gap, margin
        )
        is_last = run.steps_left <= 0 or idle_rounds == _PATIENCE
        outside, scale = (ALL_INSIDE, point.pull) if has_all else _price(run, state, point, is_last)
        verdict = run.record(point, scale, outside)
        # A budget's price keeps moving, so only J can be compared between its rounds.
        value = point.J if problem.budget else point.objective
        state, figures = state.drop_unused_edges(), (value, verdict.gap_so_far or verdict.residual)
        has_improved = figures[0] < best[0] - point.rounding or figures[1] < best[1] / 2
        best, idle_rounds = (figures, 0) if has_improved else (best, idle_rounds + 1)

        is_done = is_last or run.accepts(point, verdict)
        is_done |= stops_at_gap and run.is_close(point, verdict)
        nodes = nodes if has_all else _choose_next_nodes(problem, state, outside, rng)
        next_round = work.round_on_nodes(problem.network.n, len(nodes))
        next_round += run.seconds_for_rows(state.engine, nodes)
        stopped_early = not is_done and run.is_beyond_sketch(state.engine, next_round)
        if is_done or stopped_early or not run.meter.allows(0):
            solution = run.solution(state, point, verdict)
            is_unproven = not (state.engine.certifies or solution.accepted or solution.exhausted)
            is_unproven &= not verdict.exact
            return replace(solution, stopped_early=stopped_early or is_unproven)
        margin = max(_TIGHTEST, _LOOSE * min(run.gap_in_margins(point, verdict), margin / _LOOSE))


def solve_on_all_nodes(
    run: Run, problem: Problem, state: Iterate, stepper: Stepper, stops_at_gap: bool
) -> ConvexSolution:
    """Solve on all candidates at once, with one n x n inverse for each point.

    With `stops_at_gap`, the solve ends as soon as its gap is small enough, even if the residual
    does not yet meet the tolerance.
    """
    problem.network.kind.require_full_space(problem.network.n, len(problem.pairs))
    state = state.spread(problem.pairs.listed())
    point = _choose_start(run, FullSpace(problem, state.edges), state.x, stops_at_gap, 1.0)

    def should_stop(point: Point, verdict: Certificate) -> bool:
        """Tell whether no work is left, or a small gap will do and has been reached."""
        return not run.meter.allows(0) or (stops_at_gap and run.is_close(point, verdict))

    point, verdict = iterate_until(run, point, stepper, should_stop)
    return run.solution(replace(state, x=point.x).drop_unused_edges(), point, verdict)


def widen_if_most(problem: Problem, nodes: Ints) -> Ints:
    """Return all nodes, or all that have a candidate, if using only `nodes` would save little.

    Otherwise `nodes` is returned unchanged.
    """
    for everyone in (np.arange(problem.network.n), problem.pairs.ends):
        is_most = len(nodes) > _MOST * len(everyone) or len(everyone) <= work.ALWAYS_ALL_NODES
        if is_most and (everyone is problem.pairs.ends or _fits_whole_graph(problem)):
            return everyone
    return nodes


def _fits_whole_graph(problem: Problem) -> bool:
    """Tell whether a solve on all candidates at once, with n x n arrays, is allowed and fits."""
    return problem.network.kind.fits_full_space(problem.network.n, len(problem.pairs))


def _solve_among(
    run: Run,
    problem: Problem,
    state: Iterate,
    nodes: Ints,
    stepper: Stepper,
    stops_at_gap: bool,
    margin: float,
) -> tuple[Problem, Iterate, LowRankPoint]:
    """Solve on the candidates among these nodes, until the gap is `margin` times the target gap.

    With a margin of at most 1 and without `stops_at_gap`, the solve goes on to the tolerance while
    its allowance lasts. Return the problem, whose price a budget may have moved, with the new state
    and its point.
    """
    require_memory_for_pairs(len(nodes), min(len(nodes) ** 2 // 2, len(problem.pairs)))
    run.count_rows(state.engine, nodes)
    state, first_round = state.spread(problem.pairs.among(nodes)), len(run.history)
    space = LowRankSpace(problem, state.engine, state.edges, state.base)
    point = _choose_start(run, space, state.x, stops_at_gap, margin)

    def should_stop(point: Point, verdict: Certificate) -> bool:
        """Tell whether no work is left, or this round may end at a gap and has reached it."""
        is_early = stops_at_gap or margin > 1 or run.settles_for_a_gap
        return not run.meter.allows(0) or (is_early and run.is_close(point, verdict, margin))

    point = iterate_until(run, point, stepper, should_stop)[0]
    del run.history[first_round:]  # those certificates covered only these nodes
    problem, state = point.space.problem, replace(state, x=point.x)
    if point.drifted:
        state = state.drop_unused_edges().rebased(problem)
        point = state.point(problem)
    assert isinstance(point, LowRankPoint)
    return problem, state, point


def _choose_start(run: Run, space: Space, x: Floats, approximately: bool, margin: float) -> Point:
    """Return the point at x, or with `approximately` a better one that is found from x.

    The better point comes from L-BFGS steps in single precision, where those are accurate enough.
    """
    if not approximately or run.steps_left <= 0:
        point = evaluate_start(run, space, x)
        return adopt_implied_price(point) if approximately else point
    with contextlib.suppress(np.linalg.LinAlgError):
        reduced = reduce_to_nodes(space) if isinstance(space, LowRankSpace) else space.problem
        approximate = iterate_approximately(run, ApproximateSpace(reduced, space.local), x, margin)
        if approximate is not None:
            point = evaluate_start(
                run, space.at_price(approximate.space.problem.gamma), approximate.x
            )
            # If the exact and the approximate J disagree, the reduction has lost too many digits.
            if reduced is space.problem or math.isclose(point.J, approximate.J, rel_tol=_LOOSE):
                return adopt_implied_price(point)
    return choose_first_point(run, space, x)


def _price(run: Run, state: Iterate, point: LowRankPoint, is_last: bool) -> tuple[Pricing, float]:
    """Price the candidates outside the working set of nodes.

    Candidates with one end in the set are cheap to price, and show nearly every violation. The
    others are priced only once the first kind leaves a small enough gap, or if the round `is_last`.
    An explicit list is always priced in full.

    Return the pricing, and the scale against which candidates with a price of zero are measured.
    """
    problem, engine, update = point.space.problem, state.engine, point.update()
    scale = max(point.pull, point.noise) if problem.has_zero_prices else 0.0
    for outside in engine.price_nodes(update, problem.prices, scale):
        run.meter.add(work.pricing(problem.network.n, len(update.S)))
        verdict = certify(point, scale, outside)
        is_settled = verdict.meets(run.goal.residual) or run.is_close(point, verdict)
        if not (is_settled or is_last or problem.pairs.is_explicit_list):
            break
    return outside, scale


def _choose_next_nodes(
    problem: Problem, state: Iterate, outside: Pricing, rng: np.random.Generator
) -> Ints:
    """Return the next working set: the nodes in use, and some ends of violating candidates.

    The worst violators lie side by side, and adding a few of them would satisfy the rest. So the
    new nodes are a random sample, in which the ends of worse violators are likelier.
    """
    used, violators = state.edges.compact()[0], outside.violators
    violators = violators[~(np.isin(violators.i, used) & np.isin(violators.j, used))]
    rank = np.arange(1, len(violators) + 1)
    violating = violators[np.argsort(rng.exponential(size=len(rank)) * rank)].ends_in_order()
    violating = violating[~np.isin(violating, used)]
    sample, n = violating[: max(_FEWEST_NEW, len(used))], len(problem.pairs.ends)
    will_hold_most = len(used) + len(violating) > _MOST * n and 2 * (len(used) + len(sample)) > n
    return np.union1d(used, violating if will_hold_most else sample)
