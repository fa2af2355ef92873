"""λ₂ of many choices at once on a small graph, each by its own dense eigenvalues."""

import numpy as np

from ..._linalg.laplacian import laplacian
from ..._support import work
from ..._support.arrays import EPS, Floats, Ints, blocks, tile_height
from ..aims.aim import Built, Unbuilt
from ..local.local_search import LocalSearch
from ..task import Task

_SHIFTS = np.array([0.3, 0.8, 0.97])  # of λ₂: for a kick, and then for the two stages of a climb
_WALKERS, _SWAPS = 32, 200_000  # the most choices, and their swaps, that are priced at a time
_KICKED = 2, 5  # random swaps of a kick: the fewest, and more than the most
_LONGEST = 3  # steps of a climb for each member, since a shift that moves may lead in a circle
_PATIENCE = 25  # climbs in a row that bring nothing, for each member


class SmallGraph:
    """The task's Laplacian and links, in an orthonormal basis of the vectors that count."""

    def __init__(self, task: Task) -> None:
        network, self._task, self.links = task.network, task, task.all_links
        mean = 0 if len(network.leaders) else 1 / network.n
        values, vectors = np.linalg.eigh(network.Q @ (np.eye(network.n) - mean))
        self.basis, self._L = vectors[:, values > 0.5], laplacian(network.W)
        self.rounding = 8 * network.n * EPS * (self._L.diagonal().max() + self.links.weight.sum())

    def lowest(self, V: Floats, changes: Ints) -> Floats:
        """The least Ritz value on V, which is not below λ₂, with each row's links come or gone."""
        links, found = self.links, np.empty(len(changes))
        X, signed = V[links.i] - V[links.j], np.where(links.are_new, links.weight, -links.weight)
        A = V.T @ (self._L @ V) + X.T * (links.weight * ~links.are_new) @ X
        for run in blocks(len(changes), tile_height(len(A) * (len(A) + changes.shape[1]))):
            found[run] = np.linalg.eigvalsh(A + _sum_of_links(X, signed, changes[run]))[:, 0]
        return found

    def wandered(self, starts: Ints, search: LocalSearch) -> Ints:
        """The best members that walkers reach, each of which kicks and climbs by itself.

        Each row of `starts` has the members of one choice, and the limits only count.
        """
        (_, k), rng, V = starts.shape, search.rng, self.basis
        X, A = V[self.links.i] - V[self.links.j], V.T @ (self._L @ V)
        count = int(np.clip(_SWAPS // (k * len(X)), 1, _WALKERS))
        values = np.linalg.eigvalsh(A + _sum_of_links(X, self.links.weight, starts))[:, 0]
        order = np.resize(np.argsort(-values, kind="stable"), max(count, len(starts)))
        sets, waiting = starts[order[:count]], list(starts[order[count:]])
        homes, at_home, best, highest = sets.copy(), np.zeros(count), sets[0].copy(), 0.0
        kicks, stage, steps = np.zeros((3, count), np.intp)
        fruitless, each = 0, np.arange(count)
        while search.may_go_on and fruitless < _PATIENCE * k * search.effort:
            search.spent += work.walking(count, k, len(X), len(A))
            values, modes = np.linalg.eigh(A + _sum_of_links(X, self.links.weight, sets))
            is_higher = values[:, 0] > at_home + self.rounding
            homes[is_higher], at_home[is_higher] = sets[is_higher], values[is_higher, 0]
            if at_home.max() > highest + self.rounding:
                best, highest, fruitless = homes[at_home.argmax()].copy(), at_home.max(), 0

            shifts = _SHIFTS[np.where(kicks > 0, 0, 1 + stage)] * values[:, 0]
            gains = self._swap_gains(sets, X @ modes, values - shifts[:, None])
            is_kicked = (kicks > 0)[:, None] & np.isfinite(gains)
            gains[is_kicked] = 1 + rng.random(np.count_nonzero(is_kicked))
            chosen = gains.argmax(axis=1)
            moves = gains[each, chosen] > np.where(kicks > 0, 0, 1e-9 / values[:, 0])
            moves &= steps < _LONGEST * k
            places, rivals = divmod(chosen[moves], len(X))
            sets[each[moves], places] = rivals
            kicks, stage, steps = np.maximum(kicks - 1, 0), stage + ~moves, steps + moves

            for done in np.flatnonzero(stage > 1):
                fruitless += 1
                if waiting:
                    sets[done], at_home[done] = waiting.pop(0), 0
                else:
                    sets[done] = best if rng.random() < 0.3 else homes[done]
                    kicks[done] = rng.integers(*_KICKED)
                stage[done] = steps[done] = 0
        return best

    def _swap_gains(self, sets: Ints, across: Floats, gaps: Floats) -> Floats:
        """In the shifted trace, as a row for each set. `across` has the links in its modes."""
        task, links, each = self._task, self.links, np.arange(len(sets))[:, None]
        with np.errstate(all="ignore"):  # rounding may have cut a set in two
            potentials = across / gaps[:, None]
            r, d = (np.einsum("sln,sln->sl", potentials, M) for M in (across, potentials))
            own, x = potentials[each, sets], links.weight[sets]
            G, Y = own @ across.transpose(0, 2, 1), own @ potentials.transpose(0, 2, 1)
            old = Built(*(M[..., None] for M in (d[each, sets], 1 - x * r[each, sets], x, x)))
            new = Unbuilt(d[:, None], r[:, None], links.weight, links.weight)
            gains = task.aim.swap_gains(old, new, G, Y)[0]
        gains[each, :, sets] = gains[np.isnan(gains)] = -np.inf
        for row in () if task.room.treats_links_alike else range(len(sets)):
            built = links[sets[row]]
            gains[row, ~task.room.after(built).fits_in_place_of(built, links)] = -np.inf
        return gains.reshape(len(sets), -1)


def _sum_of_links(X: Floats, weights: Floats, sets: Ints) -> Floats:
    """The Laplacian of each row's links, whose incidence vectors are the rows of X."""
    rows = X[sets]
    return rows.transpose(0, 2, 1) * weights[sets][:, None] @ rows
