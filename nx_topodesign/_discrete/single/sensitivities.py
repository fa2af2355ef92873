"""This module computes the effect of single edges on the trace tr(QK), with bounds on rounding.

Every value has the form scale·q/(1 + x·r), where q = ξᵀKQKξ and r = ξᵀKξ for the edge's incidence
vector ξ. With x = scale, it is the decrease in the trace from a new edge of that weight. With x =
−scale, it is the increase from losing an edge of that weight. With x = 0, it is a slope.

A value that rounding may have spoilt is *doubtful*. It is computed again from an inverse that is
*grounded* near the edge, which holds a node there at zero and so avoids cancellation. See "Keeping
digits" in docs/method.md.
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

_LEAST_ERROR = 1e-12  # the relative error that any factorization may leave in a resistance
_NOTHING = 1e-12  # a value below this fraction of the trace counts as 0
_GROUNDED_MATRICES = 4  # the inverse, its potentials, their squares, and room to work


class EdgeSensitivities:
    """This class holds scale·q/(1 + x·r) for some edges, in a network of finite coherence.

    The denominator 1 + x·r is called the `slack`. Both q and the slack come with error bounds.
    `first` holds the first estimates of q and r.
    """

    def __init__(
        self, network: Network, edges: Edges, x: Floats, scale: Floats, first: Across
    ) -> None:
        self.network, self.edges, self.x, self.scale = network, edges, x, scale
        self.first = first.q, first.r  # these are kept as they were before any recomputation
        self._heaviest = largest_degree(network.W)
        self.q, self.q_error, self.slack, self.slack_error = self._compute_terms(first, x)

    @property
    def values(self) -> Floats:
        """Return each edge's value, or ±inf if its slack is surely negative."""
        values = self.scale * self.q / np.maximum(self.slack, self.slack_error)
        return np.where(self.slack < -self.slack_error, np.copysign(np.inf, self.scale), values)

    @property
    def doubtful(self) -> Bools:
        """Return a mask of the values that rounding may have spoilt."""
        is_sure = self.q_error <= TRUSTED * self.q
        if not self.network.counts_everything:
            is_sure |= self._bound_above() <= _NOTHING * self.network.trace
        return ~(is_sure & (self.slack_error <= TRUSTED * abs(self.slack)))

    def contenders(self, wanted: int) -> Bools:
        """Return a mask of the values whose errors let them be among the `wanted` largest."""
        if wanted >= len(self.edges):
            return np.ones(len(self.edges), dtype=bool)
        least = self.scale * (self.q - self.q_error) / (self.slack + self.slack_error)
        is_beaten = self._bound_above() < (1 - 2 * TIE) * np.partition(least, -wanted)[-wanted]
        return ~is_beaten  # negating the test keeps a value that has overflowed to NaN

    def unsettled(self, wanted: int) -> Ints:
        """Return the indices of the doubtful values that may be among the `wanted` largest.

        They are sorted by their upper bounds, with the largest first.
        """
        if not (doubtful := self.doubtful).any():
            return np.flatnonzero(doubtful)
        places = np.flatnonzero(doubtful & self.contenders(wanted))
        return places[np.argsort(-self._bound_above()[places], kind="stable")]

    def improve(self, places: Ints, across: Across) -> None:
        """Update q and the slack at `places` from a new estimate, wherever its error is smaller."""
        q, q_error, slack, slack_error = self._compute_terms(across, self.x[places])
        better = q_error < self.q_error[places]
        self.q[places[better]], self.q_error[places[better]] = q[better], q_error[better]
        better = slack_error < self.slack_error[places]
        self.slack[places[better]] = slack[better]
        self.slack_error[places[better]] = slack_error[better]

    def improve_at(self, places: Ints, grounded: Grounded) -> None:
        """Update q and the slack at `places` from a grounded inverse, if it is more accurate."""
        self.improve(places, grounded.across(self.edges[places]))

    def settle(self, wanted: int, progress: Progress) -> None:
        """Recompute the doubtful values that may be among the `wanted` largest, if work allows.

        The graph is grounded at one such edge after another. One inverse serves all the pairs near
        its ground, so this takes about one inverse for each cluster.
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

    def _compute_terms(self, across: Across, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return q, its error bound, the slack, and the slack's error bound."""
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

    def _bound_above(self) -> Floats:
        """Return an upper bound on each value, given the errors."""
        slack = np.maximum(self.slack - self.slack_error, self.x >= 0)
        most = self.scale * (self.q + self.q_error)
        return np.divide(most, slack, out=np.full(len(most), np.inf), where=slack > 0)


def can_ground(network: Network) -> bool:
    """Tell whether an inverse with another ground would restore lost digits, and is affordable."""
    is_affordable = work.grounding(network.n, 0) <= work.RECHECKS
    has_room = is_affordable and fits_now(_GROUNDED_MATRICES * network.n**2)
    return has_room and not network.has_negative_weights


def compute_exact_across(engine: Engine, edges: Edges) -> Across:
    """Return exact q and r for the edges, in batches so small that the engine uses no sketch."""
    if engine.is_exact or not len(edges):
        return engine.across(edges)
    parts = [engine.across(edges[run]) for run in blocks(len(edges), work.EXACT_EDGES)]
    return Across(*map(np.concatenate, zip(*parts, strict=True)))
