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
from ._forms import read_form
from ._machinery import read_machinery
from ._pairs import Listed, Pairs
from ._reporting import Reporter
from ._sizes import COSTS_WITH_K, Size
from ._solvers import reweighting
from ._solvers.best_edges import Chooser
from ._solvers.budget import spend
from ._solvers.driver import Solver, are_many
from ._solvers.methods import GREEDY, METHODS, NEWTON, Method
from ._solvers.prices import price_grid, reweighted_grid, typical_price
from ._solvers.problem import Network, Problem
from ._solvers.start import Infeasible, first_iterate, joining_forest
from ._solvers.state import Iterate, Solution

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
        machinery: tuple[Any, ...],
    ) -> None:
        self.graph, self._weight, self._signed = IndexedGraph(G), weight, bool(signed)
        self._method = _read_method(method, self.graph.n)
        self._tol = _checks.positive("tol", tol)
        limit = self._method.max_iter if max_iter is None else max_iter
        self._max_iter = _checks.count("max_iter", limit)
        self._machinery = read_machinery(self.graph.n, *machinery)
        self._reporter = Reporter(self.graph, weight, self._method, self._tol)
        self._Q = read_form("Q", Q, self.graph.nodes)
        self._R = read_form("R", R, self.graph.nodes, may_be_zero=True)

    def grow(self, pairs: Pairs, size: Size, reweight: bool, polish: bool) -> Design:
        """Choose among `pairs` by count, at a price, at a share of gamma_max, or in a budget."""
        self._set_up(pairs, size.k, free=0 in (size.gamma, size.gamma_ratio))
        if size.k is not None or (size.is_open and self._network.components > 1):
            if reweight:
                raise ValueError("reweight changes prices, and k has none. Give gamma instead.")
            k = self._network.components - 1 if size.k is None else size.k
            return self._by_count(pairs, k, size.edge_weight, polish)
        if size.edge_weight is not None:
            raise ValueError("edge_weight goes with k, the number of such edges. Give k.")
        if size.budget is not None and reweight:
            raise ValueError("reweight changes the costs that a budget counts. Give gamma instead.")
        with self._solving() as solver:
            if size.budget is not None:
                # The best weights within a budget are already the best on their own edges.
                return self._design(solver, self._within(solver, pairs, size.budget), False)
            share = _DEFAULT_RATIO if size.gamma_ratio is None else size.gamma_ratio
            problem = self._problem(pairs, share if size.gamma is None else size.gamma)
            if size.gamma is None:
                problem = replace(problem, gamma=share * self._finite_gamma_max(problem))
            solved = solver.solve(problem, first_iterate(problem))
            if reweight and problem.gamma > 0 and solved.iterate.support:
                if size.gamma is None:  # keep the heaviest edge's price, or all would be priced out
                    heaviest = float(abs(solved.iterate.x).max()) + reweighting.epsilon(problem)
                    problem = replace(problem, gamma=problem.gamma * heaviest)
                solved = reweighting.reweight(solver, problem, solved.iterate)
            return self._design(solver, solved, polish, relative=size.gamma is None)

    def trace_path(self, pairs: Pairs, gammas: Any, reweight: bool, polish: bool) -> list[Design]:
        """A design at each price, each solve starting from its neighbour's."""
        prices = None if gammas is None else _checks.nonnegatives("gammas", gammas)
        if prices == []:
            return []
        self._set_up(pairs, None, free=reweight or 0 in (prices or []))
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

    def _set_up(self, pairs: Pairs, k: int | None, free: bool) -> None:
        """Choose the engine, and refuse what it cannot hold before the weights are even read."""
        full_space = k is None and (self._method.low_rank is None or (free and are_many(pairs)))
        kind = self._machinery.kind(k, full_space)
        if full_space:
            kind.require_full_space(self.graph.n, len(pairs))
        W = self.graph.couplings(self._weight, allow_negative=self._signed)
        self._network = Network(W, self._Q, kind)

    def _by_count(self, pairs: Pairs, k: int, weight: float | None, polish: bool) -> Design:
        if pairs.has_costs:
            raise ValueError(COSTS_WITH_K)
        if not self._R and weight is None:
            raise ValueError(
                "With R=0 the best weight of an edge is infinite. Give edge_weight, or R > 0, or "
                "choose by gamma or budget."
            )
        problem = Problem(self._network, pairs, 0.0, self._R, self._signed)
        chooser = Chooser(problem, weight, self._machinery.seed, self._machinery.progress)
        plain = self._method is GREEDY
        with self._solving(counting=True) as solver:
            choice = chooser.greedy(k) if plain else chooser.best(k)
            polished = weight is None and (polish or not plain)
            limit = self._max_iter if polished else 0
            final = self._polished(replace(solver, max_iter=limit), problem, choice.state)
        if not plain:
            choice = choice._replace(state=final.iterate)
        return self._reporter.counted(choice, final, polished, k)

    @contextmanager
    def _solving(self, counting: bool = False) -> Iterator[Solver]:
        if self._method is GREEDY and not counting:
            raise ValueError("method='greedy' adds a number of edges, and has no price. Give k.")
        try:
            with self._machinery.progress.bar(self._method.name, "rounds") as report:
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
            f"gamma_max is infinite because {cause}, so gamma_ratio has no meaning. Give gamma, "
            "k or budget."
        )

    def _within(self, solver: Solver, pairs: Pairs, budget: float) -> Solution:
        problem = self._problem(pairs, 1.0)
        if budget == 0 and self._network.engine is None and not problem.has_free_edges:
            raise Infeasible("The graph reaches no consensus, and a budget of 0 cannot mend that.")
        top = typical_price(problem)
        if top == 0 or (budget == 0 and not problem.has_free_edges):
            return solver.solve(replace(problem, gamma=top), first_iterate(problem))
        return spend(solver, replace(problem, gamma=top), budget)

    def _polished(self, solver: Solver, problem: Problem, state: Iterate) -> Solution:
        if not state.x.all():  # an edge of the base has left the design, and must not come back
            state = state.rebased(problem).pruned()
        chosen = replace(problem, pairs=Listed(state.edges, self.graph.n), gamma=0.0)
        return replace(solver, method=NEWTON).solve(chosen, state)

    def _design(
        self, solver: Solver, solved: Solution, polish: bool, relative: bool = False
    ) -> Design:
        problem, final = solved.problem, solved
        if polish and problem.R and problem.gamma > 0 and solved.iterate.support:
            patient = replace(solver, max_iter=NEWTON.max_iter)
            final = self._polished(patient, problem, solved.iterate)
        return self._reporter.priced(solved, final, relative)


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
