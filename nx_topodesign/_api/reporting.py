"""From a solver's result to a Design, with a warning wherever it falls short."""

from typing import Any

from .._convex.methods import METHODS
from .._convex.solution import Solution
from .._discrete.search import Choice
from .._input.plant import Plant
from .._input.result_graph import couplings_before, weight_name
from .._model.iterate import Iterate
from .._model.record import Record
from .._support.options import Options
from .._support.warning import ConvergenceWarning, warn
from .design import Design


def report_priced(
    plant: Plant, options: Options, solved: Solution, final: Solution, relative: bool
) -> Design:
    """A design at a price. `final` is `solved` polished, or `solved` itself.

    A `relative` price came from a search of the candidates, as a share of gamma_max does.
    """
    problem, state, verdict = solved.problem, solved.iterate, solved.certificate
    answered = METHODS[options.method].stops_itself and solved.iterations > 0
    converged = answered or _judge(options, solved, "The solve")
    if final is not solved:
        converged = converged and _judge(options, final, "Polishing")
    estimates = _estimates(final)
    if estimates:
        estimates += ("objective",)
    if not verdict.exact:
        estimates += ("residual", "gamma") if relative else ("residual",)
    return Design(
        **_outcome(plant, options, state, final),
        estimates=estimates,
        gamma=problem.gamma,
        objective=solved.history[-1].objective,
        residual=verdict.residual,
        gap=None if estimates else verdict.gap,
        certified=verdict.meets(options.tol) and not estimates,
        converged=converged,
        iterations=solved.iterations,
        history=solved.history,
        _record=Record(
            plant.W, plant.Q, plant.R, plant.signed, (state.edges, state.x), verdict.shrink
        ),
    )


def report_counted(
    plant: Plant, options: Options, choice: Choice, final: Solution, polished: bool, k: int
) -> Design:
    """A design of k edges. `final` has the figures of their last weights."""
    if (found := final.iterate.support) < k:
        if not choice.problem.pairs.exceeds(found):
            cause = "there are no more candidates"
        elif found < choice.state.support:
            cause = "polishing gave the others a weight of 0"
        else:
            cause = "no other candidate lowers J"
        warn(f"k={k:,} was asked for, and the design has only {found:,}: {cause}.")
    converged = not polished or _judge(options, final, "Polishing")
    return Design(
        **_outcome(plant, options, choice.state, final),
        estimates=_estimates(final),
        gamma=None,
        objective=None,
        residual=final.certificate.residual if polished else 0.0,
        gap=None,
        certified=choice.exhaustive and converged and not _estimates(final),
        converged=converged,
        iterations=choice.steps,
        history=(),
        _record=None,
    )


def _outcome(
    plant: Plant, options: Options, unpolished: Iterate, final: Solution
) -> dict[str, Any]:
    """The fields that every kind of design has alike."""
    edges = plant.graph.labelled(final.iterate.edges, final.iterate.x)
    return {
        "edges": edges,
        "unpolished": plant.graph.labelled(unpolished.edges, unpolished.x),
        "J": final.J,
        "coherence": final.trace / 2,
        "initial_coherence": final.problem.network.trace / 2,
        "method": options.method,
        "engine": unpolished.engine.name,
        "_plant": plant.graph.G,
        "_name": weight_name(plant.weight),
        "_before": couplings_before(plant.graph.G, edges, plant.weight),
    }


def _judge(options: Options, solution: Solution, what: str) -> bool:
    """Whether the tolerance was met. Warns of the cause where it was not."""
    verdict = solution.certificate
    if verdict.meets(options.tol) and not solution.truncated:
        return True
    if solution.exhausted:
        cause = "it ran out of iterations. Raise max_iter or tol."
    elif solution.truncated:
        cause = (
            "the price buys so many edges that it is beyond a sketch. Give k, offer fewer "
            "candidates, or pass certify=True."
        )
    else:
        cause = (
            "the network is too ill-conditioned for that in double precision. Raise tol, or "
            "narrow the range of the weights, the added ones included: R sets their scale."
        )
    residual = verdict.residual + verdict.resolution
    warn(
        f"{what} stopped at a residual of {residual:.1e}, for tol={options.tol:g}: {cause}",
        ConvergenceWarning,
    )
    return False


def _estimates(final: Solution) -> tuple[str, ...]:
    """The figures that hold a trace, if that was estimated."""
    plant = final.problem.network.engine
    figures = () if final.iterate.engine.certifies else ("J", "coherence")
    return (*figures, "initial_coherence") if plant and not plant.certifies else figures
