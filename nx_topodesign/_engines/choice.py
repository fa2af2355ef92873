"""Which engine serves a call."""

import contextlib
from dataclasses import replace

import scipy.sparse as sp

from .._linalg.columns import Columns
from .._linalg.forms import Form
from .._linalg.laplacian import IllConditioned
from .._model.engine import EngineKind
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.memory import fits_now
from .._support.options import Options
from .._support.progress import Progress
from .dense import DenseEngine, inverse_numbers
from .sparse import SparseKind

_SPARSE = 0.02  # the share of all pairs that may be edges
_AS_ACCURATE = 1e-10
_FAR_APART = 1e4  # the range of the weights from which sparse solves begin to lose digits


def fits_dense(n: int, most: int = work.DENSE_NODES) -> bool:
    """Whether to form an n x n inverse, for a job at which it wins up to `most` nodes."""
    return n <= most and fits_now(inverse_numbers(n))


def wants_dense(n: int, options: Options, most: int = work.DENSE_NODES) -> bool:
    return fits_dense(n, most) if options.engine == "auto" else options.engine == "dense"


def for_weights(options: Options, n: int, weights: Floats) -> Options:
    """For bare figures: the dense engine, if the weights are far apart and it is just as quick."""
    if options.engine != "sparse" or not fits_dense(n, work.DENSE_NODES_FOR_DIAGONAL):
        return options
    sizes = abs(weights[weights != 0])
    is_far_apart = len(sizes) and sizes.max() > _FAR_APART * sizes.min()
    return replace(options, engine="dense") if is_far_apart else options


def factored_for_diagonal(W: sp.csr_array, Q: Form, ground: Ints = NO_NODES) -> Columns | None:
    """For a graph that could be inverted: a factor, if that is quicker and has as many digits."""
    n = W.shape[0]
    is_sparse = n > work.DENSE_NODES_FOR_DIAGONAL and W.nnz < _SPARSE * n**2
    if is_sparse and Q.full is None and W.data.min(initial=1) > 0:
        with contextlib.suppress(IllConditioned):
            K = Columns(W, Q, n, None, Progress(False), ground)
            if K.is_factored and K.error <= _AS_ACCURATE:
                return K
    return None


def choose_engine(
    n: int, options: Options, k: int | None = None, full_space: bool = False
) -> EngineKind:
    """For choosing k edges, or for a price. Only the dense engine works on all pairs at once."""
    most = work.DENSE_NODES if k is None or options.certify else work.DENSE_NODES_FOR_K
    if wants_dense(n, options, most) or (full_space and options.engine == "auto"):
        return DenseEngine
    return SparseKind(options, passes=1 + 2 * (k or 0))
