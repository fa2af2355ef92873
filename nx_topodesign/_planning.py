"""The steps of a design, between the public functions and the solvers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np

from . import _checks
from ._arrays import Edges
from ._convert import IndexedGraph, Weight
from ._design import Design
from ._engines.dense import DenseEngine
from ._pairs import Listed, Pairs
from ._progress import progress_bar
from ._solvers.problem import Network, Problem
from ._solvers.working_set import METHODS, Iterate, Method, Solution, solve
from ._warnings import ConvergenceWarning, warn

_DEFAULT_RATIO = 0.5
_NEWTON = METHODS["proxn"]


@dataclass(frozen=True)
class Settings:
    """How to solve."""

    method: Method
    tol: float
    max_iter: int
    progress: bool | None

    @classmethod
    def read(cls, method: Any, tol: Any, max_iter: Any, progress: bool | None) -> "Settings":
        if not isinstance(method, str) or method.lower() not in METHODS:
            names = ", ".join(repr(known.name) for known in METHODS.values())
            raise ValueError(f"Unknown method {method!r}. Choose one of {names}.")
        chosen = METHODS[method.lower()]
        limit = chosen.max_iter if max_iter is None else _checks.count("max_iter", max_iter)
        return cls(chosen, _checks.positive("tol", tol), limit, progress)


class Planner:
    """Designs for one graph."""

    def __init__(self, G: nx.Graph, weight: Weight, R: Any, settings: Settings) -> None:
        self.R, self.weight, self.settings = _checks.nonnegative("R", R), weight, settings
        self.graph = IndexedGraph(G)
        DenseEngine.require_room(self.graph.n)
        self.network = Network(self.graph.couplings(weight), DenseEngine)

    def grow(self, pairs: Pairs, gamma: Any, gamma_ratio: Any, polish: bool) -> Design:
        """Choose among `pairs` at a price."""
        problem = Problem(self.network, pairs, self._price(pairs, gamma, gamma_ratio), self.R)
        method, tol = self.settings.method, self.settings.tol
        with progress_bar(self.settings.progress, method.name) as report:
            start = Iterate.start(problem, self._forest(pairs))
            solved = final = solve(problem, start, method, tol, self.settings.max_iter, report)
            if polish and self.R > 0 and problem.gamma > 0 and solved.iterate.x.any():
                chosen = solved.iterate.edges[solved.iterate.x > 0]
                support = replace(problem, pairs=Listed(chosen, self.graph.n), gamma=0.0)
                final = solve(support, solved.iterate, _NEWTON, tol, _NEWTON.max_iter, report)
        return self._design(problem, solved, final)

    def _price(self, pairs: Pairs, gamma: Any, ratio: Any) -> float:
        if gamma is not None and ratio is not None:
            raise ValueError("Give gamma or gamma_ratio, not both.")
        if gamma is not None:
            size = _checks.nonnegative("gamma", gamma)
        else:
            size = _checks.nonnegative("gamma_ratio", _DEFAULT_RATIO if ratio is None else ratio)
        if self.R == 0 and (size == 0 or pairs.floor.min() == 0):
            raise ValueError(
                "With R=0 an edge that has no price grows without end. Give R > 0, or a gamma and "
                "costs above 0."
            )
        if gamma is not None:
            return size
        if self.network.components > 1:
            self._forest(pairs)  # candidates that cannot connect the graph are the worse news
            cause = f"the graph has {self.network.components} components"
        elif pairs.floor.min() == 0:
            cause = "a candidate costs nothing"
        else:
            return size * self.network.gamma_max(pairs)
        raise ValueError(
            f"gamma_max is infinite because {cause}, so gamma_ratio has no meaning. Give gamma."
        )

    def _forest(self, pairs: Pairs) -> Edges:
        forest = self.network.spanning(pairs)
        if (left := self.network.components - len(forest)) > 1:
            raise nx.NetworkXUnfeasible(
                f"The graph has {self.network.components} components, and with every candidate "
                f"added it still has {left}. Add candidates that join them."
            )
        return forest

    def _design(self, problem: Problem, solved: Solution, final: Solution) -> Design:
        certified = self._judge(solved, "The solve")
        converged = certified and (final is solved or self._judge(final, "Polishing"))
        last, initial = solved.history[-1], math.inf
        if self.network.components == 1:
            initial = float(self.network.engine.blocks(np.empty(0, np.intp)).trace)
        return Design(
            edges=self.graph.labelled(final.iterate.edges, final.iterate.x),
            unpolished=self.graph.labelled(solved.iterate.edges, solved.iterate.x),
            J=final.J,
            coherence=final.trace / 2,
            initial_coherence=initial / 2,
            gamma=problem.gamma,
            objective=last.objective,
            residual=last.residual,
            gap=last.gap if solved.resolution < 1 else None,
            certified=certified,
            converged=converged,
            iterations=last.iterations,
            history=solved.history,
            method=self.settings.method.name,
            engine=solved.iterate.engine.name,
            _plant=self.graph.G,
            _weight=self.weight,
        )

    def _judge(self, solution: Solution, what: str) -> bool:
        """Whether the tolerance was met. Warns of the cause where it was not."""
        last, tol = solution.history[-1], self.settings.tol
        residual = last.residual + solution.resolution
        if residual <= tol:
            return True
        if solution.exhausted:
            cause = f"it ran out of iterations after {last.iterations:,}. Raise max_iter or tol."
        else:
            cause = (
                "the network is too ill-conditioned for that in double precision. Raise tol, or "
                "narrow the range of the weights, the added ones included: R sets their scale."
            )
        warn(
            f"{what} stopped at a residual of {residual:.1e}, above tol={tol:g}: {cause}",
            ConvergenceWarning,
        )
        return False
