"""Which engine serves a call."""

from .._model.engine import EngineKind
from .._support import work
from .._support.memory import fits_now
from .._support.options import Options
from .dense import DenseEngine, inverse_numbers
from .sparse import SparseKind


def fits_dense(n: int, most: int = work.DENSE_NODES) -> bool:
    """Whether to form an n x n inverse, for a job at which it wins up to `most` nodes."""
    return n <= most and fits_now(inverse_numbers(n))


def wants_dense(n: int, options: Options, most: int = work.DENSE_NODES) -> bool:
    return fits_dense(n, most) if options.engine == "auto" else options.engine == "dense"


def choose_engine(
    n: int, options: Options, k: int | None = None, full_space: bool = False
) -> EngineKind:
    """For choosing k edges, or for a price. Only the dense engine works on all pairs at once."""
    most = work.DENSE_NODES if k is None or options.certify else work.DENSE_NODES_FOR_K
    if wants_dense(n, options, most) or (full_space and options.engine == "auto"):
        return DenseEngine
    return SparseKind(options, passes=1 + 2 * (k or 0))
