"""This module chooses between the dense and the sparse engine for a call.

The dense engine forms the n x n inverse of the Laplacian. The sparse engine solves with a sparse
factor or by conjugate gradients. Unless the user names one, the choice depends on the memory, on
the times that `_support.work` predicts, and on the accuracy that the range of the weights allows.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._linalg.columns import Columns
from .._linalg.forms import QuadraticForm
from .._linalg.laplacian import IllConditioned
from .._linalg.ordering import Shape
from .._model.engine import EngineKind
from .._model.network import label_components
from .._model.pairs import Pairs
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.edges import Edges
from .._support.log import logger
from .._support.memory import fits_now
from .._support.options import Options
from .._support.progress import Progress
from .dense import DenseEngine, count_dense_numbers
from .sparse import ACCURATE_FACTOR, SparseKind

_SPARSE_DENSITY = 0.02  # a graph is sparse if at most this fraction of all pairs are edges
# The rows that a search solves for, over all its rounds, for each link that it selects from an
# explicit list.
_ROWS_FOR_EACH_LISTED = 12
_FAR_APART = 1e4  # the ratio of largest to smallest weight from which sparse solves lose accuracy
_TOO_FAR_APART = 1e6  # the ratio from which the rounding errors of sparse solves slow a search down


def fits_dense(n: int, most: int = work.DENSE_NODES) -> bool:
    """Tell whether an n x n inverse fits in memory, and n is at most `most`.

    `most` is the size up to which an inverse is the quicker way to do the job at hand.
    """
    return n <= most and fits_now(count_dense_numbers(n))


def wants_dense(n: int, options: Options, most: int = work.DENSE_NODES) -> bool:
    """Tell whether the options ask for the dense engine, or leave it open and an inverse fits.

    `most` is the largest number of nodes for which an inverse is the quicker way.
    """
    return fits_dense(n, most) if options.engine == "auto" else options.engine == "dense"


def adapt_to_weights(options: Options, n: int, weights: Floats) -> Options:
    """Return the options, with the dense engine in place of the sparse if it is more accurate.

    That is done if the weights differ widely and the graph is so small that an inverse is just as
    quick.
    """
    if options.engine != "sparse" or not fits_dense(n, work.DENSE_NODES_FOR_DIAGONAL):
        return options
    return replace(options, engine="dense") if _compute_spread(weights) > _FAR_APART else options


def _compute_spread(weights: Floats) -> float:
    """Return the ratio of the largest to the smallest magnitude among the nonzero weights."""
    sizes = abs(weights[weights != 0])
    return float(sizes.max()) / float(sizes.min()) if len(sizes) else 1.0


def factor_for_diagonal(
    W: sp.csr_array, Q: QuadraticForm, ground: Ints = NO_NODES
) -> Columns | None:
    """Return a sparse factor if it gives the diagonal of K sooner than an inverse, else None.

    This is meant for a graph that is small enough to invert, so the factor must also be as accurate
    as the inverse.
    """
    is_large = W.shape[0] > work.DENSE_NODES_FOR_DIAGONAL
    return _factor_accurately(W, Q, ground) if is_large else None


def _factor_accurately(W: sp.csr_array, Q: QuadraticForm, ground: Ints) -> Columns | None:
    """Factor a sparse graph, or return None unless the factor is as accurate as an inverse."""
    n = W.shape[0]
    if W.nnz < _SPARSE_DENSITY * n**2 and not Q.is_stored_whole and W.data.min(initial=1) > 0:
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


def choose_engine_for_price(
    W: sp.csr_array, Q: QuadraticForm, leaders: Ints, pairs: Pairs, options: Options, passes: int
) -> EngineKind:
    """Choose the engine that is predicted to price these candidates exactly in less time.

    A factor takes the place of an inverse only where it is as accurate. `passes` is how often the
    call would price every candidate.
    """
    n, must_certify = W.shape[0], options.tol is not None
    sparse = SparseKind(options, passes, work.SOLVES_OF_A_DESIGN, must_certify=must_certify)
    if options.engine == "auto" and fits_dense(n) and n > work.DENSE_NODES_FOR_DIAGONAL:
        # The lowest price would be lost in the rounding errors of sparse solves.
        if _compute_spread(pairs.floor[pairs.ends]) > _TOO_FAR_APART:
            return _log_choice(DenseEngine, "is used, because the candidates' costs are far apart.")
        if label_components(W, leaders)[0] > 1:
            return _log_choice(DenseEngine, "is used, because the graph is disconnected.")
    sizes = range(work.DENSE_NODES_FOR_DIAGONAL, work.DENSE_NODES)
    rows = 0 if pairs.is_sparse_list else n  # a list is priced by a factor, with no rows
    return _choose_cheaper(W, Q, leaders, sparse, rows, sizes)


def choose_engine_for_search(
    W: sp.csr_array,
    Q: QuadraticForm,
    leaders: Ints,
    new_weights: Sequence[float],
    options: Options,
    k: int | None,
    by_ranking: bool = False,
    is_short_list: bool = False,
) -> EngineKind:
    """Choose the engine that is predicted to serve a search for k changes in less time.

    A search usually needs the entries of K and KQK at only a few hundred nodes. With `by_ranking`,
    however, every step ranks all the candidates, and the ranking must be exact on any graph that
    could be inverted. `is_short_list` says that the candidates are a list that a dense engine could
    search all at once.
    """
    n, weights, steps = W.shape[0], np.append(W.data, new_weights), k or 1
    options = adapt_to_weights(options, n, weights)
    most = work.DENSE_NODES if k is None or options.certify else work.DENSE_NODES_FOR_K
    could_invert = options.engine == "auto" and fits_dense(n, most)
    is_small = n <= work.DENSE_NODES_FOR_DIAGONAL
    if could_invert and _compute_spread(weights) > (_FAR_APART if is_small else _TOO_FAR_APART):
        return _log_choice(DenseEngine, "is used, because the weights are far apart.")
    solves = work.SOLVES_OF_A_DESIGN if steps <= work.CARRIED_LINKS else work.SOLVES_OF_A_ROUND
    # An inverse would give exact values, so a factor is preferred to conjugate gradients.
    sparse = SparseKind(
        options,
        passes=1 + 2 * steps,
        solves=max(solves, n * could_invert),
        must_certify=by_ranking and could_invert,
    )
    rows = n * steps if by_ranking else work.SOLVES_OF_A_DESIGN // 2
    # With an inverse the whole list fits in one pool, whereas a factor needs many rounds.
    if is_short_list:
        rows = max(rows, min(n, _ROWS_FOR_EACH_LISTED * steps))
    least = work.DENSE_NODES_FOR_DIAGONAL if is_short_list or by_ranking else work.POOL_NODES
    return _choose_cheaper(W, Q, leaders, sparse, rows, range(least, most))


def _choose_cheaper(
    W: sp.csr_array, Q: QuadraticForm, leaders: Ints, sparse: SparseKind, rows: int, sizes: range
) -> EngineKind:
    """Choose between a dense inverse, and a sparse factor with the solves for this many `rows`.

    The times are compared only for graphs of the given `sizes`. Smaller graphs are always inverted,
    and larger ones never.
    """
    n, asked = W.shape[0], sparse.options.engine
    if asked != "auto":
        return _log_choice(sparse if asked == "sparse" else DenseEngine, "was asked for.")
    if not fits_dense(n, sizes.stop):
        return _log_choice(sparse, "is used, because %d nodes are too many to invert.", n)
    if n <= sizes.start:
        return _log_choice(DenseEngine, "is used, because %d nodes are quick to invert.", n)
    by_inverse = work.dense_pricing(n)
    costs = "is used, because pricing is predicted to take %.2g s by an inverse and "
    # The least that a factor can cost is known without the work of ordering the graph.
    least = work.sparse_pricing(work.ordering(n, W.nnz, 0, 0), work.substitution(n, W.nnz), rows)
    if least >= by_inverse:
        return _log_choice(DenseEngine, costs + "at least %.2g s by a factor.", by_inverse, least)
    joined = _join_components(W, leaders)
    if (ordering := Shape(joined).seconds) > by_inverse:
        return _log_choice(DenseEngine, costs + "over %.2g s by a factor.", by_inverse, ordering)
    if (K := _factor_accurately(joined, Q, leaders)) is None:
        return _log_choice(DenseEngine, "is used, because no factor is both quick and accurate.")
    by_factor = work.sparse_pricing(K.plan.factor_seconds, K.plan.solve_seconds, rows)
    kind = replace(sparse, plant_plan=(joined, K.plan)) if by_factor < by_inverse else DenseEngine
    return _log_choice(kind, costs + "%.2g s by a factor.", by_inverse, by_factor)


def _join_components(W: sp.csr_array, leaders: Ints) -> sp.csr_array:
    """Connect a graph by a star, so that its factor predicts the cost of any design's factor."""
    count, component = label_components(W, leaders)
    if count == 1:
        return W
    first = np.unique(component, return_index=True)[1]
    star = Edges(np.full(count - 1, first[0]), first[1:], np.ones(count - 1))
    return W + star.adjacency(np.full(count - 1, abs(W.data).max(initial=0) or 1.0), W.shape[0])


def _log_choice(kind: EngineKind, predicate: str, *figures: float) -> EngineKind:
    """Log a sentence that has this engine as its subject, and return the engine."""
    message = "The %s engine " + predicate
    logger.info(message, "dense" if kind.inverts else "sparse", *figures)
    return kind


def choose_engine_for_bound(n: int, weights: Floats, pairs: Pairs, options: Options) -> EngineKind:
    """Choose the engine for computing a bound on the best design.

    The bound evaluates many graphs with the same edges and different weights, and needs only a few
    values of each.
    """
    options = adapt_to_weights(options, n, weights)
    is_dense = (
        pairs.exceeds(int(_SPARSE_DENSITY * min(n, work.DENSE_NODES_FOR_DIAGONAL) ** 2 / 2))
        or _compute_spread(weights) > _FAR_APART
    )
    most = work.DENSE_NODES_FOR_DIAGONAL if is_dense else work.WHOLE_SPECTRUM_NODES
    if wants_dense(n, options, most):
        return DenseEngine
    return SparseKind(options, passes=1, solves=work.SOLVES_OF_A_ROUND)
