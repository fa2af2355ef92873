"""This module evaluates the design problem from its definition, as a reference for the tests.

It shares no code and no shortcut with the package. The symbols are those of "The problem" in
docs/method.md, and the plant is the graph before edges are added.
"""

from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import scipy.linalg
import scipy.optimize


class Oracle:
    """An oracle applies the paper's own formulas to n × n matrices.

    `costs` is {(u, v): cost} for the candidates, and a vector x has their weights in that order.
    """

    def __init__(self, G, costs=None, gamma=0.0, R=1.0, weight="weight", Q=None, signed=False):
        costs = dict.fromkeys(nx.non_edges(G), 1.0) if costs is None else costs
        index = {node: k for k, node in enumerate(G)}
        self.pairs, self.n, self.signed = list(costs), len(G), signed
        self.R = R * np.eye(self.n) if np.ndim(R) == 0 else R
        self.Q = np.eye(self.n) if Q is None else Q
        self.i, self.j = np.array([(index[u], index[v]) for u, v in costs]).reshape(-1, 2).T
        self.price = gamma * np.array(list(costs.values()))
        self.Lp = nx.laplacian_matrix(G, weight=weight).toarray().astype(float)

    def vector(self, edges):
        """Return the vector x for a design's edges, which are given as {(u, v): weight}."""
        x = np.array([edges.get((u, v)) or edges.get((v, u), 0.0) for u, v in self.pairs])
        assert np.count_nonzero(x) == len(edges), "an edge is no candidate"
        assert self.signed or (x >= 0).all()
        return x

    def _closed_loop(self, x):
        """Return the Laplacian Lx of the added edges, and the pseudoinverse P of Lp + Lx."""
        X = np.zeros((self.n, self.n))
        X[self.i, self.j] = X[self.j, self.i] = x
        Lx = np.diag(X.sum(axis=0)) - X
        assert np.linalg.eigvalsh(self.Lp + Lx + 1 / self.n)[0] > -1e-12
        return Lx, np.linalg.inv(self.Lp + Lx + 1 / self.n) - 1 / self.n

    def _across(self, M):
        """Return ξᵀMξ for the incidence vector ξ of each candidate."""
        return M[self.i, self.i] + M[self.j, self.j] - 2 * M[self.i, self.j]

    def J(self, x):
        Lx, P = self._closed_loop(x)
        return np.vdot(self.Q, P) + np.vdot(self.R @ Lx @ P, Lx)

    def objective(self, x):
        return self.J(x) + self.price @ abs(x)

    def gradient(self, x):
        P = self._closed_loop(x)[1]
        PLp = P @ self.Lp
        return self.price + self._across(self.R - P @ self.Q @ P - PLp @ self.R @ PLp.T)

    def residual(self, x):
        """Return the largest violation of the optimality conditions, relative to the price."""
        g, unit = self.gradient(x), self.price
        if not unit.all():
            P = self._closed_loop(x)[1]
            unit = np.where(unit > 0, unit, self._across(P @ self.Q @ P).max())
        down = g - 2 * self.price  # the gradient among negative weights
        at_zero = np.maximum(-g, down if self.signed else 0).clip(0)
        return np.max(np.select([x > 0, x < 0], [abs(g), abs(down)], at_zero) / unit)

    def optimum(self):
        """Return the least objective, found by a general-purpose optimizer over all candidates."""
        m = len(self.pairs)
        return scipy.optimize.minimize(
            self.objective,
            np.full(m, 0.05),
            jac=self.gradient,
            bounds=[(1e-14, None)] * m,
            method="L-BFGS-B",
            options={"ftol": 1e-16, "gtol": 1e-11, "maxiter": 5000, "maxcor": 40},
        ).fun

    def dual_value(self, Y):
        """Return the paper's dual objective at Y, less the constants that its primal omits."""
        centre = np.eye(self.n) - 1 / self.n
        C = np.linalg.cholesky(centre @ self.Q @ centre + 1 / self.n + self.Lp @ self.R @ self.Lp)
        value = 2 * np.sqrt(np.linalg.eigvalsh(C.T @ Y @ C)).sum()
        return value - np.vdot(Y, self.Lp + 1 / self.n) - np.vdot(self.R, self.Lp) - 1

    def dual_violation(self, Y):
        excess = self._across(Y - self.R)
        return np.max((abs(excess) if self.signed else excess) - self.price)

    def h2_squared(self, x):
        """Return the variance of the performance output, by a Lyapunov equation.

        The equation is solved on the vectors that sum to zero.
        """
        Lx, V = self._closed_loop(x)[0], scipy.linalg.null_space(np.ones((1, self.n)))
        A = -V.T @ (self.Lp + Lx) @ V
        covariance = scipy.linalg.solve_continuous_lyapunov(A, -np.eye(self.n - 1))
        return np.vdot(self.Q + Lx @ self.R @ Lx, V @ covariance @ V.T)


