"""The paper's longer experiments: python benchmarks/paper.py [experiment ...]"""

from functools import partial

import datasets
import numpy as np
from timing import median_inverse, peak_megabytes, run_experiments, timed, verdict

import nx_topodesign as td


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


if __name__ == "__main__":
    run_experiments(__doc__, [disconnected, tradeoff, centralized, table])
