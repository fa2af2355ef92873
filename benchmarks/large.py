"""The sparse engine against its targets: python benchmarks/large.py [experiment ...]"""

import math
import statistics
from collections.abc import Callable
from functools import partial
from itertools import count

import datasets
import networkx as nx
import numpy as np
from timing import in_new_process, inverse_seconds, peak_megabytes, run_experiments, timed, verdict

import nx_topodesign as td
from nx_topodesign._linalg.plan import Plan
from nx_topodesign._linalg.solver import LaplacianSolver


def grid(n: int) -> nx.Graph:
    return nx.grid_2d_graph(math.isqrt(n), round(n / math.isqrt(n) + 0.49))


def geometric(n: int) -> nx.Graph:
    """The first that is connected, at a mean degree of 14."""
    radius = math.sqrt(14 / (math.pi * n))
    return next(
        filter(nx.is_connected, (nx.random_geometric_graph(n, radius, seed=s) for s in count(1)))
    )


def power_law(n: int) -> nx.Graph:
    return nx.barabasi_albert_graph(n, 3, seed=1)


def quality() -> None:
    print("k = 20, five seeds: the sparse engine's gain as a share of the dense engine's")
    print("graph       weight  baseline      least     most  inverses  target")
    social, power = datasets.facebook(), datasets.power_grid()
    for name, G, pairs in [
        ("power grid", power, None),
        ("Facebook", social, td.candidates.friends_of_friends(social)),
    ]:
        for weight, method in ((1, "greedy"), (None, "proxN")):
            solve = partial(td.design_network, G, pairs, k=20, edge_weight=weight)
            runs = [timed(partial(solve, engine="sparse", seed=seed)) for seed in range(5)]
            exact, *gains = (
                2 * d.initial_coherence - (2 * d.coherence if weight else d.J)
                for d in (solve(method=method), *(design for _, design in runs))
            )
            cost = statistics.median(seconds for seconds, _ in runs) / inverse_seconds(len(G))
            print(
                f"{name:<12}{weight or 'free':>6}  {'greedy' if weight else 'default':<10}"
                f"{min(gains) / exact:>9.2%}{max(gains) / exact:>9.2%}{cost:>10.2f}  "
                f"{verdict(cost, 0.5) if G is power and weight else ''}".rstrip(),
                flush=True,
            )


def one_size(make: Callable[[int], nx.Graph], n: int, target: float | None) -> None:
    G = make(n)
    seconds, design = timed(partial(td.design_network, G, k=20, edge_weight=1, engine="sparse"))
    peak, W = peak_megabytes() / 1000, nx.to_scipy_sparse_array(G, dtype=float)
    plan, b = Plan.of(W, 500), np.random.default_rng(0).standard_normal((len(G), 1))
    K = LaplacianSolver(W, plan)
    solve = statistics.median(timed(lambda: K @ b)[0] for _ in range(3))
    fall = 1 - design.coherence / design.initial_coherence
    print(
        f"{make.__name__:<10}{len(G):>10,}  {'factor' if plan.direct else 'CG':<7}{fall:>7.2%}"
        f"{peak:>6.1f}{solve:>8.3f}{seconds / solve:>8.0f}{seconds:>9.1f}  "
        f"{verdict(seconds, target) if target else ''}".rstrip(),
        flush=True,
    )


def growth() -> None:
    print("graph          nodes  solver    fall    GB   solve  solves  seconds  target")
    for make, targets in [
        (geometric, [None, 30]),
        (power_law, [None, 90]),
        (grid, [None, 30, 240]),
    ]:
        for power, target in enumerate(targets, start=4):
            in_new_process(partial(one_size, make, 10**power, target))


def estimates() -> None:
    G, exact = nx.grid_2d_graph(250, 400), datasets.grid_coherence(250, 400)
    runs = [timed(partial(td.coherence, G, rtol=0.01, seed=seed)) for seed in range(20)]
    errors = [abs(value / exact - 1) for _, value in runs]
    print(
        f"coherence of a 250 x 400 grid at rtol=0.01: {sum(e <= 0.01 for e in errors)} of 20 seeds "
        f"within 1%, worst {max(errors):.2%}, {statistics.median(s for s, _ in runs):.1f} s each"
    )


def refusals() -> None:
    G = grid(10**6)

    def refused(**options: object) -> str:
        try:
            td.grow_network(G, **options)
        except ValueError as error:
            return str(error).split(" of memory")[0]
        raise AssertionError(f"{options} was not refused")

    for options in ({"engine": "dense"}, {"gamma": 0}):
        seconds, message = timed(partial(refused, **options))
        print(f"{seconds:>4.1f} s  target {verdict(seconds, 5)}  {message}")


if __name__ == "__main__":
    run_experiments(__doc__, [quality, growth, estimates, refusals])
