"""This module checks that a problem with free weights has a minimum, even if Q is singular.

A design must connect the graph. Q says how much each node's deviation counts in the objective. If Q
does not count how far some component drifts, then nothing keeps the edges that join that component
from getting ever lighter, unless they also help other nodes.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import Demands, QuadraticForm
from .._model.network import Network, merge_components
from .._model.problem import Problem
from .._support.arrays import Ints, marks
from .solution import ConvexSolution

_ROUNDING = 1e-12  # entries below this fraction of the size of Q count as zero
# The trial problem adds this fraction of Q's mean diagonal, which keeps the edges to an overlooked
# component from vanishing.
_FAINT = 1e-8
# An edge has no other use if it is lighter than this multiple of the weight that the faint term
# alone would give it.
_LIGHT = 30

ADVICE = "Give edge_weight for whole edges, pass by_component=True, or let Q count those nodes."


def overlooks_a_component(network: Network, component: Ints | None = None) -> bool:
    """Tell whether the components can drift apart in a way that Q does not count.

    `component` labels each node with its component. By default these are the network's own.
    """
    component = network.component if component is None else component
    labels = np.unique(component, return_inverse=True)[1]
    if not labels.any() or network.counts_everything:
        return False
    Q, members = network.Q, _build_membership_matrix(labels)
    ground = labels[network.leaders[:1]]
    if Q.is_diagonal:  # without leaders, a component that drifts also moves the mean
        return bool(len(ground)) and not QuadraticForm(members.T @ Q.diagonal).is_definite(ground)
    if isinstance(Q, Demands) and Q.vectors.shape[1] < labels.max():
        return True
    drifts = members.toarray()
    M = Q.sandwich(drifts if len(ground) else drifts - drifts.mean(axis=0))
    M[abs(M) < _ROUNDING * Q.size] = 0
    return not QuadraticForm(M.diagonal(), M).is_definite(ground)


def require_minimum(problem: Problem, solve: Callable[[Problem], ConvexSolution]) -> None:
    """Raise ValueError if the problem has no minimum, or with signed weights may have none.

    If Q overlooks a component, `solve` is called on a trial problem whose Q counts every component
    faintly. There is a minimum if the edges that come out heavier than that faint term explains
    join every overlooked component.
    """
    network = problem.network
    if problem.signed and not problem.R and not network.counts_everything:
        raise ValueError(
            "With R=0 and a singular Q, negative weights can go to the very edge of consensus, so "
            "there may be no minimum. Give R > 0, or leave signed out."
        )
    if not overlooks_a_component(network):
        return
    faint = _FAINT * (network.Q.diagonal.mean() or 1)
    counted = Network(network.W, _add_faint_term(network, faint), network.kind, network.leaders)
    solved = solve(replace(problem, network=counted))
    edges, x = solved.iterate.edges, solved.iterate.x
    sizes = np.bincount(network.component)[network.component]
    charge = solved.problem.gamma * edges.cost + problem.R.across(edges)
    is_of_use = x**2 * charge > _LIGHT**2 * faint * np.minimum(sizes[edges.i], sizes[edges.j])
    if overlooks_a_component(network, merge_components(network.component, edges[is_of_use])):
        raise ValueError(
            f"This problem has no minimum. The graph {network.apart}, and Q is singular and does "
            f"not count one of them, so its edges would get ever lighter. {ADVICE}"
        )


def _build_membership_matrix(labels: Ints) -> sp.csr_array:
    """Return the 0-1 matrix with a row for each node and a column for each label."""
    return sp.csr_array((np.ones(len(labels)), (np.arange(len(labels)), labels)))


def _add_faint_term(network: Network, faint: float) -> QuadraticForm:
    """Return the network's Q plus a term of the size `faint` that counts every component."""
    Q, more = network.Q, faint * ~marks(network.leaders, network.n)
    if isinstance(Q, Demands):
        drifts = _build_membership_matrix(network.component) / np.sqrt(
            np.bincount(network.component)
        )
        return Demands.of(sp.hstack([Q.vectors, sp.diags_array(np.sqrt(more)) @ drifts]))
    return QuadraticForm(Q.diagonal + more, None if Q.full is None else Q.full + np.diag(more))
