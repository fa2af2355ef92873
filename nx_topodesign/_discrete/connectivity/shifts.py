"""Local search on ever more shifted Laplacians, and a proof where the choices are few."""

from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ..._linalg.forms import Demands
from ..._linalg.spectral.eigenpairs import ALL_MODES, Eigenpairs, lowest_eigenpairs
from ..._model.engine import Engine
from ..._model.network import Network
from ..._support import work
from ..._support.arrays import Ints
from ..._support.options import Options
from ..aims.algebraic_connectivity import ShiftedCoherence, ShiftedKind
from ..draft import Draft
from ..links import Links
from ..local.kicks import shaken
from ..local.local_search import LocalSearch
from ..local.selection import settled
from ..rounds.swaps import searched
from ..task import Task
from .small import SmallGraph

_SHIFTS = 0.7, 0.9, 0.98  # of λ₂, in turn
_MODES = 16  # that are shifted, on a graph that is too large to have all
_RENEWED = 0.1  # of the room above the shift: a rise after which the same share is tried again
_TRIES = 3  # at each share in one pool, whatever is left of the allowance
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
        modes = network.n if network.n <= ALL_MODES else _MODES
        return cls(built, engine, lowest_eigenpairs(engine.solve, network.Q, modes, start, _ROUGH))

    def beats(self, other: "Connected") -> bool:
        return self.value > other.value * (1 + _BETTER)

    def or_better(self, other: "Connected") -> "Connected":
        return other if other.beats(self) else self

    def heeding(self, other: "Connected") -> "Connected":
        """With the other's modes as well, which had fallen unseen."""
        both = np.linalg.qr(np.hstack([self.modes.vectors, other.modes.vectors]))[0]
        return self._replace(modes=self.modes._replace(vectors=both))

    def shifted(self, task: Task, share: float) -> Draft:
        network, V = task.network, self.modes.vectors
        kind = ShiftedKind(task.kind, V, share * self.value)
        shifted = Network(network.W, Demands.of(V), kind, network.leaders)
        stage = task.on(shifted, ShiftedCoherence(task.heaviest))
        return Draft(stage, self.built, self.built, kind.shifted(self.engine))


def by_shifts(starts: list[Draft], options: Options, spent: float) -> Connected:
    """The best that is reached from these, of which the first took so much work to find."""
    task = starts[0].task
    with options.progress.bar("shifts", "trials") as tick:
        search = LocalSearch(options.seed, tick, 0, options.effort)
        best = Connected.of(task, starts[0].built)
        is_small = task.network.n <= ALL_MODES
        search.allowed = options.effort * work.shifts(spent, is_small, best.engine.tuning)
        best = _climbed(task, best, search, _SHIFTS)
        fewer = (
            min(len(best.built), len(task.all_links) - len(best.built)) if task.fits_one_pool else 0
        )
        if is_small and fewer and task.room.only_counts:
            chosen = best.built, *(start.built for start in starts)
            sets = [np.flatnonzero(task.all_links.are_in(links)) for links in chosen]
            sets = [members for members in sets if len(members) == len(sets[0])]
            members = SmallGraph(task).wandered(np.array(sets), search)
            return best.or_better(Connected.of(task, task.all_links[np.sort(members)]))
        for start in starts[1:]:
            if search.may_go_on:
                best = best.or_better(
                    _climbed(task, Connected.of(task, start.built), search, _SHIFTS)
                )
        return _kicked(starts[0], best, search) if fewer else best


def _kicked(start: Draft, best: Connected, search: LocalSearch) -> Connected:
    task, fruitless = start.task, 0
    while search.may_go_on and fruitless < _PATIENCE * search.effort:
        before, plain = best, settled(replace(start, built=best.built), task.all_links)
        if (kicked := shaken(plain, search)) is not None:
            shares = _SHIFTS[1 + fruitless % 2 :]
            best = best.or_better(
                _climbed(task, Connected.of(task, kicked.draft().built), search, shares)
            )
        fruitless = fruitless + 1 if best is before else 0
    return best


def _climbed(
    task: Task, start: Connected, search: LocalSearch, shares: tuple[float, ...]
) -> Connected:
    """A stage lowers the sum over several modes, so λ₂ itself may fall a little on the way."""
    best = current = start
    for share in shares:
        for tries in count(1):
            before, tuning = current, current.engine.tuning
            search.spent += work.SETTING_UP
            try:
                with search.at_most(work.stage(tuning)):
                    built = searched([current.shifted(task, share)], search, patience=0).built
            except np.linalg.LinAlgError:  # rounding has taken λ₂ below the shift
                return best
            if np.array_equal(built.serial, current.built.serial):
                break
            search.spent += tuning.base_seconds
            found = Connected.of(task, built, near=current)
            has_fallen = found.value < share * before.value
            has_risen = found.value > before.value * (1 + _RENEWED * (1 - share))
            best, current = best.or_better(found), before.heeding(found) if has_fallen else found
            is_free = task.fits_one_pool and tries < _TRIES
            if not (has_fallen or has_risen) or not (is_free or search.may_go_on):
                break
    return best


def best_of_all(task: Task, best: Connected, all_sizes: list[Ints]) -> tuple[Connected, bool]:
    """Of `best` and these changes of `task.all_links`, and whether that is proven."""
    if task.network.n > work.WHOLE_SPECTRUM_NODES:
        return best, False
    graph = SmallGraph(task)
    for sets in all_sizes:
        for modes in (_SCREENED, 3 * _SCREENED):
            bar = best.value * (1 + _BETTER) - graph.rounding
            sets = sets[graph.lowest(best.modes.vectors[:, :modes], sets) > bar]
        if len(sets) * work.eigenvalues(task.network.n) > work.PROOF / 4:
            return best, False
        exact = graph.lowest(graph.basis, sets)
        if exact.max(initial=0) > max(best.value * (1 + _BETTER), graph.rounding):
            is_built = ~graph.links.are_new
            is_built[sets[exact.argmax()]] ^= True
            best = best.or_better(Connected.of(task, graph.links[is_built]))
    return best, graph.rounding <= 10 * _BETTER * best.value
