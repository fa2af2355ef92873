"""This module turns a solver's result into a Design, and warns wherever it falls short.

The *plant* is the graph before edges are added.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from .._convex.methods import METHODS
from .._convex.run import DEFAULT_TOL, NEAR_SHARE, measure_gain
from .._convex.solution import ConvexSolution
from .._discrete.objectives.registry import COHERENCE
from .._discrete.pool.selection import select
from .._discrete.solve import Result
from .._input.graphs.result_graph import weight_name
from .._input.plant import Plant
from .._model.iterate import Iterate
from .._model.limits import Limits
from .._model.pairs import Pairs
from .._model.problem import Problem
from .._model.record import Chosen, Dual, Record
from .._support.options import Options
from .._support.warning import ConvergenceWarning, warn
from .design import Design
from .request import Request


class FinalWeights(NamedTuple):
    """This tuple holds a design's final weights in `state`, with their J and their tr(QK)."""

    problem: Problem
    state: Iterate
    J: float
    trace: float


def report_priced(
    plant: Plant, options: Options, solved: ConvexSolution, final: ConvexSolution, relative: bool
) -> Design:
    """Return the Design for a solution at a price.

    `final` is `solved` after polishing, or `solved` itself. The price is `relative` if it was
    derived from a search of the candidates, as a fraction of gamma_max is. It is then marked as an
    estimate unless that search was exact.
    """
    problem, state, verdict = solved.problem, solved.iterate, solved.certificate
    figures = FinalWeights(problem, final.iterate, final.J, final.trace)
    answered = METHODS[options.method].stops_itself and solved.iterations > 0
    converged = answered or _check_convergence(options, solved, "The solve")
    if final is not solved:
        converged = converged and _check_convergence(options, final, "Polishing")
    estimates = _list_estimates(figures)
    gap = None if estimates else solved.gap
    if estimates:
        estimates += ("objective",)
    if not verdict.exact:
        estimates += ("residual",)
    is_certified = solved.accepted and not estimates
    is_priced_exactly = verdict.exact and (state.engine.certifies or problem.pairs.is_explicit_list)
    if relative and not is_priced_exactly:
        estimates += ("gamma",)
    return Design(
        **_collect_common_fields(plant, options, state, figures),
        estimates=estimates,
        gamma=problem.gamma,
        objective=solved.objective,
        residual=verdict.residual,
        gap=gap,
        certified=is_certified,
        converged=converged,
        iterations=solved.iterations,
        history=solved.history,
        _record=_make_record(plant, figures, Dual(state.edges, state.x, verdict.shrink)),
    )


def report_counted(
    plant: Plant,
    request: Request,
    options: Options,
    limits: Limits,
    choice: Result,
    chosen: Iterate,
    final: FinalWeights,
    polished: ConvexSolution | None = None,
) -> Design:
    """Return the Design for the result of the combinatorial search for edges.

    `chosen` holds the weights to report as unpolished, and `final` the weights of the design.
    `polished` is the solution that polishing gave, or None if there was no polishing.
    """
    warn_of_choice(plant, limits, request.pairs, choice, chosen.support, final.state.support)
    converged = polished is None or _check_convergence(options, polished, "Polishing")
    values, estimates = None, _list_estimates(final)
    if request.aim != COHERENCE:
        solution = choice.solution or select(choice.incumbent)
        before, after = choice.incumbent.task.objective.measure_change(solution)
        values = before.value, after.value
        estimates += ("value",) * (not after.is_exact) + ("initial_value",) * (not before.is_exact)
    return Design(
        **_collect_common_fields(plant, options, chosen, final, request),
        aim=request.aim,
        _values=values,
        estimates=estimates,
        gamma=None,
        objective=None,
        residual=polished.certificate.residual if polished else 0.0,
        gap=None,
        certified=choice.is_proven and converged and not estimates,
        converged=converged,
        iterations=choice.steps,
        history=(),
        _record=_make_record(
            plant, final, chosen=Chosen(request.pairs, request.edge_weight, limits)
        ),
    )


