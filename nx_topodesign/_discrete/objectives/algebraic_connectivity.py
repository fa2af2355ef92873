"""This module defines the objective λ₂, the algebraic connectivity.

λ₂ is not smooth where eigenvalues meet, which is just where good designs lie. So each round is
guided by the trace of a shifted inverse Laplacian, and its result is judged by its true λ₂. The
shift rises in stages from 0, where the guide is the coherence, to just below λ₂. A mode is an
eigenvector of the Laplacian. See "The other aims" in docs/method.md.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._linalg.forms import Demands
from ..._linalg.laplacian import laplacian
from ..._linalg.spectral.eigenpairs import ALL_MODES, Eigenpairs, find_lowest_eigenpairs
from ..._model.editable import EditableNetwork
from ..._model.engine import Engine
from ..._model.gain import find_first_best, per_cost
from ..._model.network import Network
from ..._model.record import Record
from ..._support import work
from ..._support.arrays import EPS, TINY, Floats, Ints, blocks, tile_height
from ..._support.edges import Edges
from ..._support.options import Options
from ..bound.any_aim import bound_connectivity
from ..bound.proof import prove_highest
from ..incumbent import Incumbent
from ..links import Links
from ..moves.tabu import perturb
from ..pool.selection import Selection
from ..single.sensitivities import EdgeSensitivities
from ..state import SearchState
from ..task import Task
from .coherence import Trace
from .objective import Effects, Measurement, Solution
from .shifted import ShiftedKind, ShiftedTrace

# These are the shifts of the stages, as fractions of λ₂.
_SHIFTS = 0.0, 0.9, 0.995
# This many modes are shifted on a graph that is too large to compute them all.
_MODES = 16
# A stage is repeated if λ₂ rose by more than this fraction of its distance from the shift.
_RISE = 0.1
# A solution beats another if its λ₂ is higher by more than this fraction.
_BETTER = 1e-9
# Modes that only guide the search are computed to this residual.
_APPROXIMATE = 1e-3
# This many modes are computed together when only the lowest is wanted.
_FEW_MODES = 6
# On a large graph, the effects of single edges are computed from this many modes.
_MODES_OF_A_TABLE = 48
# The secular equation is solved by this many bisections.
_BISECTIONS = 60
# The next edge to build is chosen among this many edges with the steepest slopes.
_STEEPEST = 64


@dataclass(frozen=True)
class SpectralSolution:
    """A spectral solution has the built links, an engine for their graph, and its lowest modes."""

    task: Task
    built: Links
    engine: Engine
    modes: Eigenpairs
    # These are the shifts of the stages that are still to come.
    shifts: tuple[float, ...] = _SHIFTS

    @classmethod
    def of(cls, task: Task, built: Links, near: Floats | None = None) -> "SpectralSolution":
        """Compute the lowest modes of the graph with these links, from the first guess `near`."""
        network = task.network
        W = network.adjacency_with(built, built.weight)
        engine = task.kind(W, Demands.none(network.n), network.leaders)
        count = network.n if network.n <= ALL_MODES else _MODES
        modes = find_lowest_eigenpairs(engine.solve, network.Q, count, near, _APPROXIMATE)
        return cls(task, built, engine, modes)

    @property
    def connectivity(self) -> float:
        """Return λ₂, which is infinite if every node is a leader."""
        return float(self.modes.values[0]) if len(self.modes.values) else math.inf

    @property
    def value(self) -> float:
        """Return −λ₂, since the search minimizes."""
        return -self.connectivity

    @property
    def scale(self) -> float:
        """Return λ₂ itself as the scale against which improvements are measured."""
        return self.connectivity

    @property
    def is_final(self) -> bool:
        """Tell whether the solution has been through the stage of every shift."""
        return not self.shifts

    def beats(self, other: "SpectralSolution") -> bool:
        return self.connectivity > other.connectivity * (1 + _BETTER)

    def incumbent(self) -> Incumbent:
        return Incumbent.of(self.task, self.built)


class AlgebraicConnectivity(Trace):
    """This objective maximizes the least nonzero eigenvalue of the Laplacian.

    It inherits the formulas of the trace, which the greedy starts use.
    """

    name, label = "algebraic_connectivity", "algebraic connectivity"
    is_maximized = True
    has_exact_gains, stages, patience = False, len(_SHIFTS), 20

    def judge(
        self, selection: Selection, state: SearchState, previous: SpectralSolution | None = None
    ) -> Solution:
        """Compute the true λ₂ of a round's result, and decide which stage comes next.

        `previous` is the solution at which the round began, or None if `selection` is a start.
        """
        built = selection.incumbent().built
        if previous is None:
            # The first start is taken to the best coherence beforehand, where that is cheap.
            is_polished = not state.trials and selection.task.fits_one_pool
            return _evaluate(selection.task, built, state, _SHIFTS if is_polished else _SHIFTS[1:])
        if np.array_equal(built.serial, previous.built.serial):
            return replace(previous, shifts=previous.shifts[1:])
        shifts, before = previous.shifts, previous.connectivity
        found = _evaluate(previous.task, built, state, shifts, previous.modes.vectors)
        # If a mode that was not shifted has dropped below the shift, the stage is repeated with the
        # new modes shifted too.
        if found.connectivity < shifts[0] * before:
            both = np.linalg.qr(np.hstack([previous.modes.vectors, found.modes.vectors]))[0]
            return replace(previous, modes=previous.modes._replace(vectors=both))
        has_risen = found.connectivity - before > _RISE * (1 - shifts[0]) * before
        return replace(found, shifts=shifts if has_risen and shifts[0] else shifts[1:])

    def restart(self, best: SpectralSolution, state: SearchState) -> Solution:
        """Perturb the best solution, and set the result to go through the shifted stages again."""
        shifts = state.rng.uniform(_SHIFTS[1], _SHIFTS[2]), _SHIFTS[2]
        perturbed = perturb(state.select(best.incumbent(), state.shortlist), state)[0]
        return _evaluate(best.task, perturbed.incumbent().built, state, shifts, best.modes.vectors)

    def approximate(self, solution: SpectralSolution) -> Incumbent:
        """Return the solution's links under the shifted trace of its current stage."""
        task, V, built = solution.task, solution.modes.vectors, solution.built
        share = solution.shifts[0]
        if not share or not V.size:
            return solution.incumbent()
        kind = ShiftedKind(task.kind, V, share * solution.connectivity)
        shifted = Network(task.network.W, Demands.of(V), kind, task.network.leaders)
        try:
            engine = kind.shifted(solution.engine)
        except np.linalg.LinAlgError:  # rounding has taken λ₂ below the shift
            return solution.incumbent()
        return Incumbent(task.on(shifted, ShiftedTrace(self.weight)), built, built, engine)

    def try_sets(self, best: SpectralSolution, all_sizes: list[Ints]) -> tuple[Solution, bool]:
        """Return the best of a solution and of all these sets, and whether that is proven.

        A Ritz value on a few modes bounds λ₂ from above, which rules out most sets. The others get
        their exact λ₂.
        """
        task, network, links = best.task, best.task.network, best.task.all_links
        if network.n > work.WHOLE_SPECTRUM_NODES or best.connectivity == math.inf:
            return best, best.connectivity == math.inf
        mean = 0 if len(network.leaders) else 1 / network.n
        # The eigenvectors of this projection with the eigenvalue 1 span all deviations that count,
        # so the Ritz values on them are exact.
        values, vectors = np.linalg.eigh(network.Q @ (np.eye(network.n) - mean))
        rounding = 8 * network.n * EPS * (network.W.sum(axis=1).max() + links.weight.sum())
        for sets in all_sizes:
            for count in (_FEW_MODES, 2 * _FEW_MODES):
                ritz = _compute_lowest_ritz_values(task, best.modes.vectors[:, :count], sets)
                sets = sets[ritz > best.connectivity * (1 + _BETTER) - rounding]
            if len(sets) * work.eigenvalues(network.n) > work.PROOF / 4:
                return best, False
            exact = _compute_lowest_ritz_values(task, vectors[:, values > 0.5], sets)
            if exact.max(initial=0) > max(best.connectivity * (1 + _BETTER), rounding):
                is_built = ~links.are_new
                is_built[sets[exact.argmax()]] ^= True
                found = SpectralSolution.of(task, links[is_built])
                best = found if found.beats(best) else best
        return best, rounding <= 10 * _BETTER * best.connectivity

    def measure(
        self, network: Network, engine: Engine | None, near: Floats | None = None
    ) -> Measurement:
        """Measure λ₂, which is infinite if every node is a leader.

        `near` is a first guess at the lowest modes.
        """
        if engine is None:
            return Measurement(0.0, True)
        modes = find_lowest_eigenpairs(engine.solve, network.Q, _FEW_MODES, near)
        return Measurement(float(modes.values.min(initial=math.inf)), modes.is_exact)

    def measure_change(self, solution: Solution) -> tuple[Measurement, Measurement]:
        """Measure λ₂ without and with a solution's links, starting from its modes if it has any."""
        if not isinstance(solution, SpectralSolution) or not solution.engine.is_exact:
            return super().measure_change(solution)
        network = solution.task.network
        after = self.measure(network, solution.engine, solution.modes.vectors)
        return self.measure(network, network.engine), after

    def effects_alone(self, plant: Network, edges: Edges, x: Floats, options: Options) -> Effects:
        """Return how far each edge raises λ₂ if it is the only one added."""
        sizes, doubtful = super().effects_alone(plant, edges, x, options)
        for k in np.flatnonzero(np.isinf(sizes)):  # λ₂ stays at 0 unless this edge joins everything
            joined = plant.components == 2 and plant.engine_at(edges[k : k + 1], x[k : k + 1])
            sizes[k] = self.measure(plant, joined or None).value
        return Effects(sizes, doubtful)

    def effects_without(self, grown: EditableNetwork, count: int, options: Options) -> Effects:
        """Return how far λ₂ drops without each of the first `count` edges."""
        sizes, doubtful = super().effects_without(grown, count, options)
        sizes[np.isinf(sizes)] = self.measure(grown, grown.engine).value
        return Effects(sizes, doubtful)

    def order_edges(
        self, plant: Network, edges: Edges, x: Floats, built: Ints
    ) -> tuple[Ints, Floats]:
        """Order the edges that are not `built` greedily, and return the order and the values of λ₂.

        The values are Ritz values on a basis of the low modes and the potentials of the edges.
        """
        engine = plant.engine_at(edges[built], x[built])
        rest = np.setdiff1d(np.arange(len(x)), built)
        V = _span_low_modes(plant, engine, edges, x)
        X = V[edges.i] - V[edges.j]
        A = V.T @ (laplacian(plant.W) @ V) + X[built].T * x[built] @ X[built]
        order, values = list[int](), list[float]()
        while True:
            eigenvalues, modes = np.linalg.eigh(A)
            values.append(eigenvalues[0])
            if not len(rest):
                return np.array(order, np.intp), np.array(values)
            # No edge raises λ₂ by more than its slope, so only the steepest need a closer look.
            slopes = per_cost(x[rest] * (X[rest] @ modes[:, 0]) ** 2, edges.cost[rest])
            some = rest[np.sort(np.argsort(-slopes, kind="stable")[:_STEEPEST])]
            rises = _solve_secular(
                eigenvalues, (X[some] @ modes) ** 2, x[some], 0 * x[some], np.inf
            )
            best = some[find_first_best(per_cost(rises, edges.cost[some]))]
            order, rest = [*order, best], rest[rest != best]
            A += x[best] * np.outer(X[best], X[best])

    def effects_of(self, sensitivities: EdgeSensitivities) -> Floats:
        """Return how far λ₂ moves when each edge alone changes its weight."""
        return _compute_connectivity_changes(
            sensitivities.network, sensitivities.edges, sensitivities.x, *sensitivities.first
        )

    def bound(
        self, task: Task, record: Record, values: tuple[float, float], options: Options
    ) -> tuple[float, float]:
        """Return an upper bound on λ₂, and this design's share of the possible gain."""
        return prove_highest(task, bound_connectivity, *values, options)


