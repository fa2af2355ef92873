"""This module finds the candidates that would each decrease the trace tr(QK) most on their own.

An engine ranks candidates from the entries of K and KQK, which lose digits if the graph's weights
are far apart. If that rounding could change the ranking, every candidate is evaluated again with
error bounds, as `EdgeSensitivities`. See "Keeping digits" in docs/method.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._linalg.laplacian import largest_degree
from ..._linalg.potentials import Grounded
from ..._linalg.rows import NOISE, Across
from ..._model.engine import Engine, Query
from ..._model.gain import LIGHT, TIE, Gain, Ranking
from ..._model.network import Network
from ..._model.pairs import Pairs
from ..._model.update import Update
from ..._support import work
from ..._support.arrays import NO_NODES, TINY, Bools, Floats
from ..._support.edges import Edges
from ..._support.progress import Progress
from ..._support.warning import TRUSTED
from .sensitivities import EdgeSensitivities, can_ground, compute_exact_across

_MOST_PAIRS = 2_000_000  # the most pairs that are kept as contenders, at some 150 bytes each
# If an edge leaves less than this fraction of the trace, decreases that seem tied can hide a better
# result.
_LITTLE_LEFT = TIE / TRUSTED

# This turns the q and r of some edges into the values by which they are ranked.
_Weigh = Callable[[Edges, Across], EdgeSensitivities]


class BestAdditions(NamedTuple):
    """This holds a ranking, and the `doubtful` pairs whose rank is uncertain due to rounding."""

    ranking: Ranking
    doubtful: Edges
    may_miss: bool  # whether rounding may have hidden a pair that is not even listed as doubtful


def find_best_additions(
    network: Network, engine: Engine, pairs: Pairs, heaviest: float, top: int, progress: Progress
) -> BestAdditions:
    """Rank the `top` candidates by how much each would decrease the trace.

    A pair that has no weight of its own is evaluated at the weight `heaviest`.
    """

    def weigh(edges: Edges, across: Across) -> EdgeSensitivities:
        """Return the decrease in the trace from each edge, given its q and r."""
        x = pairs.weights_or(heaviest, edges)
        return EdgeSensitivities(network, edges, x, x, across)

    found = engine.rank(Update.none(), Query(pairs, Gain(heaviest), Edges.empty(), top, NO_NODES))
    if not pairs.exceeds(0) or _is_sure(network, engine, pairs, heaviest, top, found):
        return BestAdditions(found, Edges.empty(), False)
    sensitivities = _find_contenders(network, engine, pairs, top, weigh)
    # A sketch may miss a pair in any case, so only an engine that certifies reports it.
    may_miss = sensitivities is None and engine.certifies
    sensitivities = sensitivities or weigh(found.edges, compute_exact_across(engine, found.edges))
    sensitivities.settle(top, progress)
    return BestAdditions(
        _rank(sensitivities, top), sensitivities.edges[sensitivities.unsettled(top)], may_miss
    )


def find_steepest_slope(
    network: Network, engine: Engine, pairs: Pairs, progress: Progress
) -> tuple[float, bool]:
    """Return the largest q / cost over all candidates, and whether rounding may have spoilt it.

    q = ξᵀKQKξ is the rate at which a candidate's weight decreases the trace. No cost may be 0.
    """

    def weigh(edges: Edges, across: Across) -> EdgeSensitivities:
        """Return q / cost of each edge, given its q and r."""
        return EdgeSensitivities(network, edges, np.zeros(len(edges)), 1 / edges.cost, across)

    found = network.gamma_max(pairs)
    error = NOISE * engine.rounding().q / pairs.floor.min()
    if error <= TRUSTED * found or not pairs.exceeds(0):
        return found, False
    if (sensitivities := _find_contenders(network, engine, pairs, 1, weigh)) is None:
        if engine.certifies:
            return found, True
        # A sketch promises only the slope of some good pair, which a solve gives to more digits.
        query = Query(pairs, Gain(LIGHT), Edges.empty(), 1, NO_NODES, per_cost=True)
        if not len(steepest := engine.rank(Update.none(), query).edges):
            return found, True
        sensitivities = weigh(steepest, engine.across(steepest))
    sensitivities.settle(1, progress)
    return float(sensitivities.values.max()), bool(len(sensitivities.unsettled(1)))


def _is_sure(
    network: Network, engine: Engine, pairs: Pairs, heaviest: float, top: int, found: Ranking
) -> bool:
    """Tell whether the worst rounding error at any pair is negligible beside the least gain."""
    count = len(found.gains)
    if count < top and pairs.exceeds(count):  # rounding has taken some gain to zero
        return False
    if engine.inverts and found.gains[0] > (1 - _LITTLE_LEFT) * network.trace:
        return False
    # No resistance is below that of all the edges of one end in parallel.
    least_denominator = 1 / heaviest + 1 / largest_degree(network.W)
    rounding, least_gain = engine.rounding(), found.gains[-1]
    error = NOISE * (rounding.q + least_gain * rounding.r) / least_denominator
    return bool(error <= TRUSTED * least_gain)


def _find_contenders(
    network: Network, engine: Engine, pairs: Pairs, wanted: int, weigh: _Weigh
) -> EdgeSensitivities | None:
    """Return the sensitivities of the candidates that may be among the `wanted` largest.

    Return None if finding them would take too much work or memory. `weigh` turns the q and r of
    some edges into the values that are compared.
    """
    source: Engine | Grounded = engine
    if not engine.inverts and pairs.exceeds(work.EXACT_EDGES):
        if not can_ground(network):
            return None
        source = Grounded(network.W, network.Q, network.leaders, pairs.ends[0])
    kept, most = Edges.empty(), max(_MOST_PAIRS, 2 * wanted)
    for chunk in pairs.chunks():
        if len(kept) > 2 * most:
            kept = kept[weigh(kept, source.across(kept)).contenders(wanted)]
            if len(kept) > most:
                return None
        kept = Edges.join(kept, chunk)
    sensitivities = weigh(kept, source.across(kept))
    # Fewer pairs are cheaper to recompute, and may get more digits from the same source.
    if not (contends := sensitivities.contenders(wanted)).all():
        sensitivities = weigh(kept[contends], source.across(kept[contends]))
    return sensitivities


def _rank(decreases: EdgeSensitivities, top: int) -> Ranking:
    """Rank the `top` edges by their decrease in the trace.

    Edges that remove nearly the whole trace can tie in their decreases, so they are ordered by the
    trace that they leave.
    """
    network, gains = decreases.network, decreases.values
    dwarfing = np.zeros(len(gains), dtype=bool)
    first = Ranking(Edges.empty(), np.empty(0))
    if can_ground(network):
        dwarfing = (gains > (1 - _LITTLE_LEFT) * network.trace) & ~decreases.doubtful
    if dwarfing.any():
        left = _compute_remaining_traces(decreases, dwarfing)
        edges, reciprocals = Ranking.best(top, Ranking(decreases.edges[dwarfing], 1 / left))
        trace = np.median(gains[dwarfing] + left)  # the network's own may be an estimate
        first = Ranking(edges, trace - 1 / reciprocals)
    others = ~dwarfing & ((gains > 0) | (not network.counts_everything))
    rest = Ranking.best(top, Ranking(decreases.edges[others], gains[others] + TINY))
    edges, gains = Edges.join(first.edges, rest.edges), np.append(first.gains, rest.gains)
    return Ranking(edges[:top], gains[:top])


def _compute_remaining_traces(decreases: EdgeSensitivities, among: Bools) -> Floats:
    """Return the trace after adding each edge in `among` alone. All bridge the same weak link.

    Once one of them, the base edge, is added, the graph has no weak link there and keeps its
    digits. So each edge is added to that graph, and the base edge is then taken out again.
    """
    network, edges, x = decreases.network, decreases.edges[among], decreases.x[among]
    base = int(decreases.values[among].argmax())
    a, b, Q = edges.i[base], edges.j[base], network.Q
    W = network.adjacency_with(edges[base : base + 1], x[base : base + 1])
    grounded = Grounded(W, Q, network.leaders, a)
    q, r, *_ = grounded.across(edges)
    potentials = grounded.potentials[b] - grounded.potentials[a]
    pull = grounded.potentials @ (Q @ potentials[:, None])[:, 0]
    mutual_r, mutual_q = (each[edges.i] - each[edges.j] for each in (potentials, pull))
    diverted = mutual_r / (1 / x + r)  # the share of the base edge's current that each takes
    base_q = q[base] - 2 * diverted * mutual_q + diverted**2 * q
    # Before the other edge comes, the base edge's 1 − x·r is the reciprocal of its 1 + x·r alone.
    base_slack = 1 / decreases.slack[among][base] + x[base] * diverted * mutual_r
    return grounded.trace - q / (1 / x + r) + x[base] * base_q / base_slack
