"""This module supplies the linear algebra for a bound: the trace, solves and the spectrum.

It also bounds their rounding errors, which a proof must allow for. K is the pseudoinverse of the
graph's Laplacian.

A *record* holds a design and its problem as arrays (see `_model.record`).
"""

import contextlib
from functools import cached_property

import numpy as np

from ..._linalg.columns import Columns
from ..._linalg.forms import Demands
from ..._linalg.inverse import Inverse
from ..._linalg.laplacian import IllConditioned
from ..._linalg.spectral.modes import (
    Spectrum,
    bound_rounding_of_form,
    compute_spectrum_of_demands,
    compute_whole_spectrum,
    find_low_spectrum,
)
from ..._model.record import Record
from ..._support import work
from ..._support.arrays import Floats
from ..._support.memory import fits_now
from ..._support.options import Options
from ..._support.warning import TRUSTED

_FACTORS = 20  # a proof may take this multiple of the work of ordering the graph
_ARRAYS = 6  # the number of n x n arrays that computing all eigenvalues takes
# This is the relative error of an inverse by Cholesky, at the worst condition number for which that
# method is used.
_LEAST_ERROR = 1e-10
_MARGIN = 10  # the safety factor on an error that is only estimated


class Algebra:
    """This class computes with K for the graph of a record.

    It uses sparse solves. A dense inverse takes their place if the graph is small, if Q is a dense
    matrix, or if the sparse factor loses digits. The record's own edges are not part of that graph.
    """

    def __init__(self, record: Record, options: Options) -> None:
        self._record, self._options, self._n = record, options, record.W.shape[0]
        # A dense inverse can stand in for a sparse factor that turns out to be inaccurate.
        self._can_invert = self._n <= work.RESCUED_SPECTRUM_NODES and fits_now(_ARRAYS * self._n**2)

    @cached_property
    def _columns(self) -> Columns | None:
        """Return the sparse solver, or None if the dense inverse is to be used."""
        if self._n <= work.WHOLE_SPECTRUM_NODES or self._record.Q.is_stored_whole:
            return None
        if not self._can_invert:
            return _build_solver(self._record, self._options)
        with contextlib.suppress(IllConditioned):
            if (columns := _build_solver(self._record, self._options)).error <= TRUSTED:
                return columns
        return None

    @cached_property
    def inverse(self) -> Floats:
        return Inverse(self._record.W, self._record.leaders).matrix

    @property
    def is_dense(self) -> bool:
        return self._columns is None

    @cached_property
    def trace(self) -> float:
        """Return tr(QK), which is twice the coherence."""
        return self._columns.trace if self._columns else self._record.Q.inner(self.inverse)

    def solve(self, B: Floats) -> Floats:
        """Return the product K·B."""
        return self._columns.solve(B) if self._columns else self.inverse @ B

    def rounding(self, trace: float) -> float:
        """Bound the rounding error of the trace, or of a decrease from it."""
        if self._columns:
            return _MARGIN * max(self._columns.error, _LEAST_ERROR) * trace
        return _MARGIN * _LEAST_ERROR * trace + bound_rounding_of_form(self._record.Q, self.inverse)

    def spectrum(self, count: int, trace: float) -> Spectrum:
        """Return about `count` of the graph's lowest modes, with a bound on all the others.

        If no mode can be proven, the spectrum has none, and `trace` is its bound on all of them.
        """
        if self._columns and isinstance(Q := self._record.Q, Demands):
            assert self._columns.potentials is not None
            return compute_spectrum_of_demands(Q, self._columns.potentials, self._columns.error)
        if self._columns and (spectrum := self._find_low_spectrum(self._columns, count)):
            return spectrum
        if self.is_dense or self._can_invert:
            return compute_whole_spectrum(self.inverse, self._record.Q, count)
        return Spectrum(np.empty((0, 0)), trace, np.empty((self._n, 0)))

    def _find_low_spectrum(self, columns: Columns, count: int) -> Spectrum | None:
        """Find the lowest modes by sparse solves, or return None if they cannot be proven."""
        W, leaders = self._record.W, self._record.leaders
        spectrum = find_low_spectrum(columns, W, leaders, count)
        if spectrum and len(spectrum.root) < count / 3 and self._n <= work.DENSE_NODES:
            # Many equal eigenvalues, such as leaves give, may have hidden the next spectral gap.
            wider = find_low_spectrum(columns, W, leaders, 2 * count)
            if wider and wider.rest < spectrum.rest:
                return wider
        return spectrum


def _build_solver(record: Record, options: Options) -> Columns:
    """Return a sparse solver for the record's graph, or raise if the graph cannot be factored.

    The proof counts the signs of a factor's pivots, so it needs a factor even if the solves are
    iterative. A Q that consists of a few flows (`Demands`) needs none.
    """
    W, Q, leaders = record.W, record.Q, record.leaders
    if isinstance(Q, Demands):
        return Columns(W, Q, Q.vectors.shape[1], options.executor, options.progress, leaders)
    for solves in (work.SOLVES_OF_A_DESIGN, W.shape[0]):
        columns = Columns(W, Q, solves, options.executor, options.progress, leaders)
        plan = columns.plan
        if plan.direct or plan.factor_seconds > work.HOPELESS_FACTORING / _FACTORS:
            break
    if plan.tree is None or work.superlu(plan.tree.flops) > work.HOPELESS_FACTORING:
        raise NotImplementedError(
            "No bound is known yet for a large graph that is too well connected to factor."
        )
    return columns
