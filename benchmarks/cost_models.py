"""This script prints each of the package's main cost models beside a measurement."""

import timeit

import networkx as nx
import numpy as np

from nx_topodesign._convex.steps.prox_newton import _Model
from nx_topodesign._discrete.incumbent import Incumbent
from nx_topodesign._discrete.objectives.coherence import Coherence
from nx_topodesign._discrete.pool.selection import Selection
from nx_topodesign._discrete.task import Task
from nx_topodesign._engines.dense import DenseEngine
from nx_topodesign._input.plant import Plant
from nx_topodesign._linalg.plan import SolverPlan
from nx_topodesign._linalg.solver import LaplacianSolver
from nx_topodesign._model.limits import Limits
from nx_topodesign._model.objective.approximate import ApproximateSpace
from nx_topodesign._model.objective.low_rank import LowRankSpace
from nx_topodesign._model.pairs import Complement
from nx_topodesign._model.problem import Problem
from nx_topodesign._support import work


def show(name: str, model: float, job) -> None:
    measured = min(timeit.repeat(job, number=1, repeat=5))
    print(f"{name:<20}{model:>10.1e}{measured:>10.1e}{measured / model:>8.1f}")


def main() -> None:
    plant = Plant(nx.random_regular_graph(3, 1000, seed=0), None, None, False)
    n, pairs = plant.n, Complement(plant.graph.linked())
    problem = Problem(plant.network(DenseEngine), pairs, 0.1, plant.R, False)
    engine, every = problem.network.engine, pairs.listed()
    some, x = every[::1000], np.full(len(every[::1000]), 0.01)
    space, approximate = (
        LowRankSpace(problem, engine, some, 0 * x),
        ApproximateSpace(problem, every),
    )
    point, s = space.at(x), len(space.S)
    task = Task.of(problem.network, pairs, Coherence(1.0), Limits(20), plant.topology)
    links = task.links(every[::100])
    incumbent = Incumbent(task, links[np.arange(20) * 200], links[:0], engine)
    chosen = Selection.of(incumbent, links)
    pool, product = chosen.pool, point.hessian_product(space.local)

    print("step                     model  measured   ratio")
    show("inverse", work.inverse(n), lambda: np.linalg.inv(np.eye(n) + 1))
    show("point", work.point(s, len(x)), lambda: space.at(x).slope)
    show(
        "approximate point",
        work.approximate_point(n, len(every)),
        lambda: approximate.at(0 * approximate.c).slope,
    )
    show(
        "pricing",
        work.pricing(n, s),
        lambda: engine.price(point.update(), problem.prices, 0, some, 500, 0),
    )
    show("stored model", work.stored_model(len(x)), lambda: _Model(point).minimizer(0.1))
    show("Hessian product", work.hessian_product(s, len(x)), lambda: product(x))
    show("selection", work.selection(20, False, n), lambda: chosen.changed(chosen.x))
    show(
        "swaps",
        work.swaps(20, len(pool), 20),
        lambda: Selection(pool, chosen.x).swaps(chosen.selected, chosen.unselected),
    )

    W = nx.to_scipy_sparse_array(nx.grid_2d_graph(200, 200), dtype=float)
    plan, B = SolverPlan.of(W, 500), np.random.default_rng(0).normal(size=(W.shape[0], 32))
    solver = LaplacianSolver(W, plan)
    show("factoring", plan.factor_seconds, lambda: LaplacianSolver(W, plan))
    show("substitution", B.shape[1] * plan.solve_seconds, lambda: solver @ B)


if __name__ == "__main__":
    main()
