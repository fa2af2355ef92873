"""Which engine serves a call."""

import contextlib
from dataclasses import replace

import scipy.sparse as sp

from .._linalg.columns import Columns
from .._linalg.forms import Form
from .._linalg.laplacian import IllConditioned
from .._model.engine import EngineKind
from .._model.pairs import Pairs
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
_TOO_FAR_APART = 1e6  # and from which their noise holds up a search


def fits_dense(n: int, most: int = work.DENSE_NODES) -> bool:
    """Whether to form an n x n inverse, for a job at which it wins up to `most` nodes."""
    return n <= most and fits_now(inverse_numbers(n))


def wants_dense(n: int, options: Options, most: int = work.DENSE_NODES) -> bool:
    return fits_dense(n, most) if options.engine == "auto" else options.engine == "dense"


def for_weights(options: Options, n: int, weights: Floats) -> Options:
    """With the dense engine, if the weights are far apart and it is just as quick."""
    if options.engine != "sparse" or not fits_dense(n, work.DENSE_NODES_FOR_DIAGONAL):
        return options
    return replace(options, engine="dense") if _range(weights) > _FAR_APART else options


def _range(weights: Floats) -> float:
    sizes = abs(weights[weights != 0])
    return float(sizes.max() / sizes.min()) if len(sizes) else 1.0


def factored_for_diagonal(W: sp.csr_array, Q: Form, ground: Ints = NO_NODES) -> Columns | None:
    """For a graph that could be inverted: a factor, if that is quicker and has as many digits."""
    n = W.shape[0]
    is_sparse = n > work.DENSE_NODES_FOR_DIAGONAL and W.nnz < _SPARSE * n**2
    if is_sparse and not Q.is_stored_whole and W.data.min(initial=1) > 0:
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
    return SparseKind(options, passes=1 + 2 * (k or 0), solves=work.SOLVES_OF_A_DESIGN)


def engine_for_search(
    n: int, weights: Floats, options: Options, k: int | None, in_batches: bool = True
) -> EngineKind:
    """For k changes to a graph whose edges, the new ones too, have these `weights`.

    Many that come `in_batches` take a new base for each, and never price all pairs. A factor is
    then quicker than an inverse, unless the graph is small or dense.
    """
    options = for_weights(options, n, weights)
    kind = choose_engine(n, options, k)
    if k is None or k <= work.FEW_CHANGES or not in_batches or options.certify:
        return kind
    suits_a_factor = 2 * len(weights) < _SPARSE * n**2 and _range(weights) < _TOO_FAR_APART
    is_large = n > work.DENSE_NODES_FOR_DIAGONAL and options.engine == "auto"
    if kind.inverts and not (is_large and suits_a_factor):
        return kind
    return SparseKind(options, passes=1 + 2 * k, solves=work.SOLVES_OF_A_ROUND)


def engine_for_bound(n: int, weights: Floats, pairs: Pairs, options: Options) -> EngineKind:
    """For many graphs on the same edges, of each of which it takes only a few figures."""
    options = for_weights(options, n, weights)
    is_dense = (
        pairs.exceeds(int(_SPARSE * min(n, work.DENSE_NODES_FOR_DIAGONAL) ** 2 / 2))
        or _range(weights) > _FAR_APART
    )
    most = work.DENSE_NODES_FOR_DIAGONAL if is_dense else work.WHOLE_SPECTRUM_NODES
    if wants_dense(n, options, most):
        return DenseEngine
    return SparseKind(options, passes=1, solves=work.SOLVES_OF_A_ROUND)
