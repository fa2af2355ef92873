"""This script measures whole edges under limits, removals, leaders and bounds."""

import math
import warnings
from functools import partial
from unittest import mock

import datasets
import limited_problems
import networkx as nx
import numpy as np
from timing import median_inverse, peak_megabytes, run_experiments, timed, verdict

import nx_topodesign as td
from nx_topodesign._discrete import solve as solver


def print_row(name: str, cells: str, seconds: float, unit: float, target: float | None) -> None:
    outcome = verdict(seconds / unit, target) if target else ""
    ratio = f"{unit:>9.3f}{seconds / unit:>8.2f}" if unit > 0.01 else ""  # or it is mostly noise
    print(f"{name:<38}{cells}{seconds:>9.2f}{ratio}  {outcome}".rstrip(), flush=True)


def whole_edges() -> None:
    """Compare the default method with greedy selection under real limits."""
    lab, social = datasets.intel_lab(6), datasets.facebook()
    path, closures = datasets.pose_graph()
    radio = datasets.radio_links(lab)
    loops = {"candidates": closures, "edge_weight": "weight"}
    ties = {"candidates": td.candidates.friends_of_friends(social), "edge_weight": 1}
    print(
        "coherence                                  greedy    default  seconds  inverse   ratio  "
        "target"
    )
    for name, G, options, target in [
        ("Intel lab, budget 50", lab, {"budget": 50, **radio}, None),
        ("Intel lab, budget 150", lab, {"budget": 150, **radio}, None),
        ("pose graph, k = 20", path, {"k": 20, **loops}, None),
        ("pose graph, k = 100", path, {"k": 100, **loops}, 30),
        ("Facebook, k = 20, one a node", social, {"k": 20, "max_per_node": 1, **ties}, 5),
    ]:
        seconds, design = timed(partial(td.design_network, G, **options))
        greedy = td.design_network(G, method="greedy", **options)
        cells = f"{greedy.coherence:>11.6f}{design.coherence:>11.6f}"
        print_row(name, cells, seconds, median_inverse(len(G)), target)


def optimality() -> None:
    """Count how often each method finds the optimum of a small problem with mixed limits."""
    warnings.filterwarnings("ignore", "k=.* was asked for")
    shares: dict[str, list[float]] = {"default": [], "local search alone": [], "greedy": []}
    for G, options in map(limited_problems.problem, range(200)):
        start = limited_problems.coherence(G)
        if start < math.inf and (least := limited_problems.least(G, options)) < start:
            solve = partial(td.design_network, G, **options)
            with mock.patch.object(solver, "list_all_sets", return_value=None):
                alone = solve()
            for name, d in zip(shares, (solve(), alone, solve(method="greedy")), strict=True):
                shares[name].append((start - d.coherence) / (start - least))
    print("share of the best gain, with mixed limits     least     mean  optimal")
    for name, found in shares.items():
        hits = sum(share > 1 - 1e-6 for share in found)
        print(f"{name:<42}{min(found):>9.2%}{np.mean(found):>9.2%}{hits:>5}/{len(found)}")


def editing() -> None:
    """Time ranking, pruning, rewiring and choosing leaders on the power grid."""
    G = datasets.power_grid()
    inverse = median_inverse(len(G))
    print("power grid                                   result  seconds  inverse   ratio  target")
    seconds, ranked = timed(partial(td.critical_edges, G, None))
    u, v, rise = next(edge for edge in ranked if edge[2] < math.inf)
    print_row(f"all ranked; worst non-bridge {u}-{v}", f"{rise:>13.6f}", seconds, inverse, 1)
    seconds, H = timed(partial(td.prune_network, G, 200))
    print_row("200 edges removed", f"{td.coherence(H):>13.6f}", seconds, inverse, 5)
    seconds, H = timed(partial(td.rewire_network, G, 10))
    print_row("10 edges moved", f"{td.coherence(H):>13.6f}", seconds, inverse, None)
    seconds, leaders = timed(partial(td.choose_leaders, G, 10))
    print_row("10 leaders", f"{td.coherence(G, leaders=leaders):>13.6f}", seconds, inverse, 3)


