"""This script compares the linear solver that the package chooses with the others."""

import math
from functools import partial

import datasets
import networkx as nx
import numpy as np
import scipy.sparse as sp
from timing import run_experiments, timed, verdict

from nx_topodesign._linalg import plan
from nx_topodesign._linalg.plan import SolverPlan
from nx_topodesign._linalg.solver import LaplacianSolver
from nx_topodesign._support import work
from nx_topodesign._support.arrays import NO_NODES


def spread_weights(G: nx.Graph) -> nx.Graph:
    """Give the edges of G random weights from 1 to 10,000, in place, and return it."""
    weights = 10 ** np.random.default_rng(0).uniform(0, 4, G.size())
    nx.set_edge_attributes(G, dict(zip(G.edges, weights, strict=True)), "weight")
    return G


GRAPHS = {
    "grid": partial(datasets.grid, 10**5),
    "geometric": partial(datasets.sensor_field, 10**5),
    "cube": partial(nx.grid_graph, [40, 40, 40]),
    "wing": partial(datasets.metis, "wing.graph"),
    "small world, 0.01": partial(nx.connected_watts_strogatz_graph, 100_000, 6, 0.01, seed=1),
    "small world, 0.05": partial(nx.connected_watts_strogatz_graph, 50_000, 6, 0.05, seed=1),
    "small world, 0.3": partial(nx.connected_watts_strogatz_graph, 20_000, 6, 0.3, seed=1),
    "power law": partial(datasets.power_law, 5_000),
    "power law, larger": partial(datasets.power_law, 20_000),
    "power law, uneven": lambda: spread_weights(datasets.power_law(20_000)),
}


def time_solver(make_plan, W: sp.csr_array) -> tuple[float, float]:
    """Return the seconds to set a solver up, and its seconds for each solve."""
    setting_up, K = timed(lambda: LaplacianSolver(W, make_plan()))
    B = np.random.default_rng(0).normal(size=(W.shape[0], 16 if K.plan.direct else 2))
    first, again = (timed(lambda: K @ B)[0] for _ in range(2))
    return setting_up + max(first - again, 0), again / B.shape[1]


def choice() -> None:
    """Time each solver on a block, and scale that up to the solves that a design expects."""
    solves, has_fast = work.SOLVES_OF_A_DESIGN, plan.has_approximate_cholesky()
    print(f"seconds for {solves} solves{'':<22}with fast{'':<12}without")
    print(
        "graph                nodes  factor  Jacobi  approx.  chosen  ratio  chosen  ratio  target"
    )
    for name, make in GRAPHS.items():
        W = sp.csr_array(nx.to_scipy_sparse_array(make(), dtype=float))
        ways = {
            "factor": partial(SolverPlan.by_factor, W, NO_NODES),
            "Jacobi": partial(SolverPlan, False, 0, math.inf, 10**4),
            "approx.": partial(SolverPlan, False, 0, math.inf, 10**4, True),
        }
        if not has_fast:
            del ways["approx."]
        totals = {way: np.dot(time_solver(each, W), (1, solves)) for way, each in ways.items()}
        row = f"{name:<18}{W.shape[0]:>8,}" + "".join(f"{t:>8.1f}" for t in totals.values()) + " "
        ratios = []
        for fast in (has_fast, False):
            plan.has_approximate_cholesky = lambda fast=fast: fast
            planning, chosen = timed(partial(SolverPlan.of, W, solves))
            way = (
                "factor"
                if chosen.direct
                else "approx."
                if chosen.approximate_cholesky
                else "Jacobi"
            )
            # A factor's total holds its ordering already, which is nearly all of its planning.
            total = totals[way] + (0 if chosen.direct else planning)
            best = min(t for other, t in totals.items() if fast or other != "approx.")
            ratios.append(total / best)
            row += f"{way:>8}{total / best:>7.2f}"
        print(f"{row}  {verdict(max(ratios), 2)}", flush=True)


if __name__ == "__main__":
    run_experiments(__doc__, [choice])
