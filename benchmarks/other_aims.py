"""This script measures designs for spanning trees and for algebraic connectivity."""

import warnings
from functools import partial
from unittest.mock import patch

import datasets
import networkx as nx
import numpy as np
from dense_definitions import AIMS, best_by_brute_force, mixed_problem
from timing import print_figure, run_experiments, timed, verdict

import nx_topodesign as td

_, TREES, CONNECTIVITY = AIMS
TIMES = {TREES: 1, CONNECTIVITY: 4}  # as long as the coherence takes


def tiny() -> None:
    """Count how often local search alone finds the optimum of a tiny problem."""
    warnings.filterwarnings("ignore", "k=.* was asked for")
    for aim in AIMS:
        hits = []
        for G, arguments, strengths in map(mixed_problem, range(100)):
            if (best := best_by_brute_force(G, arguments, aim, strengths)) is not None:
                with patch("nx_topodesign._discrete.solve.list_all_sets", return_value=None):
                    design = td.design_network(G, aim=aim, **arguments)
                hits.append(abs(design.value - best) < 1e-8)
        missed = 100 * (1 - np.mean(hits))
        print(f"{aim:<24}{sum(hits)} of {len(hits)}, missing {missed:.1f}% {verdict(missed, 2)}")


def print_row(
    name: str, job: partial, aim: str, best: float, bound: float | None = None
) -> td.Design:
    """Print a design's value, its time against that for the coherence, and its bound."""
    td.design_network(nx.path_graph(20), k=4, edge_weight=1, aim=aim)  # which loads the code
    (seconds, design), (unit, _) = timed(partial(job, aim=aim)), timed(job)
    print_figure(f"{name}, k={job.keywords['k']}", design.value, best, seconds, sign=-1)
    print(f"  {seconds / unit:.2f} times {unit:.2f} s {verdict(seconds / unit, TIMES[aim])}")
    if bound is not None:
        seconds, proven = timed(design.bound)
        print_figure("  its bound", proven.highest, round(bound, 5), seconds)
    return design


def closures(name: str, k: int) -> partial:
    """Return the call that chooses k loop closures of a pose graph."""
    return partial(td.design_network, *datasets.pose_graph(name), k=k, edge_weight="weight")


def from_nothing(offers: nx.Graph, k: int) -> partial:
    """Return the call that chooses k of the offered edges for a graph with no edges."""
    return partial(td.design_network, nx.empty_graph(offers), offers, k=k, edge_weight="weight")


def connectivity() -> None:
    """Compare λ₂ on pose graphs with the best known values, and its bound with that of MAC."""
    for name, k, best, bound in [
        ("intel", 20, 0.04323, 0.05158),
        ("intel", 78, 0.05086, 0.05199),
        ("intel", 157, 0.05263, 0.05303),
        ("intel", 392, 0.05371, 0.05374),
        ("sphere2500", 245, 0.04364, 0.07692),
        ("city10000", 1068, 0.04030, 0.05738),
    ]:
        print_row(name, closures(name, k), CONNECTIVITY, best, 1.01 * bound)


def small() -> None:
    """Compare λ₂ on small graphs with the best known values."""
    for name, G, k, best in [
        ("Karate club", nx.karate_club_graph(), 3, 0.86090),
        ("Karate club", nx.karate_club_graph(), 10, 1.49802),
        ("Les Misérables", nx.les_miserables_graph(), 10, 0.74362),
        ("10 x 10 grid", nx.grid_2d_graph(10, 10), 10, 0.36495),
    ]:
        print_row(
            name, partial(td.design_network, G, k=k, edge_weight=1, weight=None), CONNECTIVITY, best
        )


def trees() -> None:
    """Compare the spanning trees with greedy and swaps, and the bound with a relaxation."""
    for name, k, best in (
        ("intel", 78, 8913.286),
        ("sphere2500", 245, 12238.546),
        ("city10000", 1068, 49065.655),
    ):
        print_row(name, closures(name, k), TREES, best)
    for n, k, best, bound in (
        (40, 60, -11.422, -9.311),
        (40, 148, 21.316, 21.379),
        (150, 752, 142.954, 143.072),
    ):
        print_row(f"{n} ligands", from_nothing(datasets.ligands(n), k), TREES, best, bound + 0.05)


def published_trees() -> None:
    """Compare the spanning trees of highest λ₂ with those that LaplacianOpt publishes."""
    print("nodes  graphs  matched  beaten  mean share  least  seconds each")
    for n in range(3, 101):
        graphs = list(datasets.tree_problems(n).values()) if n <= 15 or n % 5 == 0 else []
        jobs = (partial(from_nothing(G, n - 1), aim=CONNECTIVITY) for G in graphs)
        seconds, designs = timed(lambda jobs=jobs: [job() for job in jobs]) if graphs else (0, [])
        shares = np.array(
            [d.value / G.graph["published"] for d, G in zip(designs, graphs, strict=True)]
        )
        if graphs:
            matched, beaten = np.sum(abs(shares - 1) <= 1e-5), np.sum(shares > 1 + 1e-5)
            cells = f"{n:>5}{len(graphs):>8}{matched:>9}{beaten:>8}{shares.mean():>12.4f}"
            print(f"{cells}{shares.min():>7.3f}{seconds / len(graphs):>14.2f}", flush=True)


def large() -> None:
    """Time each aim on a grid of 100,000 nodes, against the coherence."""
    job = partial(td.design_network, datasets.grid(10**5), k=20, edge_weight=1)
    unit, plain = timed(job)
    by_coherence = nx.algebraic_connectivity(plain.graph, backend="topodesign")
    print(
        f"20 edges on a grid of 100,172 nodes: {unit:.1f} s for the coherence, "
        f"with λ₂ {by_coherence:.4g}"
    )
    for aim, target in TIMES.items():
        seconds, design = timed(partial(job, aim=aim))
        print(f"  {design}: {seconds / unit:.2f} times as long {verdict(seconds / unit, target)}")


if __name__ == "__main__":
    run_experiments(__doc__, [tiny, connectivity, small, trees, published_trees, large])
