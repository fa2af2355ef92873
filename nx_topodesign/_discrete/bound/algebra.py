"""What a proof needs of a graph: its trace, its solves and its spectrum, and how exact they are."""

import contextlib
from functools import cached_property

import numpy as np

from ..._linalg.columns import Columns
from ..._linalg.forms import Demands
from ..._linalg.inverse import Inverse
from ..._linalg.laplacian import IllConditioned
from ..._linalg.spectral.modes import (
    Spectrum,
    low_spectrum,
    rounding_with,
    spectrum_of_demands,
    whole_spectrum,
)
from ..._model.record import Record
from ..._support import work
from ..._support.arrays import Floats
from ..._support.memory import fits_now
from ..._support.options import Options
from ..._support.warning import TRUSTED

_FACTORS = 20  # times the cost of ordering the graph, that a proof may take
_ARRAYS = 6  # of n x n, that all eigenvalues take
_LEAST_ERROR = 1e-10  # of an inverse by Cholesky, at the worst condition that it is trusted with
_MARGIN = 10  # times an error that is only estimated


class Algebra:
    """Of the record's graph: by a dense inverse if it is small, or if a factor loses digits."""

    def __init__(self, record: Record, options: Options) -> None:
        self._record, self._options, self._n = record, options, record.W.shape[0]
        self._can_invert = self._n <= work.RESCUED_SPECTRUM_NODES and fits_now(_ARRAYS * self._n**2)

    @cached_property
    def _columns(self) -> Columns | None:
        if self._n <= work.WHOLE_SPECTRUM_NODES or self._record.Q.is_stored_whole:
            return None
        if not self._can_invert:
            return _factored(self._record, self._options)
        with contextlib.suppress(IllConditioned):
            if (columns := _factored(self._record, self._options)).error <= TRUSTED:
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
        """tr(QK)."""
        return self._columns.trace if self._columns else self._record.Q.inner(self.inverse)

    def solve(self, B: Floats) -> Floats:
        """K·B."""
        return self._columns.solve(B) if self._columns else self.inverse @ B

    def rounding(self, trace: float) -> float:
        """By how much the trace, or a fall from it, may be off."""
        if self._columns:
            return _MARGIN * max(self._columns.error, _LEAST_ERROR) * trace
        return _MARGIN * _LEAST_ERROR * trace + rounding_with(self._record.Q, self.inverse)

    def spectrum(self, count: int, trace: float) -> Spectrum:
        """With about so many modes. Where none can be proven, the `trace` bounds them all."""
        if self._columns and isinstance(Q := self._record.Q, Demands):
            assert self._columns.potentials is not None
            return spectrum_of_demands(Q, self._columns.potentials, self._columns.error)
        if self._columns and (spectrum := self._low_spectrum(self._columns, count)):
            return spectrum
        if self.is_dense or self._can_invert:
            return whole_spectrum(self.inverse, self._record.Q, count)
        return Spectrum(np.empty((0, 0)), trace, np.empty((self._n, 0)))

    def _low_spectrum(self, columns: Columns, count: int) -> Spectrum | None:
        W, leaders = self._record.W, self._record.leaders
        spectrum = low_spectrum(columns, W, leaders, count)
        if spectrum and len(spectrum.root) < count / 3 and self._n <= work.DENSE_NODES:
            # Many equal eigenvalues, as leaves give, may have hidden the next gap.
            wider = low_spectrum(columns, W, leaders, 2 * count)
            if wider and wider.rest < spectrum.rest:
                return wider
        return spectrum


def _factored(record: Record, options: Options) -> Columns:
    """The proof counts the pivots of a factor, whatever does the solves. Demands need none."""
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