def warn_of_choice(
    plant: Plant, limits: Limits, pairs: Pairs, choice: Result, chosen: int, found: int
) -> None:
    """Warn if rounding leaves the choice in doubt, or if it has fewer than k edges.

    `chosen` is the number of edges that the search chose, and `found` is the number that remain
    after polishing.
    """
    if choice.is_doubtful:
        warn(
            "The weights are so far apart that rounding leaves it open which choice is the best, "
            "so this one is not certified. Narrow their range."
        )
    if not found < limits.k < math.inf:
        return
    if not pairs.exceeds(found):
        cause = "there are no more candidates" + " within a component" * plant.by_component
    elif found < chosen:
        cause = "polishing gave the others a weight of 0"
    elif limits.budget == math.inf and limits.caps is None:
        cause = "no other candidate lowers J"
    else:
        given = {"the budget": limits.budget < math.inf, "max_per_node": limits.caps is not None}
        names = [name for name in given if given[name]]
        cause = f"no other candidate that helps fits within {' and '.join(names)}"
    warn(f"k={limits.k:,} was asked for, and the design has only {found:,}: {cause}.")


def _make_record(
    plant: Plant, final: FinalWeights, dual: Dual | None = None, chosen: Chosen | None = None
) -> Record:
    """Return the arrays from which a Design later computes its table, bound or dual variable.

    A design at a price has a `dual`, and a design by count has the candidates that it was `chosen`
    from.
    """
    used = final.state.x != 0
    edges = final.state.edges[used].ascending()
    edges = replace(edges, cost=final.problem.pairs.origin.costs_of(edges)) if dual else edges
    return Record(
        plant.W,
        plant.Q,
        plant.R,
        plant.signed,
        plant.leaders,
        edges,
        final.state.x[used],
        dual,
        chosen,
        plant.anchors,
    )


def _collect_common_fields(
    plant: Plant,
    options: Options,
    unpolished: Iterate,
    final: FinalWeights,
    request: Request | None = None,
) -> dict[str, Any]:
    """Return the fields that designs at a price and designs by count have in common.

    The `request` of a design by count supplies the attributes and keys that its candidates bring.
    """
    edges = plant.graph.labelled(final.state.edges, final.state.x)
    brought, keys = ({}, {}) if request is None else request.brought_by(plant, edges)
    return {
        "edges": edges,
        "unpolished": dict(edges)
        if unpolished is final.state
        else plant.graph.labelled(unpolished.edges, unpolished.x),
        "J": final.J,
        "coherence": final.trace / 2,
        "initial_coherence": final.problem.network.trace / 2,
        "method": options.method,
        "engine": unpolished.engine.name,
        "_chose_engine": options.engine == "auto",
        "_plant": plant.graph.G,
        "_brought": brought,
        "_keys": keys,
        "_shares_estimate": _shares_estimate(final),
        "_name": weight_name(plant.weight),
        "_before": plant.weights_before(final.state.edges[final.state.x != 0]),
    }


def _check_convergence(options: Options, solution: ConvexSolution, what: str) -> bool:
    """Tell whether the solve met its goal, and warn of the cause if it did not."""
    verdict = solution.certificate
    if solution.accepted and not solution.stopped_early:
        return True
    if solution.stopped_early and options.tol is None and solution.gap is not None:
        gain = measure_gain(solution.problem.network, solution.objective)
        if solution.gap <= NEAR_SHARE * gain:
            return True
    if solution.exhausted:
        cause = "it ran out of iterations. Raise max_iter or tol."
    elif solution.stopped_early:
        cause = (
            "it used up its allowance of work, since the price buys so many edges that it is "
            "beyond a sketch. Raise effort, give k, offer fewer candidates, or pass "
            "certify=True."
        )
    else:
        cause = (
            "the network is too ill-conditioned for that in double precision. Raise tol, or "
            "narrow the range of the weights, the added ones included: R sets their scale."
            + " Costs that are far apart do the same."
            * solution.problem.pairs.has_costs
        )
    residual = verdict.residual + verdict.resolution
    warn(
        f"{what} stopped at a residual of {residual:.1e}, for tol={options.tol or DEFAULT_TOL:g}: "
        f"{cause}",
        ConvergenceWarning,
    )
    return False


def _list_estimates(final: FinalWeights) -> tuple[str, ...]:
    """Return the names of the Design's fields that depend on an estimated trace."""
    plant = final.problem.network.engine
    figures = () if final.state.engine.has_exact_trace else ("J", "coherence")
    return (*figures, "initial_coherence") if plant and not plant.has_exact_trace else figures


def _shares_estimate(final: FinalWeights) -> bool:
    """Tell whether the final trace is the plant's estimated trace minus an exact decrease."""
    state, problem = final.state, final.problem
    is_on_plant = not state.engine.has_exact_trace and state.engine is problem.network.engine
    return is_on_plant and state.near_point(problem) is not None
