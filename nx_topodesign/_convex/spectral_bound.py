"""This module bounds the objective from below by the graph's low modes, without exact pricing.

Let Lp be the graph's Laplacian, K its inverse, and Q = CCᵀ. If a matrix V has ‖Vᵀξ‖² ≤ γw at every
candidate, whose incidence vector is ξ and whose cost is w, then no design has an objective below 2
tr(VᵀC) − tr(VᵀLpV). The control effort is left out, which only lowers the bound.

V is taken to be KC outside a few orthonormal directions Ψ, the *modes*. Within them it is Z·T,
where Z = KCΨ and T is a small square matrix. The exact diagonal of KQK gives the length tᵢ of each
row outside Ψ, which adds at most 2tᵢ² + 2tⱼ² to the pair (i, j). The best T solves a design problem
on the modes alone, at prices that are lower by that much. Cutting planes solve that problem, and T
is then checked against every candidate. See "A gap from the low modes" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from .._linalg.forms import QuadraticForm
from .._model.engine import Blocks
from .._model.farthest import Scan
from .._model.iterate import Iterate
from .._model.objective.low_rank import LowRankSpace
from .._model.problem import Problem
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.edges import Edges
from .._support.progress import Tick
from .methods import NEWTON_STEPS, descend

_POWER_STEPS = 3  # the steps of subspace iteration that turn random vectors into low modes
_INDEPENDENT = 1e-12  # eigenvalues of a Gram matrix below this fraction of the largest are dropped
# The relative rounding error of the solves is taken to be at least the first number, and is
# multiplied by the second.
_LEAST_ERROR, _SAFETY_FACTOR = 1e-10, 10
_MOST_OF_PRICE = 0.98  # the fraction of a price that the rows outside the modes may use up
# The cutting planes take at most this many rounds, with this many new pairs and Newton steps in
# each.
_ROUNDS, _NEW_PAIRS, _NEWTON_STEPS = 30, 60, 30
_SETTLED = 1e-3  # the cutting planes stop at this relative violation of a price
_SAMPLE = 3_000  # the number of nodes among which a round looks for pairs


def bound_objective(problem: Problem, state: Iterate, tick: Tick) -> float:
    """Return a lower bound on the objective of every design whose added weights are not negative.

    The state's engine must be exact. Its base may be any design.
    """
    if problem.has_zero_prices:
        return 0.0
    modes = _LowModes(problem, state)
    T = _fit_modes(problem, modes, tick)
    # Shrinking T removes any violation that is left. Every pair has at least `room` of its price
    # available for the modes.
    excess = modes.scan(T).largest_excess()
    room = (problem.gamma * problem.pairs.floor - 2 * modes.remainder)[problem.pairs.ends].min()
    return max(modes.dual_value(T * np.sqrt(room / (room + excess))), 0.0)


class _LowModes:
    """This class holds the low modes of the graph, with the state's base design added.

    `remainder` holds 2tᵢ², the most that node i adds to ‖Vᵀξ‖² from outside the modes.
    """

    def __init__(self, problem: Problem, state: Iterate) -> None:
        self._problem, engine, Q = problem, state.engine, problem.network.Q
        self.base, self.base_weights = state.edges[state.base != 0], state.base[state.base != 0]
        self._trace = engine.blocks(NO_NODES).trace
        self._error = _SAFETY_FACTOR * max(problem.network.n * engine.noise, _LEAST_ERROR)

        # Find the low modes by a few steps of subspace iteration from a random start.
        count = min(work.modes_of_a_gap(engine.tuning), problem.network.n)
        Z = np.random.default_rng(0).standard_normal((problem.network.n, count))
        for _ in range(_POWER_STEPS):
            Z = engine.solve(currents := _whiten_currents(Q, Z))
        energies = currents.T @ Z
        del currents
        values, vectors = np.linalg.eigh((energies + energies.T) / 2)
        kept = values > _INDEPENDENT * values.max(initial=0)
        self.Z, self.energies = Z @ vectors[:, kept], values[kept]  # ZᵀLZ is diagonal
        del Z

        squares = engine.diagonals.squared
        outside = np.maximum(squares - np.einsum("ij,ij->i", self.Z, self.Z), 0)
        outside += self._error * squares.max()
        # If the rows outside the modes would alone violate a price, they are shrunk, which weakens
        # the bound.
        ends = problem.pairs.ends
        room = _MOST_OF_PRICE * problem.gamma * problem.pairs.floor[ends]
        self._shrink = min(1.0, np.sqrt(room / np.maximum(4 * outside[ends], room)).min())
        self.remainder = 2 * self._shrink**2 * outside

    def blocks(self, S: Ints) -> Blocks:
        """Return the blocks of K and KQK on the nodes S, projected onto the modes."""
        Z = self.Z[S]
        return Blocks(Z / self.energies @ Z.T, Z @ Z.T, self._trace)

    def find_best_T(self, edges: Edges, change: Floats) -> Floats:
        """Return the best T for weights on `edges` that differ from the base by `change`."""
        across = self.Z[edges.i] - self.Z[edges.j]
        H = np.diag(self.energies)
        return np.linalg.solve(H + across.T * change @ across, H)

    def scan(self, T: Floats) -> Scan:
        """Return a scan that scores each candidate by how far it violates its price under T."""
        return Scan(self._problem.pairs, 1.0, self.Z @ T, self._problem.gamma, self.remainder)

    def dual_value(self, T: Floats) -> float:
        """Return the bound 2 tr(VᵀC) − tr(VᵀLpV) for this T, lowered by its rounding error."""
        # The bound is the trace, less what V loses by differing from KC within the modes and
        # outside them, plus the terms of the base design's edges.
        within = self.energies @ ((np.eye(len(T)) - T) ** 2).sum(axis=1)
        outside = (1 - self._shrink) ** 2 * max(self._trace - self.energies.sum(), 0)
        across_base = (self.Z[self.base.i] - self.Z[self.base.j]) @ T
        base_terms = self.base_weights @ (across_base**2).sum(axis=1)
        return float(self._trace * (1 - self._error) - within - outside + base_terms)


def _whiten_currents(Q: QuadraticForm, Z: Floats) -> Floats:
    """Return CΨ, where Ψ is an orthonormal basis of the columns of CᵀZ."""
    for _ in range(2):  # the second pass corrects the rounding errors of the first
        QZ = Q @ Z
        values, vectors = np.linalg.eigh(Z.T @ QZ)
        kept = values > _INDEPENDENT * values.max(initial=0)
        Z = Z @ (vectors[:, kept] / np.sqrt(values[kept]))
    return Q @ Z


def _fit_modes(problem: Problem, modes: _LowModes, tick: Tick) -> Floats:
    """Find by cutting planes a T that violates the prices very little, and gives a high bound."""
    rng, T = np.random.default_rng(0), np.eye(len(modes.energies))
    state_edges, x, base = modes.base, modes.base_weights, modes.base_weights
    no_effort = replace(problem, R=QuadraticForm.uniform(0, problem.network.n), budget=None)
    for _ in range(_ROUNDS if len(T) else 0):
        # Add the candidates whose prices T violates, and solve the design problem on the modes for
        # the edges so far. Its weights give the next T.
        new = _find_violators(problem, modes.scan(T), state_edges, rng)
        if not len(new):
            break
        edges = Edges.join(state_edges, new)
        x, base = np.pad(x, (0, len(new))), np.pad(base, (0, len(new)))
        used_by_remainder = (modes.remainder[edges.i] + modes.remainder[edges.j]) / problem.gamma
        space = LowRankSpace(
            no_effort, modes, replace(edges, cost=edges.cost - used_by_remainder), base
        )
        if (point := space.at(x)) is None:
            break
        for step in descend(NEWTON_STEPS, point, _SETTLED / 10, lambda _: 0.0, _NEWTON_STEPS):
            x = step.x
        T, is_used = modes.find_best_T(edges, x - base), (x != 0) | (base != 0)
        state_edges, x, base = edges[is_used], x[is_used], base[is_used]
        tick()
    return T


def _find_violators(problem: Problem, scan: Scan, held: Edges, rng: np.random.Generator) -> Edges:
    """Return some violating candidates that are not `held`, and mostly share no node.

    Pairs are first sought within a sample of the nodes. Partners for the ends of the worst pairs
    are then sought among all nodes.
    """

    def select_worst(edges: Edges) -> Edges:
        """Return the worst violators among these edges that are not held and share no node."""
        edges = edges[~np.isin(edges.keys(), held.keys())]
        violation = scan.of(edges) / (problem.gamma * edges.cost)
        order = np.argsort(-violation, kind="stable")[: np.count_nonzero(violation > _SETTLED)]
        return edges[order][edges[order].disjoint(_NEW_PAIRS)]

    suspects = scan.suspects()
    if not len(suspects):
        return Edges.empty()
    drawn = (rng.permutation(nodes)[:_SAMPLE] for nodes in (suspects, problem.pairs.hubs))
    sample = np.unique(np.concatenate([*drawn, held.compact()[0]]))
    found = select_worst(scan.at_each_node(sample))
    if problem.pairs.is_explicit_list:  # these have all been scored
        return found
    ends = Edges.join(found, held).compact()[0]
    farther = scan.at_each_node(ends, among=suspects) if len(ends) else found
    return Edges.join(found, select_worst(farther)).distinct()
