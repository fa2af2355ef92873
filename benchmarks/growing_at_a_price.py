"""This script times grow_network at a price, which is the paper's own call.

A time runs from the networkx graph to the grown graph, with candidates and polishing. It is given
in inverses: one numpy.linalg.inv of a matrix as large as the graph, timed in turn with the case.
"""

import argparse
import statistics
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import datasets
import networkx as nx
from timing import in_new_process, inverse_seconds, peak_megabytes, timed, verdict

from nx_topodesign import candidates, grow_network


class Case(NamedTuple):
    name: str
    load: Callable[[], nx.Graph]
    candidates: Callable[[nx.Graph], object]
    ratio: float
    method: str
    target: float  # in inverses

    def run(self, G: nx.Graph) -> nx.Graph:
        return grow_network(
            G, self.candidates(G), method=self.method, gamma_ratio=self.ratio, progress=False
        )


facebook = partial(Case, "Facebook", datasets.facebook, candidates.friends_of_friends)
power_grid = partial(Case, "power grid", datasets.power_grid, candidates.complement)
random_graph = partial(datasets.erdos_renyi, 1500)
CASES = [
    facebook(0.8, "proxN", 1.3),
    facebook(0.5, "proxN", 1.3),
    facebook(0.2, "proxN", 1.3),
    facebook(0.1, "proxN", 2),
    facebook(0.8, "proxBB", 2),
    Case("Erdos-Renyi", random_graph, candidates.complement, 0.8, "proxN", 2),
    power_grid(0.8, "proxN", 2.5),
    power_grid(0.5, "proxN", 5),
]
MEMORY_TARGET = 700  # MB, for the whole process
KARATE_TARGET = 50  # ms


def facebook_peak() -> float:
    G = datasets.facebook()
    for case in CASES:
        if case.name == "Facebook":
            case.run(G)
    return peak_megabytes()


def karate_first_call() -> float:
    return 1000 * timed(partial(grow_network, nx.karate_club_graph()))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="run the cases with this in their name")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    options = parser.parse_args()

    # These come first: a new process inherits the peak memory of the one that starts it.
    for name, job, target in [
        ("Facebook, peak memory (MB)", facebook_peak, MEMORY_TARGET),
        ("karate club, first call (ms)", karate_first_call, KARATE_TARGET),
    ]:
        if options.only.lower() in name.lower():
            try:
                value = in_new_process(job)
                print(f"{name:<30}{value:>6.0f}  target {verdict(value, target)}")
            except FileNotFoundError as error:
                print(f"{name:<30}skipped. {error}")

    print("\ngraph        ratio  method  edges  seconds  inverse  inverses  target")
    for case in CASES:
        if options.only.lower() not in case.name.lower():
            continue
        try:
            G = case.load()
        except FileNotFoundError as error:
            print(f"{case.name:<13}skipped. {error}")
            continue
        ours, baseline = [], []
        for _ in range(options.repeats):
            baseline.append(inverse_seconds(len(G)))
            seconds, H = timed(partial(case.run, G))
            ours.append(seconds)
        seconds, inverse = statistics.median(ours), statistics.median(baseline)
        print(
            f"{case.name:<13}{case.ratio:>5}  {case.method:<6}{H.size() - G.size():>7}"
            f"{seconds:>9.2f}{inverse:>9.2f}{seconds / inverse:>10.2f}  "
            f"{verdict(seconds / inverse, case.target)}",
            flush=True,
        )


if __name__ == "__main__":
    main()
