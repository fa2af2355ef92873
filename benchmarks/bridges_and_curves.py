"""This script measures plans with no bridge, trade-off curves, and bounds under limits."""

from functools import partial

import datasets
import networkx as nx
import numpy as np
from dense_definitions import AIMS
from other_aims import from_nothing
from timing import inverse_seconds, print_figure, run_experiments, timed, verdict

import nx_topodesign as td


def no_bridges() -> None:
    def solve_and_check(job: partial) -> tuple[float, td.Design]:
        seconds, design = timed(partial(job, no_bridges=True))
        assert not nx.has_bridges(design.graph)
        return seconds, design

    G = datasets.intel_lab(6)
    links = datasets.radio_links(G)
    for budget, best in (15, 30.2572), (30, 26.8085), (50, 23.8600):
        seconds, design = solve_and_check(partial(td.design_network, G, budget=budget, **links))
        print_figure(f"Intel lab, a budget of {budget}", design.coherence, best, seconds)
    for aim in AIMS:
        seconds, design = solve_and_check(partial(from_nothing(datasets.ligands(40), 60), aim=aim))
        print(f"40 ligands: {design} in {seconds:.1f} s")
    G = datasets.power_grid()
    seconds, design = solve_and_check(
        partial(td.design_network, G, td.candidates.friends_of_friends(G), edge_weight=1)
    )
    inverses = seconds / inverse_seconds(len(G))
    print(
        f"power grid: {design} in {seconds:.1f} s, {inverses:.1f} inverses {verdict(inverses, 10)}"
    )


def curves() -> None:
    """Compare a curve of twenty sizes with a single call for each size."""
    G = datasets.intel_lab(6)
    links = datasets.radio_links(G)
    for name, graph, size, sizes, arguments in [
        ("Intel lab", G, "budget", range(10, 201, 10), links),
        ("Intel lab", G, "k", range(1, 21), {"edge_weight": 1}),
        ("power grid", datasets.power_grid(), "k", range(1, 21), {"edge_weight": 1}),
    ]:
        seconds, curve = timed(partial(td.tradeoff, graph, **{f"{size}s": sizes}, **arguments))
        singles = [
            timed(partial(td.design_network, graph, **{size: x}, **arguments)) for x in sizes
        ]
        gains, alone = (
            np.array([d.initial_value - d.value for d in designs])
            for designs in (curve, [d for _, d in singles])
        )
        assert (np.diff(gains) >= 0).all()
        loss, times = 100 * (1 - (gains / alone).min()), seconds / singles[-1][0]
        print(f"{name}, {size} up to {sizes[-1]}, in {seconds:.1f} s")
        print(f"  {times:.1f} times as long as the largest {verdict(times, 5)}")
        print(f"  loses {loss:.2f}% of a gain at most {verdict(loss, 0.2)}", flush=True)


def bounds() -> None:
    """Measure the share that `bound()` proves from a disconnected start, and under a cap."""
    for name, job, share in [
        ("40 ligands", from_nothing(datasets.ligands(40), 60), 0.77),
        ("40 ligands", from_nothing(datasets.ligands(40), 148), 0.96),
        ("150 ligands", from_nothing(datasets.ligands(), 752), 0.96),
        (
            "Intel lab within 5 m",
            partial(td.design_network, datasets.intel_lab(5), k=15, edge_weight=1),
            0.70,
        ),
    ]:
        unit, design = timed(job)
        seconds, bound = timed(design.bound)
        print_figure(
            f"{name}, k={job.keywords['k']}", bound.share, round(share - 0.01, 2), seconds, sign=-1
        )
        print(
            f"  {seconds / unit:.2f} times the design's {unit:.2f} s {verdict(seconds / unit, 3)}"
        )
    G = nx.les_miserables_graph()
    for k in 10, 30:
        design = partial(
            td.design_network,
            G,
            td.candidates.friends_of_friends(G),
            k=k,
            edge_weight=1,
            weight=None,
        )
        capped, free = design(max_per_node=1), design().bound().lowest
        gain, start = capped.initial_value - capped.value, capped.initial_value
        shares = f"{capped.bound().share:.1%}, and {gain / (start - free):.1%} ignoring the cap"
        print(f"Les Misérables, {k} edges, one a node: {shares}")


if __name__ == "__main__":
    run_experiments(__doc__, [no_bridges, curves, bounds])
