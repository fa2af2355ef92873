"""This script measures designs of thousands of edges, and networks built from nothing."""

import warnings
from collections.abc import Callable
from functools import partial

import datasets
import equivalent_problems
import networkx as nx
import numpy as np
from timing import inverse_seconds, peak_megabytes, run_experiments, timed, verdict

import nx_topodesign as td

SEEDS = 16  # of each kind of problem in the sweep
HEADER = f"{'':<34} coherence    target      GB  seconds     unit   ratio  target"


def coherence_of(result: td.Design | nx.Graph) -> float:
    return result.coherence if isinstance(result, td.Design) else td.coherence(result)


def print_row(
    name: str, job: Callable, most: float | None, unit: Callable[[], float], target: float | None
) -> float:
    """Time the job against its baseline, print their row, and return the job's seconds.

    The baseline, `unit`, is timed afterwards, so that its memory does not count.
    """
    seconds, result = timed(job)
    peak, value, baseline = peak_megabytes() / 1000, coherence_of(result), unit()
    quality = verdict(value, most) if most else ""
    speed = verdict(seconds / baseline, target) if target else ""
    cells = f"{peak:>4.1f}{seconds:>9.2f}{baseline:>9.2f}{seconds / baseline:>8.2f}  {speed}"
    print(f"{name:<34}{value:>10.3f}  {quality:<15}{cells}".rstrip(), flush=True)
    return seconds


def power_grid() -> None:
    G = datasets.power_grid()
    print(HEADER)
    job = partial(td.design_network, G, k=500, edge_weight=1)
    print_row("power grid, 500 edges", job, 2530.4, partial(inverse_seconds, len(G)), 3)


def city() -> None:
    path, closures = datasets.pose_graph("city10000")
    job = partial(td.design_network, path, closures, k=1068, edge_weight="weight")
    print_row("city10000, 1,068 closures", job, 173.4, partial(inverse_seconds, len(path)), 0.3)


def facebook() -> None:
    G = datasets.facebook()
    job = partial(td.prune_network, G, 44_000)
    print_row("Facebook less 44,000", job, 291.85, partial(inverse_seconds, len(G)), 15)