def _evaluate(
    task: Task,
    built: Links,
    state: SearchState,
    shifts: tuple[float, ...],
    near: Floats | None = None,
) -> SpectralSolution:
    """Return the solution with these links, and count the work of finding its lowest modes.

    `shifts` are those of the stages that it has still to go through, and `near` is a first guess at
    its modes.
    """
    found = SpectralSolution.of(task, built, near)
    tuning, n = found.engine.tuning, task.network.n
    state.spent += tuning.base_seconds + work.low_modes(n, _MODES, tuning.solve_seconds)
    return replace(found, shifts=shifts)


def _compute_lowest_ritz_values(task: Task, V: Floats, changes: Ints) -> Floats:
    """Bound λ₂ from above by its Ritz value on the vectors V, for each row of `changes`.

    A row holds the indices of new links that are added and of existing links that are removed.
    """
    links, found = task.all_links, np.empty(len(changes))
    X, signed = V[links.i] - V[links.j], np.where(links.are_new, links.weight, -links.weight)
    # A is VᵀLV for the unchanged graph. `network.W` lacks the removable links, so they are added
    # back. Each change then adds a term of rank one.
    A = V.T @ (laplacian(task.network.W) @ V) + X.T * (links.weight * ~links.are_new) @ X
    for run in blocks(len(changes), tile_height(len(A) * (len(A) + changes.shape[1]))):
        rows = X[changes[run]]
        added = rows.transpose(0, 2, 1) * signed[changes[run]][:, None] @ rows
        found[run] = np.linalg.eigvalsh(A + added)[:, 0]
    return found


