"""Figures of single edges, each with its rounding error, and the cure for those in doubt.

Every one has the form scale·q/(1 + x·r). That is the fall of the trace from a new edge of the
weight x = scale, its rise from a lost one of the weight −x = scale, and with x = 0 a slope.
"""

import numpy as np

from ..._linalg.inverse import WORST_ERROR
from ..._linalg.laplacian import largest_degree
from ..._linalg.potentials import Grounded
from ..._linalg.rows import NOISE, Across
from ..._model.engine import Engine
from ..._model.gain import TIE
from ..._model.network import Network
from ..._support import work
from ..._support.arrays import EPS, Bools, Floats, Ints, blocks
from ..._support.edges import Edges
from ..._support.memory import fits_now
from ..._support.progress import Progress
from ..._support.warning import TRUSTED

_LEAST_ERROR = 1e-12  # relative, that any factorization may leave in a resistance
_NOTHING = 1e-12  # the share of the trace below which a figure is as good as 0
_GROUNDED_MATRICES = 4  # the inverse, its potentials, their squares, and room to work


class EdgeSensitivities:
    """Of these `edges` in a network with consensus. The denominator 1 + x·r is the `slack`."""

    def __init__(
        self, network: Network, edges: Edges, x: Floats, scale: Floats, first: Across
    ) -> None:
        self.network, self.edges, self.x, self.scale = network, edges, x, scale
        self.first = first.q, first.r  # before any second opinion
        self._heaviest = largest_degree(network.W)
        self.q, self.q_error, self.slack, self.slack_error = self._parts(first, x)

    @property
    def values(self) -> Floats:
        """Infinite where the change surely leaves no consensus."""
        values = self.scale * self.q / np.maximum(self.slack, self.slack_error)
        return np.where(self.slack < -self.slack_error, np.copysign(np.inf, self.scale), values)

    @property
    def doubtful(self) -> Bools:
        """Which values rounding may have spoilt."""
        is_sure = self.q_error <= TRUSTED * self.q
        if not self.network.counts_everything:
            is_sure |= self._most() <= _NOTHING * self.network.trace
        return ~(is_sure & (self.slack_error <= TRUSTED * abs(self.slack)))

    def contenders(self, wanted: int) -> Bools:
        """Which may be among the `wanted` largest, for all that is known of them."""
        if wanted >= len(self.edges):
            return np.ones(len(self.edges), dtype=bool)
        least = self.scale * (self.q - self.q_error) / (self.slack + self.slack_error)
        is_beaten = self._most() < (1 - 2 * TIE) * np.partition(least, -wanted)[-wanted]
        return ~is_beaten  # so that a figure which has overflowed stays in

    def unsettled(self, wanted: int) -> Ints:
        """The places of the doubtful contenders, from the one that could be largest."""
        if not (doubtful := self.doubtful).any():
            return np.flatnonzero(doubtful)
        places = np.flatnonzero(doubtful & self.contenders(wanted))
        return places[np.argsort(-self._most()[places], kind="stable")]

    def improve(self, places: Ints, across: Across) -> None:
        """Take from a second opinion on these edges whatever has the smaller error."""
        q, q_error, slack, slack_error = self._parts(across, self.x[places])
        better = q_error < self.q_error[places]
        self.q[places[better]], self.q_error[places[better]] = q[better], q_error[better]
        better = slack_error < self.slack_error[places]
        self.slack[places[better]] = slack[better]
        self.slack_error[places[better]] = slack_error[better]

    def improve_at(self, places: Ints, grounded: Grounded) -> None:
        self.improve(places, grounded.across(self.edges[places]))

    def settle(self, wanted: int, progress: Progress) -> None:
        """Ground again at one doubtful contender after another, as far as work allows.

        One inverse serves all the pairs near its ground, so it takes about one for each cluster.
        """
        network, edges, spent = self.network, self.edges, 0.0
        if not len(places := self.unsettled(wanted)) or not can_ground(network):
            return
        was_ground = np.zeros(network.n, dtype=bool)
        with progress.bar("weak links", "inverses", None) as tick:
            while len(places) and spent < work.RECHECKS:
                grounded = Grounded(network.W, network.Q, network.leaders, edges.i[places[0]])
                self.improve_at(places, grounded)
                spent += work.grounding(network.n, len(places))
                was_ground |= grounded.is_ground
                places = self.unsettled(wanted)
                places = places[~(was_ground[edges.i[places]] | was_ground[edges.j[places]])]
                tick()

    def _parts(self, across: Across, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """q and the slack, each followed by the most that it can be off."""
        assert across.noise is not None and across.noise_of_q is not None
        q, q_error = np.maximum(across.q, 0), NOISE * across.noise_of_q
        r = np.maximum(across.r, 0)
        # A rounded degree acts as a leak to the ground, through which a current may escape.
        leak = np.clip(NOISE * EPS * self._heaviest * r, _LEAST_ERROR, WORST_ERROR)
        r_error = NOISE * across.noise + leak * r
        if not self.network.has_negative_weights:  # no two potentials differ by more than r
            most = self.network.Q.size * (r + r_error) ** 2
            q, q_error = np.minimum(q, most), np.minimum(q_error, most)
        return q, q_error, 1 + x * r, abs(x) * r_error

    def _most(self) -> Floats:
        slack = np.maximum(self.slack - self.slack_error, self.x >= 0)
        most = self.scale * (self.q + self.q_error)
        return np.divide(most, slack, out=np.full(len(most), np.inf), where=slack > 0)


def can_ground(network: Network) -> bool:
    """Whether another ground is a cure, and one that can be afforded."""
    is_affordable = work.grounding(network.n, 0) <= work.RECHECKS
    has_room = is_affordable and fits_now(_GROUNDED_MATRICES * network.n**2)
    return has_room and not network.has_negative_weights


def exact_across(engine: Engine, edges: Edges) -> Across:
    """`Engine.across`, in runs too short for a sketch to answer."""
    if engine.is_exact or not len(edges):
        return engine.across(edges)
    parts = [engine.across(edges[run]) for run in blocks(len(edges), work.EXACT_EDGES)]
    return Across(*map(np.concatenate, zip(*parts, strict=True)))
