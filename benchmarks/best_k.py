"""The best k edges, beside their rivals: python benchmarks/best_k.py [experiment ...]"""

import statistics
from functools import partial
from itertools import combinations, product
from unittest import mock

import brute_force
import datasets
import networkx as nx
import numpy as np
from timing import inverse_seconds, run_experiments, timed, verdict

import nx_topodesign as td
from nx_topodesign._discrete import search

EGOS = [0, 107, 348, 414, 686, 698, 1684, 1912, 3437, 3980]
CENTRALIZED_J = 454.314  # of Facebook, from `paper.py centralized`


def speed() -> None:
    print("graph         k  weight     greedy    default  seconds  inverses  target")
    social, grid = datasets.facebook(), datasets.power_grid()
    for G, k, weight, target in [
        (social, 3, None, 2),
        (social, 10, None, None),
        (social, 26, None, 5),
        (grid, 10, None, None),
        (grid, 10, 1, None),
        (grid, 20, 1, None),
        (grid, 50, 1, 5),
    ]:
        pairs = td.candidates.friends_of_friends if G is social else td.candidates.complement

        def solve(method: str, G=G, pairs=pairs, k=k, weight=weight) -> td.Design:
            return td.design_network(G, pairs(G), k=k, edge_weight=weight, method=method)

        runs = [(inverse_seconds(len(G)), *timed(partial(solve, "proxN"))) for _ in range(3)]
        inverse, seconds = (statistics.median(run[place] for run in runs) for place in (0, 1))
        greedy, best = (2 * d.coherence if weight else d.J for d in (solve("greedy"), runs[0][2]))
        print(
            f"{'Facebook' if G is social else 'power grid':<11}{k:>4}{weight or 'free':>8}"
            f"{greedy:>11.3f}{best:>11.3f}{seconds:>9.1f}{seconds / inverse:>10.2f}  "
            f"{verdict(seconds / inverse, target) if target else ''}".rstrip(),
            flush=True,
        )


def optimality() -> None:
    print("share of the best gain on 56 graphs, k = 2 and 3     least     mean  optimal")
    for weight in (None, 1):
        shares: dict[str, list[float]] = {"default": [], "local search alone": [], "greedy": []}
        for seed, k in product(range(56), (2, 3)):
            G = brute_force.small_graph(seed)
            solve = partial(td.design_network, G, k=k, edge_weight=weight)
            with mock.patch.object(search, "all_sets", return_value=None):
                alone = solve()
            start, least = 2 * alone.initial_coherence, brute_force.least(G, k, weight)
            for name, d in zip(shares, (solve(), alone, solve(method="greedy")), strict=True):
                shares[name].append(
                    (start - (2 * d.coherence if weight else d.J)) / (start - least)
                )
        for name, found in shares.items():
            label = f"{'unit' if weight else 'free'} weights, {name}"
            hits = sum(share > 1 - 1e-6 for share in found)
            print(f"{label:<49}{min(found):>9.2%}{np.mean(found):>9.2%}{hits:>5}/{len(found)}")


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
        """k edges at random: from `first`, and then from all candidates."""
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
    run_experiments(__doc__, [speed, optimality, random_graphs, ego_nodes])
