"""The search for the highest λ₂: local search on ever more shifted Laplacians, and a proof."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from .._linalg.forms import Demands
from .._linalg.laplacian import laplacian
from .._linalg.spectral.eigenpairs import ALL_MODES, Eigenpairs, lowest_eigenpairs
from .._model.engine import Engine
from .._model.network import Network
from .._support import work
from .._support.arrays import EPS, Floats, Ints, blocks, tile_height
from .._support.options import Options
from .aims.algebraic_connectivity import ShiftedCoherence, ShiftedKind
from .draft import Draft
from .links import Links
from .local.kicks import shaken
from .local.local_search import LocalSearch
from .local.selection import settled
from .rounds.swaps import searched
from .task import Task

_SHIFTS = 0.5, 0.8, 0.95, 0.99  # of λ₂, in turn
_MODES, _MODES_OF_SMALL = 16, 48
_RENEWED = 0.1  # of the room above the shift: a rise after which the same share is tried again
_BETTER = 1e-9
_ROUGH = 1e-3  # the residual of modes that only steer the search
_PATIENCE = 12  # kicks in a row that bring nothing
_SCREENED = 4  # modes whose Ritz value rules out most sets


class Connected(NamedTuple):
    """Some links, with an engine for the graph that has them, and its lowest modes."""

    built: Links
    engine: Engine
    modes: Eigenpairs

    @property
    def value(self) -> float:
        return float(self.modes.values[0])

    @classmethod
    def of(cls, task: Task, built: Links, near: "Connected | None" = None) -> "Connected":
        network, start = task.network, near and near.modes.vectors
        W = network.adjacency_with(built, built.weight)
        engine = task.kind(W, Demands.none(network.n), network.leaders)
        count = _MODES_OF_SMALL if network.n <= ALL_MODES else _MODES
        return cls(built, engine, lowest_eigenpairs(engine.solve, network.Q, count, start, _ROUGH))

    def beats(self, other: "Connected") -> bool:
        return self.value > other.value * (1 + _BETTER)

    def shifted(self, task: Task, share: float) -> Draft:
        network, V = task.network, self.modes.vectors
        kind = ShiftedKind(task.kind, V, share * self.value)
        shifted = Network(network.W, Demands.of(V), kind, network.leaders)
        stage = task.on(shifted, ShiftedCoherence(task.aim.gain.weight or 1))
        return Draft(stage, self.built, self.built, kind.shifted(self.engine))


def by_shifts(starts: list[Draft], options: Options) -> Connected:
    """The best that is reached from these, of which the first is the likeliest."""
    task = starts[0].task
    with options.progress.bar("shifts", "trials") as tick:
        search = LocalSearch(options.seed, tick, 0, options.effort)
        best = Connected.of(task, starts[0].built)
        search.allowed = options.effort * work.shifts(task.network.n, best.engine.tuning)
        best = _climbed(task, best, search, _SHIFTS)
        for start in starts[1:]:
            if search.may_go_on:
                found = _climbed(task, Connected.of(task, start.built), search, _SHIFTS)
                best = found if found.beats(best) else best
        fruitless = 0
        while task.fits_one_pool and search.may_go_on and fruitless < _PATIENCE * options.effort:
            plain = settled(replace(starts[0], built=best.built), task.all_links)
            if (kicked := shaken(plain, search)) is not None:
                shares = _SHIFTS[1 + fruitless % 2 :]
                found = _climbed(task, Connected.of(task, kicked.draft().built), search, shares)
                best, fruitless = (found, -1) if found.beats(best) else (best, fruitless)
            fruitless += 1
    return best


def _climbed(
    task: Task, start: Connected, search: LocalSearch, shares: tuple[float, ...]
) -> Connected:
    """A stage lowers the sum over several modes, so λ₂ itself may fall a little on the way."""
    best = current = start
    for share in shares:
        while True:
            before, tuning = current, current.engine.tuning
            try:
                with search.at_most(work.stage(tuning)):
                    built = searched([current.shifted(task, share)], search, patience=0).built
            except np.linalg.LinAlgError:  # rounding has taken λ₂ below the shift
                return best
            if not np.array_equal(built.serial, current.built.serial):
                search.spent += tuning.base_seconds
                current = Connected.of(task, built, near=current)
                best = current if current.beats(best) else best
            has_risen = current.value > before.value * (1 + _RENEWED * (1 - share))
            if not has_risen or not search.may_go_on:
                break
    return best


def best_of_all(task: Task, best: Connected, all_sizes: list[Ints]) -> tuple[Connected, bool]:
    """Of `best` and these changes of `task.all_links`, and whether that is proven."""
    network, links = task.network, task.all_links
    if network.n > work.WHOLE_SPECTRUM_NODES:
        return best, False
    values, basis = eigh(network.Q @ (np.eye(network.n) - (not len(network.leaders)) / network.n))
    basis, existing = basis[:, values > 0.5], task.existing
    L = laplacian(network.adjacency_with(existing, existing.weight))
    changes = np.where(links.are_new, links.weight, -links.weight)
    rounding = 8 * network.n * EPS * (L.diagonal().max() + links.weight.sum())

    def lowest(V: Floats, sets: Ints) -> Floats:
        """Each set's least Ritz value on these vectors, which is not below its λ₂."""
        A, X, found = V.T @ (L @ V), V[links.i] - V[links.j], [np.empty(0)]
        for run in blocks(len(sets), tile_height(len(A) * (len(A) + sets.shape[1]))):
            rows = X[sets[run]]
            weighed = rows.transpose(0, 2, 1) * changes[sets[run]][:, None]
            found.append(np.linalg.eigvalsh(A + weighed @ rows)[:, 0])
        return np.concatenate(found)

    for sets in all_sizes:
        for count in (_SCREENED, 3 * _SCREENED):
            bar = best.value * (1 + _BETTER) - rounding
            sets = sets[lowest(best.modes.vectors[:, :count], sets) > bar]
        if len(sets) * work.eigenvalues(network.n) > work.PROOF / 4:
            return best, False
        if len(sets) and (exact := lowest(basis, sets)).max() > best.value * (1 + _BETTER):
            is_built = ~links.are_new
            is_built[sets[exact.argmax()]] ^= True
            if exact.max() > rounding and (found := Connected.of(task, links[is_built])).beats(
                best
            ):
                best = found
    return best, rounding <= 10 * _BETTER * best.value