def exact_pseudoinverse(G):
    """Return the Laplacian's pseudoinverse in rational arithmetic, for the nodes 0 to n − 1."""
    n = len(G)
    M = np.full((n, n), Fraction(1, n))
    for u, v, w in G.edges(data="weight", default=1):
        M[[u, v], [u, v]] += Fraction(w)
        M[[u, v], [v, u]] -= Fraction(w)
    M = np.hstack([M, np.eye(n, dtype=int).astype(object)])
    for k in range(n):
        row = M[k] / M[k, k]
        M -= np.outer(M[:, k], row)
        M[k] = row
    return M[:, n:] - Fraction(1, n)


def exact_residual(G, added, gamma):
    """Return the residual of a design over all non-edges with R = 1, in rational arithmetic."""
    H = G.copy()
    H.add_weighted_edges_from((u, v, x) for (u, v), x in added.items())
    P, worst = exact_pseudoinverse(H), 0
    for u, v in map(sorted, nx.non_edges(G)):
        voltage, current = P[u] - P[v], np.zeros(len(G), dtype=object)
        for a, b, w in G.edges(data="weight"):
            flow = Fraction(w) * (voltage[a] - voltage[b])
            current[[a, b]] += [flow, -flow]
        slope = Fraction(gamma) + 2 - voltage @ voltage - current @ current
        worst = max(worst, abs(slope) if (u, v) in added else -slope)
    return float(worst) / gamma


def random_plant(seed, n=12, connected=True):
    """Return a sparse graph with random weights, in three or more parts unless `connected`."""
    rng = np.random.default_rng(seed)
    G = nx.empty_graph(n)
    G.add_edges_from((k, int(rng.integers(k))) for k in range(1, n))
    G.add_edges_from(pair for pair in combinations(G, 2) if rng.random() < 1 / n)
    for data in G.edges.values():
        data["weight"] = float(rng.uniform(0.3, 3))
    if not connected:
        G.remove_edges_from([(u, v) for u, v in G.edges if (u < 4) != (v < 4) or n - 1 in (u, v)])
    return G


def random_costs(G, seed):
    """Return random costs for about half of all pairs, whether or not they are edges of G.

    The pairs always include a path through every node.
    """
    rng = np.random.default_rng(seed)
    pairs = [(u, v) for u, v in combinations(G, 2) if v == u + 1 or rng.random() < 0.5]
    return {pair: float(rng.uniform(0.5, 2)) for pair in pairs}


def random_form(seed, n):
    """Return a random positive definite n × n matrix."""
    C = np.random.default_rng(seed).normal(size=(n, n))
    return C @ C.T / n + 0.1 * np.eye(n)


def general_problem(seed, connected, signed, general):
    """Return a random graph, the arguments of a design on it, and the oracle for that problem."""
    G = random_plant(seed, n=10, connected=connected)
    costs = random_costs(G, seed) if general else dict.fromkeys(combinations(G, 2), 1.0)
    options = {"gamma": [0.003, 0.03, 0.3][seed % 3], "signed": signed}
    if general:
        options |= {"Q": random_form(seed, 10), "R": random_form(seed + 99, 10)}
    return G, {"candidates": costs, **options}, Oracle(G, costs, **options)