def grid() -> None:
    """Time many edges on a grid, against twenty edges and against a tenth as many."""
    G = nx.grid_2d_graph(200, 200)
    grow, prune = partial(td.design_network, G, edge_weight=1), partial(td.prune_network, G)
    twenty = timed(partial(grow, k=20))[0]
    for verb, job, k, most in ("added", grow, 1000, 11_528), ("removed", prune, 5000, None):
        seconds = print_row(f"grid, {k:,} {verb}", partial(job, k=k), most, lambda: twenty, 10)
        tenth = timed(partial(job, k=k // 10))[0]
        print(f"  {seconds / tenth:.1f} times as long as {k // 10}: {verdict(seconds / tenth, 12)}")


def ligands() -> None:
    """Compare pruning a complete graph with growing as many edges from nothing."""
    G = datasets.ligands()
    grow = partial(td.design_network, nx.empty_graph(G), G, k=752, edge_weight="weight")
    seconds, design = timed(grow)
    print(f"{'ligands, 752 grown':<34}{design.coherence:>10.3f}{seconds:>30.2f}")
    job, as_good = partial(td.prune_network, G, G.size() - 752), round(design.coherence + 5e-4, 3)
    print_row("ligands, pruned to 752", job, as_good, lambda: seconds, 2)


def local_optima() -> None:
    """Compare the results with the best known on problems that trap a local search."""

    def show(name: str, job: Callable[[], float], most: float) -> None:
        seconds, value = timed(job)
        # The targets are rounded, and some are the optimum.
        outcome = "met" if value <= most * (1 + 1e-6) else "MISSED"
        print(f"{name:<34}{value:>12.6f}{most:>12.7g}  {outcome:<7}{seconds:>7.1f}", flush=True)

    def best_trees(graphs: list[nx.Graph]) -> float:
        grow = partial(td.design_network, edge_weight="weight")
        return sum(grow(nx.empty_graph(G), G, k=len(G) - 1).coherence for G in graphs)

    def pruned(G: nx.Graph, edges: int) -> float:
        return td.coherence(td.prune_network(G, G.size() - edges))

    print(f"{'':<34}   coherence  best known         seconds")
    grow = partial(td.design_network, nx.empty_graph(300), k=600, edge_weight=1)
    show("600 edges on 300 empty nodes", lambda: grow().coherence, 54.33)
    show("tree 15_39", partial(best_trees, [datasets.tree_problems(15)["15_39"]]), 0.21853 / 2)
    for n, most in {10: 3.048483, 15: 3.705323, 25: 0.633759, 40: 15.570681}.items():
        graphs = list(datasets.tree_problems(n).values())
        show(f"{len(graphs)} trees of {n} nodes, summed", partial(best_trees, graphs), most)
    show("complete graph of 50 to a tree", partial(pruned, nx.complete_graph(50), 49), 24.01)
    for edges, most in {197: 145.19, 237: 89.239, 600: 23.553}.items():
        show(f"jazz to {edges} edges", partial(pruned, datasets.metis("jazz.graph"), edges), most)
    G, restoring = datasets.landscape(30)
    grow = partial(td.design_network, G, list(restoring), k=8, edge_weight=restoring)
    show("landscape, 8 edges restored", lambda: grow().coherence, 8384.8)


def sweep() -> None:
    """Measure by how much growing or pruning is beaten on an equivalent problem."""
    warnings.filterwarnings("ignore", "k=.* was asked for")
    print("kind         problems  beaten by at most  target")
    for kind in equivalent_problems.KINDS:
        worst = max(
            equivalent_problems.shortfall(*equivalent_problems.problem(kind, seed))
            for seed in range(SEEDS)
        )
        print(f"{kind:<19}{SEEDS:>2}{100 * worst:>18.2f}%  {verdict(100 * worst, 1)}", flush=True)


def budgets() -> None:
    """Time a budget against a count `k` of as many edges."""
    print("listed pairs at random costs    edges   budget        k   ratio  target")
    rng, power, field = np.random.default_rng(0), datasets.power_grid(), datasets.sensor_field(3000)
    anywhere = rng.integers(len(power), size=(10_000, 2)).tolist()
    nearby = list(td.candidates.within_radius(field, 0.06))
    for name, G, pairs in ("power grid", power, anywhere), ("sensor field", field, nearby):
        costs = {tuple(pair): rng.uniform(0.5, 3) for pair in pairs}
        for budget in (20, 250):
            seconds, design = timed(
                partial(td.design_network, G, costs, budget=budget, edge_weight=1)
            )
            k = len(design.edges)
            unit = timed(partial(td.design_network, G, pairs, k=k, edge_weight=1))[0]
            cells = f"{k:>9}{seconds:>9.2f}{unit:>9.2f}{seconds / unit:>8.1f}"
            print(f"{name:<28}{cells}  {verdict(seconds / unit, 3)}", flush=True)


def rewiring() -> None:
    """Time moving three edges of a small graph against adding three."""
    print("3 edges on 16 nodes    ms moved  ms added   ratio  target")
    for name, G in {
        "path": nx.path_graph(16),
        "ring": nx.cycle_graph(16),
        "grid": nx.grid_2d_graph(4, 4),
        "power law": nx.barabasi_albert_graph(16, 2, seed=1),
    }.items():
        jobs = partial(td.rewire_network, G, 3), partial(td.grow_network, G, k=3, edge_weight=1)
        moved, added = (1000 * min(timed(job)[0] for _ in range(5)) for job in jobs)
        cells = f"{moved:>10.1f}{added:>10.1f}{moved / added:>8.1f}"
        print(f"{name:<21}{cells}  {verdict(moved / added, 10)}")


if __name__ == "__main__":
    run_experiments(
        __doc__, [power_grid, city, facebook, grid, ligands, local_optima, sweep, budgets, rewiring]
    )
