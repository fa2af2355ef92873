"""The arguments that say how to compute, and the choice of an engine."""

import random
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from ._engines import dense
from ._engines.memory import memory_available
from ._engines.sparse import Sparse
from ._progress import Progress
from ._solvers.problem import EngineKind

_DENSE_NODES = 20_000  # beyond which even one inverse takes minutes
_DENSE_NODES_FOR_K = 8_000  # greedy needs every row of KQK, and reads them at each step


@dataclass(frozen=True)
class Machinery:
    n: int
    engine: str
    certify: bool | None
    executor: Executor | None
    seed: int
    progress: Progress

    def is_dense(self, most: int = _DENSE_NODES) -> bool:
        """Whether to form the inverse, if that is the quicker way up to `most` nodes."""
        if self.engine != "auto":
            return self.engine == "dense"
        return self.n <= most and 8 * dense.inverse_numbers(self.n) <= memory_available()

    def kind(self, k: int | None = None, full_space: bool = False) -> EngineKind:
        """The engine for choosing k edges, or for a price. Only one works on all pairs at once."""
        most = _DENSE_NODES if k is None or self.certify else _DENSE_NODES_FOR_K
        if self.is_dense(most) or (full_space and self.engine == "auto"):
            return dense.DenseEngine
        return Sparse(self.certify, self.executor, self.seed, self.progress, 1 + 2 * (k or 0))


def read_machinery(
    n: int, engine: Any, certify: Any, executor: Any, seed: Any, progress: bool | None
) -> Machinery:
    if not isinstance(engine, str) or engine.lower() not in ("auto", "dense", "sparse"):
        raise ValueError(f"Unknown engine {engine!r}. Choose 'auto', 'dense' or 'sparse'.")
    if engine.lower() == "dense":
        dense.require_room(n)
    if certify is not None and not isinstance(certify, bool | np.bool_):
        raise TypeError(f"certify must be True, False or None, not {certify!r}.")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. From "
            "Dask, pass client.get_executor()."
        )
    certify = None if certify is None else bool(certify)
    return Machinery(n, engine.lower(), certify, executor, _read_seed(seed), Progress(progress))


def _read_seed(seed: Any) -> int:
    if isinstance(seed, np.random.Generator | np.random.RandomState | random.Random):
        return int(seed.random() * 2**53)
    return 0 if seed is None else _checks.count("seed", seed)
