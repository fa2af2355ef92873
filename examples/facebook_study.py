"""The paper's Facebook study: python examples/facebook_study.py facebook_combined.txt.gz

The file is SNAP's ego-Facebook graph (McAuley and Leskovec, 2012), gzipped or not. Friends of
friends are the candidates. At each of the paper's prices, its l1 design stands beside the best that
can be found with as many edges.
"""

import argparse
import time
from pathlib import Path

import networkx as nx

import nx_topodesign as td


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="SNAP's edge list")
    parser.add_argument(
        "--centralized",
        action="store_true",
        help="measure the loss to the centralized design, which takes minutes to find",
    )
    options = parser.parse_args()
    try:
        G = td.read_edges(options.path)
    except (OSError, ValueError) as error:
        parser.exit(1, f"Cannot read {options.path}: {error}\n")
    if not nx.is_connected(G):
        parser.exit(1, f"The graph in {options.path} is not connected. Is the file whole?\n")

    friends = td.candidates.friends_of_friends(G)
    top = td.gamma_max(G, friends)
    print(f"{len(G):,} people, {G.size():,} friendships, {len(friends):,} candidates")
    print(f"gamma_max = {top:.3f}, and J = {2 * td.coherence(G):.3f} with nothing added")
    centralized = td.design_network(G, friends, 0) if options.centralized else None

    print("gamma/gamma_max  edges  seconds     J by l1  J of the best k")
    for ratio in (0.8, 0.5, 0.2, 0.1):
        start = time.perf_counter()
        design = td.design_network(G, friends, ratio * top)
        row = (
            f"{ratio:>15}{len(design.edges):>7}{time.perf_counter() - start:>9.1f}{design.J:>12.3f}"
        )
        if len(design.edges) <= 50:  # the search takes a pass over the candidates for each edge
            row += f"{td.design_network(G, friends, k=len(design.edges)).J:>17.3f}"
        if centralized:
            row = f"{row:<60}  l1 loses {design.loss(centralized):.1%}"
        print(row, flush=True)


if __name__ == "__main__":
    main()
