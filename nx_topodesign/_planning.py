"""The steps of a design, between the public functions and the solvers."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import networkx as nx

from . import _checks
from ._convert import IndexedGraph, Weight
from ._design import Design
from ._engines.dense import DenseEngine
from ._forms import read_form
from ._pairs import Listed, Pairs
from ._progress import progress_bar
from ._solvers import reweighting
from ._solvers.budget import spend
from ._solvers.driver import Solver
from ._solvers.full_space import dual_matrix
from ._solvers.methods import METHODS, NEWTON, Method
from ._solvers.prices import price_grid, reweighted_grid, typical_price
from ._solvers.problem import Network, Problem
from ._solvers.start import Infeasible, first_iterate, joining_forest
from ._solvers.state import Solution
from ._warnings import ConvergenceWarning, warn

_DEFAULT_RATIO = 0.5


class Planner:
    """Designs for one graph, with the options that every public function shares."""

    def __init__(
        self,
        G: nx.Graph,
        method: Any,
        weight: Weight,
        Q: Any,
        R: Any,
        signed: bool,
        tol: Any,
        max_iter: Any,
        progress: bool | None,
    ) -> None:
        self.graph, self._weight, self._signed = IndexedGraph(G), weight, bool(signed)
        self._method = _read_method(method, self.graph.n)
        self._tol, self._progress = _checks.positive("tol", tol), progress
        limit = self._method.max_iter if max_iter is None else max_iter
        self._max_iter = _checks.count("max_iter", limit)
        DenseEngine.require_room(self.graph.n)
        self._R = read_form("R", R, self.graph.nodes, may_be_zero=True)
        W = self.graph.couplings(weight, allow_negative=signed)
        self._network = Network(W, read_form("Q", Q, self.graph.nodes), DenseEngine)

    def grow(
        self, pairs: Pairs, gamma: Any, ratio: Any, budget: Any, reweight: bool, polish: bool
    ) -> Design:
        """Choose among `pairs` at a price, at a share of gamma_max, or within a budget."""
        sizes = {"gamma": gamma, "gamma_ratio": ratio, "budget": budget}
        given = {k: _checks.nonnegative(k, v) for k, v in sizes.items() if v is not None}
        if len(given) > 1:
            raise ValueError("Give {} or {}, not both.".format(*given))
        if budget is not None and reweight:
            raise ValueError("reweight changes the costs that a budget counts. Give gamma instead.")
        with self._solving() as solver:
            if budget is not None:
                # The best weights within a budget are already the best on their own edges.
                return self._design(solver, self._within(solver, pairs, given["budget"]), False)
            problem = self._problem(pairs, given.get("gamma", given.get("gamma_ratio", 1)))
            if gamma is None:
                share = given.get("gamma_ratio", _DEFAULT_RATIO)
                problem = replace(problem, gamma=share * self._finite_gamma_max(problem))
            solved = solver.solve(problem, first_iterate(problem))
            if reweight and problem.gamma > 0 and solved.iterate.support:
                if gamma is None:  # keep the heaviest edge's price, or all would be priced out
                    heaviest = float(abs(solved.iterate.x).max()) + reweighting.epsilon(problem)
                    problem = replace(problem, gamma=problem.gamma * heaviest)
                solved = reweighting.reweight(solver, problem, solved.iterate)
            return self._design(solver, solved, polish)

    def trace_path(self, pairs: Pairs, gammas: Any, reweight: bool, polish: bool) -> list[Design]:
        """A design at each price, each solve starting from its neighbour's."""
        prices = None if gammas is None else _checks.nonnegatives("gammas", gammas)
        if prices == []:
            return []
        problem = self._problem(pairs, min(prices or [1.0]))
        with self._solving() as solver:
            if reweight:
                centralized = self._problem(pairs, 0.0)
                solved = solver.solve(centralized, first_iterate(centralized))
                state, prices = solved.iterate, prices or reweighted_grid(problem, solved.J)
                step = partial(reweighting.reweight_once, solver)
            else:
                prices = prices or price_grid(problem)
                state = first_iterate(replace(problem, gamma=max(prices)))
                step = partial(solver.solve)
            designs = {}
            # Plain paths start from few edges. Reweighted ones start from all, as the paper's do.
            for gamma in sorted(set(prices), reverse=not reweight):
                solved = step(replace(problem, gamma=gamma), state)
                state, designs[gamma] = solved.iterate, self._design(solver, solved, polish)
        return [designs[gamma] for gamma in prices]

    @contextmanager
    def _solving(self) -> Iterator[Solver]:
        try:
            with progress_bar(self._progress, self._method.name) as report:
                yield Solver(self._method, self._tol, self._max_iter, report)
        except Infeasible as error:
            raise nx.NetworkXUnfeasible(str(error)) from None

    def _problem(self, pairs: Pairs, gamma: float) -> Problem:
        problem = Problem(self._network, pairs, gamma, self._R, self._signed)
        if not self._R and problem.has_free_edges:
            raise ValueError(
                "With R=0 an edge that has no price grows without end. Give R > 0, or a gamma and "
                "costs above 0."
            )
        return problem

    def _finite_gamma_max(self, problem: Problem) -> float:
        if math.isfinite(top := self._network.gamma_max(problem.pairs)):
            return top
        if self._network.components > 1:
            joining_forest(problem)  # candidates that cannot connect the graph are the worse news
            cause = f"the graph has {self._network.components} components"
        elif problem.pairs.floor.min() == 0:
            cause = "a candidate costs nothing"
        else:
            cause = "the graph's negative weights prevent consensus"
        raise ValueError(
            f"gamma_max is infinite because {cause}, so gamma_ratio has no meaning. Give gamma or "
            "budget."
        )

    def _within(self, solver: Solver, pairs: Pairs, budget: float) -> Solution:
        problem = self._problem(pairs, 1.0)
        if budget == 0 and self._network.engine is None and not problem.has_free_edges:
            raise Infeasible("The graph reaches no consensus, and a budget of 0 cannot mend that.")
        top = typical_price(problem)
        if top == 0 or (budget == 0 and not problem.has_free_edges):
            return solver.solve(replace(problem, gamma=top), first_iterate(problem))
        return spend(solver, replace(problem, gamma=top), budget)

    def _polished(self, solver: Solver, solved: Solution) -> Solution:
        problem, state = solved.problem, solved.iterate
        if not state.x.all():  # an edge of the base has left the design, and must not come back
            state = state.rebased(problem).pruned()
        chosen = replace(problem, pairs=Listed(state.edges, self.graph.n), gamma=0.0)
        return replace(solver, method=NEWTON, max_iter=NEWTON.max_iter).solve(chosen, state)

    def _design(self, solver: Solver, solved: Solution, polish: bool) -> Design:
        problem, state, verdict = solved.problem, solved.iterate, solved.certificate
        final = solved
        answered = self._method.stops_itself and solved.iterations > 0
        converged = answered or _judge(solved, self._tol, "The solve")
        if polish and problem.R and problem.gamma > 0 and state.support:
            final = self._polished(solver, solved)
            converged = converged and _judge(final, self._tol, "Polishing")
        # A design keeps the problem's data for its dual, but not the engine's n x n arrays.
        bare = replace(problem, network=Network(self._network.W, self._network.Q, DenseEngine))
        return Design(
            edges=self.graph.labelled(final.iterate.edges, final.iterate.x),
            unpolished=self.graph.labelled(state.edges, state.x),
            J=final.J,
            coherence=final.trace / 2,
            initial_coherence=self._network.trace / 2,
            gamma=problem.gamma,
            objective=solved.history[-1].objective,
            residual=verdict.residual,
            gap=verdict.gap,
            certified=verdict.meets(self._tol),
            converged=converged,
            iterations=solved.iterations,
            history=solved.history,
            method=self._method.name,
            engine=state.engine.name,
            _plant=self.graph.G,
            _weight=self._weight,
            _dual=partial(dual_matrix, bare, state.edges, state.x, verdict.shrink),
        )


def _read_method(name: Any, n: int) -> Method:
    if not isinstance(name, str) or name.lower() not in METHODS:
        names = ", ".join(repr(known.name) for known in METHODS.values())
        raise ValueError(f"Unknown method {name!r}. Choose one of {names}.")
    method = METHODS[name.lower()]
    if n > method.max_nodes:
        raise ValueError(
            f"method={method.name!r} takes up to {method.max_nodes:,} nodes. On {n:,} it would "
            f"run for too long, in about {8e-9 * method.numbers(n):,.1f} GB. Use method='proxN'."
        )
    return method


def _judge(solution: Solution, tol: float, what: str) -> bool:
    """Whether the tolerance was met. Warns of the cause where it was not."""
    verdict = solution.certificate
    if verdict.meets(tol):
        return True
    if solution.exhausted:
        cause = "it ran out of iterations. Raise max_iter or tol."
    else:
        cause = (
            "the network is too ill-conditioned for that in double precision. Raise tol, or "
            "narrow the range of the weights, the added ones included: R sets their scale."
        )
    residual = verdict.residual + verdict.resolution
    warn(
        f"{what} stopped at a residual of {residual:.1e}, above tol={tol:g}: {cause}",
        ConvergenceWarning,
    )
    return False