def bounds() -> None:
    """Measure the share of the best gain that `bound()` proves, and its time."""
    social, power, backbone = datasets.facebook(), datasets.power_grid(), datasets.germany50()
    friends, karate, novel = (
        td.candidates.friends_of_friends(social),
        nx.karate_club_graph(),
        nx.les_miserables_graph(),
    )
    print("share proven                             share  seconds     unit   ratio  target")
    for name, G, pairs, k, weight, target in [
        ("karate club", karate, None, 3, 1, 1),
        ("karate club", karate, None, 10, 1, 1),
        ("Les Miserables", novel, None, 3, 1, 1),
        ("Les Miserables", novel, None, 10, 1, 1),
        ("germany50", backbone, None, 3, 1, 1),
        ("10 x 10 grid", nx.grid_2d_graph(10, 10), None, 10, 1, 1),
        ("karate club", karate, None, 3, None, 1),
        ("germany50", backbone, None, 10, None, 1),
        ("Facebook", social, friends, 3, 1, 3),
        ("Facebook", social, friends, 10, 1, None),
        ("power grid", power, None, 10, 1, 10),
    ]:
        seconds, bound = timed(
            td.design_network(G, pairs, k=k, edge_weight=weight, weight=None).bound
        )
        unit = median_inverse(len(G), repeats=1) if len(G) > 100 else 1.0
        print_row(
            f"{name}, k = {k}, {'unit' if weight else 'free'} weights",
            f"{bound.share:>8.3f}",
            seconds,
            unit,
            target,
        )


def large_grid() -> None:
    """Time removals, leaders and a bound on a large grid, against adding twenty edges."""
    G = datasets.grid(10**5)
    adding, design = timed(partial(td.design_network, G, k=20, edge_weight=1))
    print(f"grid of {len(G):,} nodes                     result  seconds   adding   ratio  target")
    seconds, H = timed(partial(td.prune_network, G, 20))
    print_row(
        "20 edges removed: rise", f"{td.coherence(H) - td.coherence(G):>11.3f}", seconds, adding, 2
    )
    seconds, leaders = timed(partial(td.choose_leaders, G, 10))
    print_row(
        "10 leaders: coherence", f"{td.coherence(G, leaders=leaders):>11.0f}", seconds, adding, 2
    )
    seconds, bound = timed(design.bound)
    print_row("20 edges added: share proven", f"{bound.share:>11.3f}", seconds, adding, 3)
    rows, columns = (1 + max(node[side] for node in G) for side in (0, 1))
    interlacing = np.sum(1 / np.sort(datasets.grid_eigenvalues(rows, columns))[:20]) / 2
    share = (design.initial_coherence - design.coherence) / interlacing
    print(
        f"The interlacing bound proves {share:.3f}. Peak memory is {peak_megabytes() / 1000:.1f} "
        "GB."
    )


def large_field() -> None:
    """Time a budget and a cap on a large geometric graph, against `k=20`."""
    G = datasets.sensor_field(10**5)
    pos, reach = nx.get_node_attributes(G, "pos"), 1.5 * math.sqrt(14 / (math.pi * len(G)))
    solve = partial(td.design_network, G, td.candidates.within_radius(G, reach), edge_weight=1)
    plain = timed(partial(solve, k=20))[0]
    limits = {
        "cost": lambda u, v: math.dist(pos[u], pos[v]),
        "budget": 18 * reach,
        "max_per_node": 2,
    }
    seconds, design = timed(partial(solve, **limits))
    print(f"geometric graph of {len(G):,} nodes        edges  seconds   k = 20   ratio  target")
    print_row("a budget by length, two a node", f"{len(design.edges):>7}", seconds, plain, 2)


if __name__ == "__main__":
    run_experiments(__doc__, [whole_edges, optimality, editing, bounds, large_grid, large_field])
