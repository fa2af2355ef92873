"""This script measures designs at a price, or within a budget of weight, on large graphs."""

import math
import warnings
from collections.abc import Callable
from functools import partial

import datasets
import networkx as nx
from datasets import geometric, grid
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

SIZES = [1_000 * 2**power for power in range(7)]


def small_world(n: int) -> nx.Graph:
    return nx.connected_watts_strogatz_graph(n, 6, 0.01, seed=1)


def gap_in_percent(design: td.Design) -> float:
    gain = 2 * design.initial_coherence - design.objective
    return math.inf if design.gap is None else 100 * design.gap / gain


def design_and_count_warnings(G: nx.Graph) -> tuple[td.Design, int]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return td.design_network(G), len(caught)


def lists() -> None:
    """Time a budget of weight over a sparse list, against splu with and without the candidates."""
    power, (path, closures) = datasets.power_grid(), datasets.pose_graph("city10000")
    small, large, sensors = grid(10_000), grid(90_000), geometric(30_000)
    near = td.candidates.within_radius(sensors, 2 * sensors.graph["radius"])
    td.design_network(nx.path_graph(5))  # the first call of a process imports the package
    print("graph             R   coherence  gap %  seconds   splu  alone  splus  target")
    for name, G, pairs, budget in [
        ("power grid", power, list(power.edges), 500),
        ("city10000", path, list(closures.edges), 100),
        ("100 x 100 grid", small, list(small.edges), 1_000),
        ("300 x 300 grid", large, list(large.edges), 9_000),
        ("geometric 30,000", sensors, near, 50),
    ]:
        splu, alone = map(factorization_seconds, (nx.compose(G, nx.Graph(list(pairs))), G))
        for R in (0, 1):
            seconds, design = timed(partial(td.design_network, G, pairs, budget=budget, R=R))
            if R == 0:
                without_effort, outcome = seconds, verdict(seconds / splu, 200)
            else:
                outcome = f"{verdict(seconds / without_effort, 3)}, {seconds / without_effort:.1f}x"
            print(
                f"{name:<17}{R:>2}{design.coherence:>12.3f}{gap_in_percent(design):>7.2f}"
                f"{seconds:>9.2f}{splu:>7.3f}{alone:>7.3f}{seconds / splu:>7.0f}  {outcome}",
                flush=True,
            )


def certified() -> None:
    """Time the call with no size on 10,000 nodes, against one inverse."""
    print("graph         gain  edges  certified  seconds  inverse  inverses  target")
    inverse = inverse_seconds(10_000)
    for make in (grid, geometric):
        seconds, design = timed(partial(td.design_network, make(10_000)))
        print(
            f"{make.__name__:<10}{2 * design.initial_coherence - design.objective:>8.3f}"
            f"{len(design.edges):>7}{design.certified!s:>11}{seconds:>9.1f}{inverse:>9.1f}"
            f"{seconds / inverse:>10.2f}  {verdict(seconds / inverse, 1)}",
            flush=True,
        )


def _print_proven_row(make: Callable[[int], nx.Graph], n: int) -> None:
    G = make(n)
    seconds, (design, count) = timed(partial(design_and_count_warnings, G))
    memory, gain = peak_megabytes() / 1000, 2 * design.initial_coherence - design.objective
    gap, design = gap_in_percent(design), None
    baseline = timed(partial(td.design_network, G, k=20, edge_weight=1))[0]
    print(
        f"{make.__name__:<12}{len(G):>9}{gain:>10.2f}{gap:>7.1f} {verdict(gap, 10):<14}{count:>9}"
        f"{memory:>6.1f}{seconds:>9.1f}{baseline:>7.1f}  {verdict(seconds / baseline, 10)}",
        flush=True,
    )


def _print_proven_table(cases: list[tuple[Callable[[int], nx.Graph], int]]) -> None:
    print("graph           nodes      gain  gap %  target         warnings    GB  seconds   k=20")
    for make, n in cases:
        in_new_process(partial(_print_proven_row, make, n))


def proven() -> None:
    """Time the call with no size where the low modes prove its gap, against twenty whole edges."""
    _print_proven_table(
        [(grid, 200**2), (grid, 316**2), (geometric, 30_000), (small_world, 30_000)]
    )


def million() -> None:
    _print_proven_table([(grid, 1_000_000)])


def cliffs() -> None:
    """Time graphs that double in size. A star marks a result that is exact or certified."""
    td.design_network(nx.path_graph(5))  # the first call of a process imports the package
    print(f"{'nodes':<24}{''.join(f'{n:>8}' for n in SIZES)}  worst ratio to the next")
    for make in (grid, geometric, small_world):
        rows: dict[str, list[tuple[float, bool]]] = {"design": [], "gamma_max": []}
        for G in map(make, SIZES):
            seconds, (design, _) = timed(partial(design_and_count_warnings, G))
            rows["design"].append((seconds, design.certified))
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                rows["gamma_max"].append((timed(partial(td.gamma_max, G))[0], not caught))
        for job, row in rows.items():
            cells = "".join(f"{seconds:>7.2f}{'*' if exact else ' '}" for seconds, exact in row)
            steps = [
                (seconds / next_seconds, 4 if exact and not next_exact else 2)
                for (seconds, exact), (next_seconds, next_exact) in zip(row, row[1:], strict=False)
            ]
            ratio, target = max(steps, key=lambda step: step[0] / step[1])
            name = f"{make.__name__}, {job}"
            print(f"{name:<24}{cells}  {ratio:.1f} {verdict(ratio, target)}", flush=True)


if __name__ == "__main__":
    run_experiments(__doc__, [lists, certified, proven, million, cliffs])
