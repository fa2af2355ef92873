"""What a choice of whole links achieves."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import Form
from .._linalg.spectral.trace import signs
from .._support import work
from .._support.arrays import BLOCK, blocks, dot, tile_height
from .aims.coherence import Coherence
from .draft import Draft
from .local.selection import settled

_PROBES = 64  # of an estimate, which for hundreds of links is then good to a few in a thousand


def trace_and_effort(draft: Draft, R: Form) -> tuple[Draft, float, float]:
    """tr(QP) and tr(R Lx P Lx), with the draft on the base that gave them."""
    network = draft.task.network
    if not draft.task.aim.is_ranked:
        draft = draft.for_task(replace(draft.task, aim=Coherence(draft.task.heaviest)))
    if draft.task.kind is not network.kind and not draft.engine.is_exact:
        built = draft.built
        draft = Draft(draft.task, built, built, network.engine_at(built, built.weight))
    if len(draft.built) <= work.CARRIED_LINKS:
        selection, x = settled(draft, draft.built), draft.built.weight
        currents = x[:, None] * selection.coupling(selection.members) * x
        effort = np.vdot(R.gram(draft.built), currents)
        is_same = selection.pool.engine is draft.engine
        return draft if is_same else selection.draft(), selection.value, float(effort)
    draft = draft.rebased()
    return draft, settled(draft).value, _effort_by_solves(draft, R)


def _effort_by_solves(draft: Draft, R: Form) -> float:
    """With Lx = UVᵀ it is ⟨Lx R V, PU⟩. Those have a column for each link, or for each end."""
    links, n = draft.built, draft.task.network.n
    V, ends = links.incidence(n), links.compact()[0]
    U = V * links.weight
    Lx = (U @ V.T).tocsc()
    if len(ends) < len(links):
        U, V = Lx[:, ends], sp.eye_array(n, format="csc")[:, ends]
    if not draft.engine.is_exact and U.shape[1] > _PROBES:  # the trace is an estimate too
        mixing = signs(U.shape[1], _PROBES, np.random.default_rng(0)) / np.sqrt(_PROBES)
        return dot(Lx @ (R @ (V @ mixing)), draft.engine.solve(U @ mixing))
    U, V, effort = sp.csc_array(U), sp.csc_array(V), 0.0
    for block in blocks(U.shape[1] if R else 0, min(BLOCK, max(16, tile_height(n)))):
        weighed = (
            sp.diags_array(R.diagonal) @ V[:, block] if R.full is None else R.full @ V[:, block]
        )
        outer = sp.coo_array(Lx @ weighed)
        effort += dot(outer.data, draft.engine.solve(U[:, block].toarray())[outer.row, outer.col])
    return effort
