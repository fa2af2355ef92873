"""This script repeats the paper's longer experiments."""

from functools import partial
from itertools import combinations

import datasets
import networkx as nx
import numpy as np
from timing import median_inverse, peak_megabytes, run_experiments, timed, verdict

import nx_topodesign as td

EGOS = [0, 107, 348, 414, 686, 698, 1684, 1912, 3437, 3980]
CENTRALIZED_J = 454.314  # of Facebook, as `centralized` finds it


def show(name: str, value: float, target: float) -> None:
    print(f"{name:<44}{value:>9.3f}  target {verdict(value, target)}", flush=True)


def inverses(seconds: float, n: int) -> float:
    return seconds / median_inverse(n)


def disconnected() -> None:
    G, gammas = datasets.three_components(), np.geomspace(1e-3, 2.5, 200)
    seconds, path = timed(partial(td.tradeoff, G, None, gammas, signed=True, reweight=True))
    loss = path[-1].loss(td.design_network(G, gamma=0, signed=True))
    show("disconnected path (s)", seconds, 30)
    print(
        f"  {sum(design.converged for design in path)} of {len(path)} points converged, from "
        f"{len(path[0].edges)} edges to {len(path[-1].edges)}, which lose {loss:.1%}"
    )


def tradeoff() -> None:
    G = datasets.facebook()
    gammas = td.gamma_max(G, td.candidates.friends_of_friends(G)) * np.geomspace(1, 0.1, 20)
    seconds, path = timed(lambda: td.tradeoff(G, td.candidates.friends_of_friends(G), gammas))
    show("Facebook, 20-point trade-off (inverses)", inverses(seconds, len(G)), 6)
    print(f"  {seconds:.1f} s, {sum(design.certified for design in path)} points certified")


def centralized() -> None:
    G = datasets.facebook()
    seconds, design = timed(
        lambda: td.design_network(G, td.candidates.friends_of_friends(G), gamma=0)
    )
    show("Facebook, centralized: J", design.J, 454.45)
    show("Facebook, centralized: peak memory (GB)", peak_megabytes() / 1000, 3)
    show("Facebook, centralized: time (inverses)", inverses(seconds, len(G)), 100)
    print(f"  {seconds:.0f} s, {design.iterations} iterations, {len(design.edges):,} edges")


def edge_counts() -> None:
    """Show how the number of edges at 0.2 γmax depends on the price and on the tolerance."""
    G = datasets.facebook()
    pairs = td.candidates.friends_of_friends(G)
    top = td.gamma_max(G, pairs)
    print(f"Facebook has {len(pairs):,} candidates, and a gamma_max of {top:.4f}.")
    for ratio in (0.2, 0.195):
        print(f"  at {ratio} of that: {td.design_network(G, pairs, ratio * top)}")
    for tol in (1e-2, 1e-3, 1e-4):
        design = td.design_network(G, pairs, 0.2 * top, "proxBB", tol=tol, polish=False)
        print(f"  at 0.2, by proxBB with tol={tol:g}: {len(design.edges)} edges", flush=True)


def table() -> None:
    methods = ("proxN", "proxBB", "ip")
    print("Erdos-Renyi at 0.8 gamma_max, seconds / iterations")
    print(f"{'n':>6}" + "".join(f"{method:>15}" for method in methods) + "       objective")
    for n in (300, 700, 1000, 1300, 1500):
        solve = partial(td.design_network, datasets.erdos_renyi(n), gamma_ratio=0.8)
        runs = [timed(partial(solve, method=method)) for method in methods]
        cells = "".join(f"{seconds:>10.2f} /{design.iterations:>3}" for seconds, design in runs)
        objectives = [design.objective for _, design in runs]
        print(f"{n:>6}{cells}{min(objectives):>16.9f} + {np.ptp(objectives):.0e}", flush=True)


def random_graphs() -> None:
    print("Erdos-Renyi at 0.4 gamma_max: seconds, and loss to the centralized design")
    print(f"{'n':>5}{'edges':>7}{'proxBB':>17}{'greedy':>17}{'best k':>17}")
    for n in (5, 10, 20, 50, 100, 200, 300, 400, 500):
        G = datasets.erdos_renyi(n)
        centralized = td.design_network(G, gamma=0, tol=1e-4)
        runs = [timed(partial(td.design_network, G, gamma_ratio=0.4, method="proxBB"))]
        k = len(runs[0][1].edges)
        runs += [timed(partial(td.design_network, G, k=k, method=m)) for m in ("greedy", "proxN")]
        cells = "".join(f"{seconds:>9.2f}{d.loss(centralized):>8.2%}" for seconds, d in runs)
        print(f"{n:>5}{k:>7}{cells}", flush=True)


def ego_nodes() -> None:
    G, rng = datasets.facebook(), np.random.default_rng(0)
    pairs = td.candidates.friends_of_friends(G)
    everyone = np.array(list(pairs))
    egos = [
        (u, v)
        for u, v in combinations(EGOS, 2)
        if not G.has_edge(u, v) and any(nx.common_neighbors(G, u, v))
    ]

    def trials(first: list[tuple[int, int]], k: int) -> str:
        """Return the mean and least loss of k random edges, drawn from `first` before others."""
        losses = []
        for _ in range(10):
            edges = rng.permutation(first).tolist()[:k]
            edges += rng.choice(everyone, k - len(edges), replace=False).tolist()
            losses.append(td.polish(G, edges).J / CENTRALIZED_J - 1)
        return f"{np.mean(losses):>9.1%} ({min(losses):.1%})"

    print(f"Facebook, loss to the centralized design. {len(egos)} candidates join two ego nodes.")
    print("ratio  edges       l1   best k  ego: mean (best)  random: mean (best)")
    for ratio in (0.8, 0.5, 0.2):
        l1 = td.design_network(G, pairs, gamma_ratio=ratio)
        k = len(l1.edges)
        losses = (d.J / CENTRALIZED_J - 1 for d in (l1, td.design_network(G, pairs, k=k)))
        cells = "".join(f"{loss:>9.1%}" for loss in losses)
        print(f"{ratio:>5}{k:>7}{cells} {trials(egos, k)}    {trials([], k)}", flush=True)


if __name__ == "__main__":
    on_facebook = [edge_counts, ego_nodes, centralized, tradeoff]
    run_experiments(__doc__, [table, random_graphs, *on_facebook, disconnected])
