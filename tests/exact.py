"""This module computes the coherence in exact arithmetic, and makes tiny graphs to test it on.

The weights of those graphs are many orders of magnitude apart.
"""

import math
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np

STYLES = "weak", "heavy", "log-uniform", "clusters"


class Exact:
    """This class evaluates a graph with weights of at least 0 in rational arithmetic.

    `Q` is None, a dict by node, or a matrix.
    """

    def __init__(self, G, leaders=None, Q=None):
        self.G, self.leaders = G, list(leaders or ())
        self.index = {node: k for k, node in enumerate(G)}
        if Q is None or isinstance(Q, dict):
            Q = np.diag([1.0 if Q is None else Q.get(node, 0.0) for node in G])
        self.Q = np.array([[Fraction(entry) for entry in row] for row in np.asarray(Q).tolist()])
        # Without leaders it is the deviations from the mean that count.
        self._centred = self.Q - self.Q.sum(axis=0) / len(G)
        self._centred -= self._centred.sum(axis=1)[:, None] / len(G)

    def coherence(self, added=None, removed=(), leaders=None):
        """Return the coherence as a Fraction, or inf, after some edges are added and removed.

        `added` is {(u, v): weight}. If `leaders` are given, they replace the graph's own.
        """
        leaders = self.leaders if leaders is None else list(leaders)
        if (X := self._inverse(added or {}, removed, leaders)) is None:
            return math.inf
        adjugate, divisor = X
        Q = self.Q if leaders else self._centred
        return sum(Q[at] * adjugate[at] for at in zip(*Q.nonzero(), strict=True)) / divisor / 2

    def effort(self, added):
        """Return the control effort tr(R Lx P Lx) for R = I, where the leaders spend none."""
        adjugate, divisor = self._inverse(added, (), self.leaders)
        Lx = np.zeros(adjugate.shape, dtype=object)
        for (u, v), x in added.items():
            ends = [self.index[u], self.index[v]]
            Lx[np.ix_(ends, ends)] += Fraction(x) * np.array([[1, -1], [-1, 1]], dtype=object)
        followers = [k for node, k in self.index.items() if node not in self.leaders]
        return sum(Lx[k] @ adjugate @ Lx[k] for k in followers) / divisor

    def slope(self, u, v):
        """Return how fast twice the coherence decreases as weight is added between u and v."""
        adjugate, divisor = self._inverse({}, (), self.leaders)
        potentials = adjugate[self.index[u]] - adjugate[self.index[v]]
        return potentials @ (self.Q if self.leaders else self._centred) @ potentials / divisor**2

    def _inverse(self, added, removed, leaders):
        """Invert the Laplacian, grounded at the leaders or else at the first node.

        Return a matrix of integers and their common divisor, or None if the Laplacian is singular.
        """
        H = self.G.copy()
        H.remove_edges_from(removed)
        edges = [*H.edges(data="weight", default=1), *((*pair, x) for pair, x in added.items())]
        unit = math.lcm(*(Fraction(w).denominator for *_, w in edges))
        L = np.zeros((len(H), len(H)), dtype=object)
        for u, v, w in edges:
            if u != v:
                i, j, whole = self.index[u], self.index[v], int(Fraction(w) * unit)
                L[[i, j], [i, j]] += whole
                L[[i, j], [j, i]] -= whole
        ground = {self.index[node] for node in leaders} or {0}
        free = [k for k in range(len(H)) if k not in ground]

        # This is Bareiss's elimination, in which every division leaves an integer.
        M = np.hstack([L[np.ix_(free, free)], np.eye(len(free), dtype=int).astype(object)])
        pivot = 1
        for k in range(len(free)):
            row = M[k].copy()
            if row[k] == 0:
                return None
            M = (M * row[k] - np.outer(M[:, k], row)) // pivot
            M[k], pivot = row, row[k]
        adjugate = np.zeros(L.shape, dtype=object)
        adjugate[np.ix_(free, free)] = M[:, len(free) :]
        return adjugate, Fraction(pivot, unit)


def tiny_graph(seed, spread, style=None, n=None):
    """Return a connected graph on 0 to n − 1, with weights that are about `spread` times apart.

    It has a cycle and some non-edges, and 5 to 8 nodes by default. With no `style`, the seeds take
    the `STYLES` in turn.
    """
    rng = np.random.default_rng(seed)
    style, n = style or STYLES[seed % len(STYLES)], n or int(rng.integers(5, 9))
    order = rng.permutation(n).tolist()
    G = nx.empty_graph(n)
    G.add_edges_from((order[k], order[rng.integers(k)]) for k in range(1, n))
    absent = [pair for pair in combinations(G, 2) if not G.has_edge(*pair)]
    G.add_edges_from(absent[k] for k in rng.permutation(len(absent))[: rng.integers(1, n - 1)])

    weights = rng.uniform(0.5, 2, len(G.edges)) if rng.random() < 0.7 else np.ones(len(G.edges))
    odd = rng.permutation(len(weights))[: rng.integers(1, 3)]
    if style == "weak":
        weights[odd] /= spread
    elif style == "heavy":
        weights[odd] *= spread
    elif style == "log-uniform":
        weights *= spread ** (rng.random(len(weights)) - rng.random())
    elif style == "clusters":
        side = set(order[: n // 2])
        weights[[(u in side) != (v in side) for u, v in G.edges]] /= spread
    else:
        raise ValueError(f"The styles are {STYLES}, not {style!r}.")
    nx.set_edge_attributes(G, dict(zip(G.edges, weights.tolist(), strict=True)), "weight")
    return G


def tiny_options(seed, G):
    """Return random arguments for both `Exact` and the package: a Q, leaders, both or neither."""
    rng, n = np.random.default_rng([seed, 1]), len(G)
    by_node = dict(zip(G, rng.uniform(0.2, 5, n).tolist(), strict=True))
    root = rng.integers(-3, 4, (n, n))
    leaders = [list(G)[k] for k in rng.permutation(n)[: rng.integers(1, 3)]]
    choices = [
        {},
        {"Q": by_node},
        {"Q": root @ root.T + np.eye(n)},
        {"leaders": leaders},
        {"leaders": leaders, "Q": by_node},
    ]
    return choices[rng.integers(len(choices))]
