"""This script measures designs for flows, for pinned nodes, and by component."""

from functools import partial
from itertools import combinations

import datasets
import networkx as nx
from timing import cg_seconds, print_figure, run_experiments, timed, verdict

import nx_topodesign as td


def show(name: str, design: partial, before: float, best: float) -> float:
    """Print a design's coherence before and after, beside the references, and return its time."""
    seconds, found = timed(design)
    print(f"{'  before':<40}{found.initial_coherence:>16.9g}{before:>14.9g}")
    print_figure(name, found.coherence, best, seconds)
    return seconds


def print_ratio(name: str, seconds: float, unit: float, target: float) -> None:
    print(f"  {seconds / unit:.2f} times {name}, of {unit:.3g} s {verdict(seconds / unit, target)}")


def opinions() -> None:
    G = datasets.twitter()
    who = {"Q": td.flows("opinion"), "leaders": td.pinned(G, 1.0)}
    for k, greedy in (10, 0.013738456), (50, 0.010604332):
        design = partial(td.design_network, G, k=k, edge_weight=1, **who)
        show(f"Twitter, {k} edges", design, 0.021225107, greedy)


def corridors() -> None:
    for side, k, before, best in (30, 8, 131.34234, 37.93241), (300, 20, 52.77310, 45.93553):
        G, restoring = datasets.landscape(side)
        lines = side // 6, side - 1 - side // 6
        Q = td.flows(*combinations([(row, column) for row in lines for column in lines], 2))
        design = partial(td.design_network, G, list(restoring), k=k, edge_weight=restoring)
        seconds = show(f"landscape of {side}, {k} edges", partial(design, Q=Q), before, best)
    print_ratio("Q = I", seconds, timed(design)[0], 1)


def anchors() -> None:
    G = datasets.intel_lab(6)
    seconds, chosen = timed(partial(td.choose_leaders, G, 3, strength=0.5))
    print_figure(
        f"Intel lab, {chosen}", td.coherence(G, leaders=td.pinned(chosen, 0.5)), 49.533921, seconds
    )


def one_flow() -> None:
    G = datasets.social(120_000)
    first, *_, last = G
    seconds, _ = timed(lambda: td.coherence(G, Q=td.flows((first, last)), leaders=td.pinned(G, 1)))
    print("social, one flow with every node pinned")
    print_ratio("a CG", seconds, cg_seconds(G), 30)


def components() -> None:
    G, fifty = datasets.cora(), partial(td.design_network, k=50, edge_weight=1)
    seconds = show("Cora, 50 edges", partial(fifty, G, by_component=True), 1036.152710, 866.298992)
    print_ratio(
        "its largest component", seconds, timed(partial(fifty, datasets.largest_component(G)))[0], 2
    )
    G = nx.disjoint_union_all(
        nx.random_labeled_tree(8 + seed % 20, seed=seed) for seed in range(2000)
    )
    for k in 50, 2000:
        seconds, design = timed(partial(fifty, G, k=k, by_component=True))
        print(f"2,000 trees of {len(G):,} nodes in all: {design} in {seconds:.1f} s")


if __name__ == "__main__":
    run_experiments(__doc__, [opinions, corridors, anchors, one_flow, components])
