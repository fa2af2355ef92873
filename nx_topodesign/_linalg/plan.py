"""Whether to solve with a sparse factor or by conjugate gradients.

Planar and road-like graphs have small separators, and factor with little fill. Expanders and social
graphs fill in without end, but are shallow, so CG is quick. One breadth-first ordering tells which.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._support import work
from .._support.arrays import Floats, least_in_rows, with_int32
from .._support.memory import memory_limit

NUMBERS_PER_ENTRY = 4  # of a factor at its peak: L and U, with indices, in SuperLU and out of it


class Plan(NamedTuple):
    """How to solve, and roughly what that costs."""

    direct: bool  # by a factor
    solve_seconds: float
    factor_seconds: float
    fill: float  # the entries of the factor
    iterations: int  # of CG

    @classmethod
    def of(cls, W: sp.csr_array, solves: int) -> "Plan":
        """The cheaper way to make about that many solves on a connected graph."""
        n = W.shape[0]
        if n < 3 or not W.nnz:
            return cls(True, work.substitution(n, n), 0, n, n)
        front = _front(W)
        flops, fill = _size_of_factor(front, cycles=max(W.nnz // 2 - n + 1, 0))
        iterations = _iterations(W, depth=n / front.mean())
        factoring, substitution = work.factoring(n, flops), work.substitution(n, fill)
        iterating = iterations * work.cg_step(n, W.nnz)
        fits = 8 * NUMBERS_PER_ENTRY * fill < memory_limit()
        pays = factoring + solves * substitution < solves * iterating
        # Only a factor's pivots can show that negative weights leave consensus.
        direct = bool(W.data.min() < 0 or (fits and pays))
        return cls(direct, substitution if direct else iterating, factoring, fill, iterations)


def _front(W: sp.csr_array) -> Floats:
    """At each step of a breadth-first elimination, how many nodes are reached and not gone."""
    n = W.shape[0]
    place = np.argsort(reverse_cuthill_mckee(with_int32(W), symmetric_mode=True))
    first = np.minimum(place, least_in_rows(W, place.astype(float))).astype(np.intp)
    return (np.cumsum(np.bincount(first, minlength=n)) - np.arange(n)).astype(float)


def _size_of_factor(front: Floats, cycles: int) -> tuple[float, float]:
    """Its flops and entries: the lesser of a band's, and of nested dissection's on a plane mesh."""
    separator = min(front.max(), cycles + 1)
    flops = min(front @ front, 10 * separator**3)
    dissected = len(front) + 4 * math.log2(separator + 1) * cycles + separator**2 / 2
    return float(flops), float(min(front.sum(), dissected))


def _iterations(W: sp.csr_array, depth: float) -> int:
    """CG must cross the graph a few times, and slows down as the weights spread."""
    light, heavy = np.percentile(abs(W.data), [1, 99])
    return int((40 + 5 * depth) * (heavy / light) ** 0.25)
