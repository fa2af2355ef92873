"""This script measures the sparse engine on graphs of up to a million nodes."""

import math
import statistics
from collections.abc import Callable
from functools import partial

import datasets
import networkx as nx
import numpy as np
from datasets import grid, sensor_field
from scipy.sparse.linalg import splu
from timing import (
    factorization_seconds,
    in_new_process,
    inverse_seconds,
    peak_megabytes,
    run_experiments,
    timed,
    verdict,
)

import nx_topodesign as td


def wing(_: int) -> nx.Graph:
    return datasets.metis("wing.graph")


def quality() -> None:
    """Compare the sparse engine's gain with the dense engine's."""
    print("k = 20, five seeds: the sparse engine's gain as a share of the dense engine's")
    print("graph       weight  baseline      least     most  seconds  inverse  ratio  target")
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
            seconds, inverse = statistics.median(s for s, _ in runs), inverse_seconds(len(G))
            print(
                f"{name:<12}{weight or 'free':>6}  {'greedy' if weight else 'default':<10}"
                f"{min(gains) / exact:>9.2%}{max(gains) / exact:>9.2%}"
                f"{seconds:>9.2f}{inverse:>9.2f}{seconds / inverse:>7.2f}  "
                f"{verdict(seconds / inverse, 0.5) if G is power and weight else ''}".rstrip(),
                flush=True,
            )


def time_one_design(make: Callable[[int], nx.Graph], n: int, k: int, target: float | None) -> None:
    G = make(n)
    seconds, design = timed(partial(td.design_network, G, k=k, edge_weight=1, engine="sparse"))
    peak, decrease = peak_megabytes() / 1000, 1 - design.coherence / design.initial_coherence
    assert not design.estimates
    del design
    unit = factorization_seconds(G)
    row = f"{make.__name__:<13}{len(G):>10,}{k:>4}{decrease:>9.3%}{peak:>6.1f}{seconds:>9.1f}"
    row += f"{unit:>8.2f}{seconds / unit:>7.1f}"
    print(row + (f"  {verdict(seconds / unit, target)}" if target else ""), flush=True)


def growth() -> None:
    """Time whole edges on graphs of growing size, against one sparse factorization."""
    print("graph             nodes   k decrease    GB  seconds    splu  ratio  target")
    for make, n, k, target in [
        (grid, 10**4, 20, None),
        (grid, 10**5, 20, None),
        (grid, 10**6, 20, 6),
        (sensor_field, 10**4, 20, None),
        (sensor_field, 10**5, 20, None),
        (sensor_field, 10**6, 20, None),
        (wing, 0, 5, 5),
    ]:
        in_new_process(partial(time_one_design, make, n, k, target))


def exact_figures() -> None:
    """Time the exact measures of large graphs, and check them by separate solves."""

    def show(name: str, G: nx.Graph, seconds: float, error: float, target: float) -> None:
        peak, unit = peak_megabytes() / 1000, factorization_seconds(G)
        print(
            f"{name:<30}{len(G):>10,}{error:>8.0e}{peak:>6.1f}{seconds:>9.1f}{unit:>8.2f}"
            f"{seconds / unit:>7.1f}  {verdict(seconds / unit, target)}",
            flush=True,
        )

    print("figure                             nodes   error    GB  seconds    splu  ratio  target")
    for make in (grid, sensor_field):
        G = make(10**5)
        nodes = list(G)
        # The checks use SuperLU and the definitions: Σ r(v, ·) = n·Kᵥᵥ + tr K, and w·q/(1 − w·r).
        lu = splu(nx.laplacian_matrix(G).astype(float)[1:, 1:].tocsc())

        def potentials(*ends: object, G=G, nodes=nodes, lu=lu) -> np.ndarray:
            b = np.zeros(len(G))
            b[[nodes.index(end) for end in ends]] = [1, -1][: len(ends)]
            x = np.append(0, lu.solve(b[1:] - b.mean()))
            return x - x.mean()

        seconds, closeness = timed(partial(nx.information_centrality, G, backend="topodesign"))
        trace = sum(1 / value for value in closeness.values()) / (2 * len(G))
        errors = [
            closeness[v] * (len(G) * potentials(v)[nodes.index(v)] + trace) - 1
            for v in nodes[::5000]
        ]
        show(f"closeness, {make.__name__}", G, seconds, max(map(abs, errors)), 15)

        seconds, ranked = timed(partial(td.critical_edges, G, top=None))
        errors, finite = [], [edge for edge in ranked if edge[2] < math.inf]
        for u, v, rise in finite[:10] + finite[:: len(finite) // 20]:
            x = potentials(u, v)
            errors.append(2 * rise * (1 - x[nodes.index(u)] + x[nodes.index(v)]) / (x @ x) - 1)
        show(f"all critical edges, {make.__name__}", G, seconds, max(map(abs, errors)), 15)

    G = grid(10**6)
    seconds, value = timed(partial(td.coherence, G))
    show("coherence, grid", G, seconds, abs(value / datasets.grid_coherence(1000, 1000) - 1), 4)


def refusals() -> None:
    """Time the refusal of designs that cannot fit in memory."""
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
    run_experiments(__doc__, [growth, exact_figures, quality, refusals])
