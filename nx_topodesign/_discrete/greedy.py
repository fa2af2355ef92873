"""Greedy selection of whole edges: by the engine's search at each step, or in a pool of them all.

From Summers, Shames, Lygeros and Dörfler, "Topology design for optimal network coherence".
"""

import math

import numpy as np

from .._model.engine import Scope
from .._model.gain import TIE, per_cost
from .._model.iterate import Iterate
from .._model.low_rank import has_drifted
from .._support.edges import Edges
from .._support.progress import Tick
from .pool import Pool
from .task import Task

_RANK = 64  # edges after which a new base costs less than carrying them in the update


def greedy(task: Task, start: Iterate, by_cost: bool, tick: Tick) -> Iterate:
    """Add the edge that lowers tr(QP) most, or most for its cost, until no other fits."""
    problem, nowhere = task.problem, np.empty(0, np.intp)
    whole = recent = start
    while whole.support < task.limits.k:
        if len(recent.edges) >= _RANK or (point := recent.point(problem)).drifted:
            # Without control effort, a base may forget which of its edges were added.
            recent = Iterate(Edges.empty(), np.empty(0), np.empty(0), whole.rebased(problem).engine)
            point = recent.point(problem)
        query = task.query(whole.edges[whole.x != 0], 1, nowhere, Scope.ALL, by_cost)
        best = recent.engine.rank(point.update(), query).edges
        if not len(best):
            break
        weight = task.first_weights(best)
        whole, recent = whole.raised(best, weight), recent.raised(best, weight)
        tick()
    return whole


def greedy_in_pool(pool: Pool, by_cost: bool, tick: Tick) -> Iterate:
    """The same from the pool's base, keeping d and r of every edge up to date.

    An edge with u = Pξ, v = PQPξ and α = 1/(1/w + r) takes α·uuᵀ from P, and α·(uzᵀ + zuᵀ) from
    PQP, where z = v − αd·u/2.
    """
    limits, members = pool.task.limits, pool.in_base.tolist()
    d, r, trace = pool.d.copy(), pool.r.copy(), pool.trace
    resistance = 1 / pool.weights
    U, Z = np.empty((2, 1, len(pool.forms[0])))
    step = 0  # the rows of U and Z so far hold √α·u and √α·z
    while len(members) < min(limits.k, len(pool)):
        scores = np.maximum(d, 0) / (resistance + np.maximum(r, 0))
        scores = per_cost(scores, pool.edges.cost) if by_cost else scores
        scores[members] = -1
        if not limits.are_plain:
            scores[~limits.fit_beside(pool.edges[np.array(members, np.intp)], pool.edges)] = -1
        if (top := scores.max()) < 0:
            break
        best = int(np.argmax(scores >= top * (1 - TIE)))  # the first among equals
        members.append(best)
        tick()
        alpha = 1 / (resistance[best] + max(r[best], 0))
        trace -= alpha * d[best]
        if has_drifted(trace, pool.trace):
            pool = pool.rebased(np.array(members), pool.weights[members])
            d, r, trace, step = pool.d.copy(), pool.r.copy(), pool.trace, 0
        elif len(members) < limits.k:
            if step == len(U):
                U, Z = np.vstack([U, U]), np.vstack([Z, Z])  # twice the room
            (i, j), (A, B) = pool.ends_of(best), pool.forms
            g, h = U[:step, i] - U[:step, j], Z[:step, i] - Z[:step, j]
            U[step] = math.sqrt(alpha) * (A[i] - A[j] - g @ U[:step])
            v = B[i] - B[j] - g @ Z[:step] - h @ U[:step]
            Z[step] = math.sqrt(alpha) * v - alpha * d[best] / 2 * U[step]
            g, h = pool.differences(U[step]), pool.differences(Z[step])
            d -= 2 * g * h
            r -= g * g
            step += 1
    held = np.array(members, np.intp)
    return Iterate(pool.edges[held], pool.weights[held], pool.base[held], pool.engine)
