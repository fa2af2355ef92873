"""From a solver's result to a Design, with a warning wherever it falls short."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ._convert import IndexedGraph, Weight
from ._design import Design
from ._engines.dense import DenseEngine
from ._solvers.best_edges import Choice
from ._solvers.full_space import dual_matrix
from ._solvers.methods import Method
from ._solvers.problem import Network
from ._solvers.state import Iterate, Solution
from ._warnings import ConvergenceWarning, warn


@dataclass(frozen=True)
class Reporter:
    graph: IndexedGraph
    weight: Weight
    method: Method
    tol: float

    def priced(self, solved: Solution, final: Solution, relative: bool) -> Design:
        """A design at a price. `final` is `solved` polished, or `solved` itself.

        A `relative` price came from a search of the candidates, as a share of gamma_max does.
        """
        problem, state, verdict = solved.problem, solved.iterate, solved.certificate
        answered = self.method.stops_itself and solved.iterations > 0
        converged = answered or self._judge(solved, "The solve")
        if final is not solved:
            converged = converged and self._judge(final, "Polishing")
        # A design keeps the problem's data for its dual, but not the engine's n x n arrays.
        network = problem.network
        bare = replace(problem, network=Network(network.W, network.Q, DenseEngine))
        estimates = _estimates(final)
        if estimates:
            estimates += ("objective",)
        if not verdict.exact:
            estimates += ("residual", "gamma") if relative else ("residual",)
        return Design(
            **self._outcome(state, final),
            estimates=estimates,
            gamma=problem.gamma,
            objective=solved.history[-1].objective,
            residual=verdict.residual,
            gap=None if estimates else verdict.gap,
            certified=verdict.meets(self.tol) and not estimates,
            converged=converged,
            iterations=solved.iterations,
            history=solved.history,
            _dual=partial(dual_matrix, bare, state.edges, state.x, verdict.shrink),
        )

    def counted(self, choice: Choice, final: Solution, polished: bool, k: int) -> Design:
        """A design of k edges. `final` has the figures of their last weights."""
        if (found := final.iterate.support) < k:
            if not choice.problem.pairs.exceeds(found):
                cause = "there are no more candidates"
            elif found < choice.state.support:
                cause = "polishing gave the others a weight of 0"
            else:
                cause = "no other candidate lowers J"
            warn(f"k={k:,} was asked for, and the design has only {found:,}: {cause}.")
        converged = not polished or self._judge(final, "Polishing")
        return Design(
            **self._outcome(choice.state, final),
            estimates=_estimates(final),
            gamma=None,
            objective=None,
            residual=final.certificate.residual if polished else 0.0,
            gap=None,
            certified=choice.exhaustive and converged and not _estimates(final),
            converged=converged,
            iterations=choice.steps,
            history=(),
            _dual=None,
        )

    def _outcome(self, unpolished: Iterate, final: Solution) -> dict[str, Any]:
        return {
            "edges": self.graph.labelled(final.iterate.edges, final.iterate.x),
            "unpolished": self.graph.labelled(unpolished.edges, unpolished.x),
            "J": final.J,
            "coherence": final.trace / 2,
            "initial_coherence": final.problem.network.trace / 2,
            "method": self.method.name,
            "engine": unpolished.engine.name,
            "_plant": self.graph.G,
            "_weight": self.weight,
        }

    def _judge(self, solution: Solution, what: str) -> bool:
        """Whether the tolerance was met. Warns of the cause where it was not."""
        verdict = solution.certificate
        if verdict.meets(self.tol) and not solution.crowded:
            return True
        if solution.exhausted:
            cause = "it ran out of iterations. Raise max_iter or tol."
        elif solution.crowded:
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
            f"{what} stopped at a residual of {residual:.1e}, for tol={self.tol:g}: {cause}",
            ConvergenceWarning,
        )
        return False


def _estimates(final: Solution) -> tuple[str, ...]:
    """The figures that hold a trace, if that was estimated."""
    plant = final.problem.network.engine
    figures = () if final.iterate.engine.certifies else ("J", "coherence")
    return (*figures, "initial_coherence") if plant and not plant.certifies else figures