def _compute_connectivity_changes(
    network: Network, edges: Edges, x: Floats, q: Floats, r: Floats
) -> Floats:
    """Return how far λ₂ moves when each edge alone changes its weight by x.

    The edges have q = ξᵀKQKξ and r = ξᵀKξ. The result comes from the Ritz value on the low modes
    and the edge's own potentials, and is exact on a small graph.
    """
    assert network.engine is not None
    has_all = network.n <= work.DENSE_NODES_FOR_DIAGONAL
    count = network.n if has_all else _MODES_OF_A_TABLE
    values, V, _ = find_lowest_eigenpairs(network.engine.solve, network.Q, count)
    squares = (V[edges.i] - V[edges.j]) ** 2
    r_left, q_left = (abs(whole - squares @ values**-p) for whole, p in ((r, 1), (q, 2)))
    r_left *= not has_all
    beyond = np.maximum(r_left / np.maximum(q_left, TINY), values[-1] * (1 + has_all))
    return _solve_secular(values, squares, x, r_left, beyond)


def _span_low_modes(plant: Network, engine: Engine, edges: Edges, x: Floats) -> Floats:
    """Return an orthonormal basis that nearly holds the lowest mode, whichever edges are built."""
    if plant.n <= ALL_MODES:
        return find_lowest_eigenpairs(engine.solve, plant.Q, plant.n).vectors
    engines = engine, plant.engine_at(edges, x)
    columns = [
        find_lowest_eigenpairs(e.solve, plant.Q, _MODES, rtol=_APPROXIMATE).vectors for e in engines
    ]
    potentials = edges.currents(plant.n) if len(x) <= _MODES_OF_A_TABLE else np.empty((plant.n, 0))
    for _ in range(3 * bool(potentials.size)):
        potentials = plant.Q @ engine.solve(plant.Q @ potentials)
        columns.append(potentials / np.maximum(np.linalg.norm(potentials, axis=0), TINY))
    basis, sizes, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
    return basis[:, sizes > 1e-7 * sizes[0]]


def _solve_secular(
    values: Floats, squares: Floats, x: Floats, r_left: Floats, beyond: Floats | float
) -> Floats:
    """Return how far the least of the eigenvalues `values` moves with each change x of rank one.

    `squares` has each change's squared components on the modes. The rest of its resistance,
    `r_left`, is taken to lie on one more mode, with the eigenvalue `beyond`. The new eigenvalue λ
    solves the secular equation

        1/x + Σ squares/(values − λ) + r_left/(1 − λ/beyond) = 0.
    """
    # The secular function rises from `low` to `high`.
    second = values[1] if len(values) > 1 else np.inf
    low = np.where(x > 0, values[0], 0)
    high = np.minimum(values[0] + np.maximum(x, 0) * squares[:, 0], second)
    # The function has a pole where `low` and `high` meet at an eigenvalue.
    with np.errstate(all="ignore"):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            on_modes = (squares / (values - middle[:, None])).sum(axis=1)
            is_below = 1 / x + on_modes + r_left / (1 - middle / beyond) < 0
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.where(x == 0, 0, low - values[0])
