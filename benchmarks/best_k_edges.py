"""This script compares the best k edges with greedy selection and with brute force."""

import statistics
from functools import partial
from itertools import product
from unittest import mock

import brute_force
import datasets
import numpy as np
from timing import inverse_seconds, run_experiments, timed, verdict

import nx_topodesign as td
from nx_topodesign._discrete import solve as solver


def speed() -> None:
    """Time the default method on two real graphs, and compare its result with greedy's."""
    print("graph         k  weight     greedy    default  seconds  inverse  inverses  target")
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
            f"{greedy:>11.3f}{best:>11.3f}{seconds:>9.1f}{inverse:>9.2f}{seconds / inverse:>10.2f} "
            f" {verdict(seconds / inverse, target) if target else ''}".rstrip(),
            flush=True,
        )


def optimality() -> None:
    """Count how often each method finds the best edges of a small graph."""
    print("share of the best gain on 56 graphs, k = 2 and 3     least     mean  optimal")
    for weight in (None, 1):
        shares: dict[str, list[float]] = {"default": [], "local search alone": [], "greedy": []}
        for seed, k in product(range(56), (2, 3)):
            G = brute_force.small_graph(seed)
            solve = partial(td.design_network, G, k=k, edge_weight=weight)
            with mock.patch.object(solver, "list_all_sets", return_value=None):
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


if __name__ == "__main__":
    run_experiments(__doc__, [speed, optimality])
