"""Which engine serves a call."""

import contextlib
from dataclasses import replace

import scipy.sparse as sp

from .._linalg.columns import Columns
from .._linalg.forms import Form
from .._linalg.laplacian import IllConditioned
from .._linalg.ordering import Shape
from .._model.engine import EngineKind
from .._model.network import components_of
from .._model.pairs import Pairs
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.log import logger
from .._support.memory import fits_now
from .._support.options import Options
from .._support.progress import Progress
from .dense import DenseEngine, inverse_numbers
from .sparse import ACCURATE_FACTOR, SparseKind

_SPARSE = 0.02  # the share of all pairs that may be edges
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
            if K.is_factored and K.error <= ACCURATE_FACTOR:
                return K
    return None


def choose_engine(n: int, options: Options, k: int | None = None) -> EngineKind:
    """Choose the engine for adding k edges, or for an unknown number, by the size of the graph."""
    most = work.DENSE_NODES if k is None or options.certify else work.DENSE_NODES_FOR_K
    if wants_dense(n, options, most):
        return DenseEngine
    return SparseKind(options, passes=1 + 2 * (k or 0), solves=work.SOLVES_OF_A_DESIGN)


def engine_for_price(
    W: sp.csr_array, Q: Form, leaders: Ints, pairs: Pairs, options: Options, passes: int
) -> EngineKind:
    """Choose the engine that is predicted to price these candidates exactly in less time.

    A factor takes the place of an inverse only where it is as accurate. `passes` is how often the
    call would price every candidate.
    """
    n, must_certify = W.shape[0], options.tol is not None
    sparse = SparseKind(options, passes, work.SOLVES_OF_A_DESIGN, must_certify=must_certify)
    if options.engine != "auto":
        return _log_choice(sparse if options.engine == "sparse" else DenseEngine, "was asked for.")
    if not fits_dense(n):
        return _log_choice(sparse, "is used, because %d nodes are too many to invert.", n)
    if n <= work.DENSE_NODES_FOR_DIAGONAL:
        return _log_choice(DenseEngine, "is used, because %d nodes are quick to invert.", n)
    if _range(pairs.floor[pairs.ends]) > _TOO_FAR_APART:  # the lowest price drowns in the noise
        return _log_choice(DenseEngine, "is used, because the candidates' costs are far apart.")

    rows = 0 if pairs.is_sparse_list else n  # a list is priced by a factor, with no rows
    by_inverse = work.dense_pricing(n)
    costs = "is used, because pricing is predicted to take %.2g s by an inverse and "
    # The least that a factor can cost is known without the work of ordering the graph.
    least = work.sparse_pricing(work.ordering(n, W.nnz, 0, 0), work.substitution(n, W.nnz), rows)
    if least >= by_inverse:
        return _log_choice(DenseEngine, costs + "at least %.2g s by a factor.", by_inverse, least)
    if components_of(W, leaders)[0] > 1:
        return _log_choice(DenseEngine, "is used, because the graph is disconnected.")
    if (ordering := Shape(W).seconds) > by_inverse:
        return _log_choice(DenseEngine, costs + "over %.2g s by a factor.", by_inverse, ordering)
    if (K := factored_for_diagonal(W, Q, leaders)) is None:
        return _log_choice(DenseEngine, "is used, because no factor is both quick and accurate.")
    by_factor = work.sparse_pricing(K.plan.factor_seconds, K.plan.solve_seconds, rows)
    kind = replace(sparse, plant_plan=(W, K.plan)) if by_factor < by_inverse else DenseEngine
    return _log_choice(kind, costs + "%.2g s by a factor.", by_inverse, by_factor)


def _log_choice(kind: EngineKind, predicate: str, *figures: float) -> EngineKind:
    """Log a sentence that has this engine as its subject, and return the engine."""
    message = "The %s engine " + predicate
    logger.info(message, "dense" if kind.inverts else "sparse", *figures)
    return kind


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
