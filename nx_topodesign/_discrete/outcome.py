"""This module computes the trace and the control effort that a choice of whole links achieves.

Lx is the Laplacian of the built links, and P is the pseudoinverse of the graph's with them.
"""

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import QuadraticForm
from .._linalg.spectral.trace import draw_signs
from .._support import work
from .._support.arrays import BLOCK, blocks, dot, tile_height
from .incumbent import Incumbent
from .objectives.coherence import Coherence
from .pool.selection import select

# An estimate uses this many random probes. For hundreds of links it is then good to a few parts in
# a thousand.
_PROBES = 64


def compute_trace_and_effort(
    incumbent: Incumbent, R: QuadraticForm
) -> tuple[Incumbent, float, float]:
    """Return the incumbent, its trace tr(QP), and its control effort tr(R Lx P Lx).

    The incumbent that is returned has the base from which the two values were computed.
    """
    task = incumbent.task
    if not isinstance(task.objective, Coherence):
        incumbent = incumbent.for_task(task.on(task.network, Coherence(task.objective.weight)))
    if len(incumbent.built) <= work.CARRIED_LINKS:
        selection, x = select(incumbent, incumbent.built), incumbent.built.weight
        currents = x[:, None] * selection.coupling(selection.selected) * x
        effort = np.vdot(R.gram(incumbent.built), currents)
        is_same = selection.pool.engine is incumbent.engine
        return incumbent if is_same else selection.incumbent(), selection.value, float(effort)
    incumbent = incumbent.rebased()
    return incumbent, select(incumbent).value, _compute_effort_by_solves(incumbent, R)


def _compute_effort_by_solves(incumbent: Incumbent, R: QuadraticForm) -> float:
    """Compute the control effort tr(R Lx P Lx) by solves with an engine whose base has the links.

    With Lx = UVᵀ the effort is ⟨Lx R V, PU⟩. U and V have a column for each link, or for each end
    of a link if those are fewer.
    """
    links, n = incumbent.built, incumbent.task.network.n
    V, ends = links.incidence(n), links.compact()[0]
    U = V * links.weight
    Lx = (U @ V.T).tocsc()
    if len(ends) < len(links):
        U, V = Lx[:, ends], sp.eye_array(n, format="csc")[:, ends]
    if not incumbent.engine.is_exact and U.shape[1] > _PROBES:  # the trace is an estimate too
        mixing = draw_signs(U.shape[1], _PROBES, np.random.default_rng(0)) / np.sqrt(_PROBES)
        return dot(Lx @ (R @ (V @ mixing)), incumbent.engine.solve(U @ mixing))
    U, V, effort = sp.csc_array(U), sp.csc_array(V), 0.0
    for block in blocks(U.shape[1] if R else 0, min(BLOCK, max(16, tile_height(n)))):
        weighed = (
            sp.diags_array(R.diagonal) @ V[:, block] if R.full is None else R.full @ V[:, block]
        )
        outer = sp.coo_array(Lx @ weighed)
        effort += dot(
            outer.data, incumbent.engine.solve(U[:, block].toarray())[outer.row, outer.col]
        )
    return effort
