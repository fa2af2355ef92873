"""This module checks the arguments that control the computation, such as `method` and `tol`."""

import random
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np

from .._convex.methods import METHODS
from .._engines.dense import require_dense
from .._support.options import Options
from .._support.progress import Progress
from . import checks

# The values of the public options. At run time they are accepted in any letter case.
AimName = Literal["coherence", "spanning_trees", "algebraic_connectivity"]
EngineName = Literal["auto", "dense", "sparse"]
MethodName = Literal["proxN", "proxBB", "ip", "sdp", "greedy"]


def read_options(
    n: int,
    *,
    method: Any = "proxN",
    tol: Any = None,
    max_iter: Any = None,
    polish: Any = True,
    reweight: Any = False,
    effort: Any = 1.0,
    engine: Any = "auto",
    certify: Any = None,
    executor: Any = None,
    seed: Any = None,
    progress: bool | None = None,
) -> Options:
    """Check the arguments that control the computation on n nodes, and return them as Options."""
    if certify is not None and not isinstance(certify, bool | np.bool_):
        raise TypeError(f"certify must be True, False or None, not {certify!r}.")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. From "
            "Dask, pass client.get_executor()."
        )
    return Options(
        method=_read_method(method, n),
        tol=None if tol is None else checks.positive("tol", tol),
        max_iter=None if max_iter is None else checks.count("max_iter", max_iter),
        polish=bool(polish),
        reweight=bool(reweight),
        engine=_read_engine(engine, n),
        certify=None if certify is None else bool(certify),
        executor=executor,
        seed=_read_seed(seed),
        progress=Progress(progress),
        effort=checks.nonnegative("effort", effort),
    )


def _read_method(name: Any, n: int) -> str:
    """Return the method's standard name, or raise ValueError if it cannot take n nodes."""
    methods = {known.lower(): method for known, method in METHODS.items()}
    if not isinstance(name, str) or name.lower() not in methods:
        raise ValueError(f"Unknown method {name!r}. Choose one of {', '.join(map(repr, METHODS))}.")
    method = methods[name.lower()]
    if n > method.max_nodes:
        raise ValueError(
            f"method={method.name!r} takes up to {method.max_nodes:,} nodes. On {n:,} it would "
            f"run for too long, in about {8e-9 * method.numbers(n):,.1f} GB. Use method='proxN'."
        )
    return method.name


def _read_engine(name: Any, n: int) -> str:
    """Check the argument `engine` for a graph of n nodes, and return it in lower case."""
    if not isinstance(name, str) or name.lower() not in ("auto", "dense", "sparse"):
        raise ValueError(f"Unknown engine {name!r}. Choose 'auto', 'dense' or 'sparse'.")
    if name.lower() == "dense":
        require_dense(n)
    return name.lower()


def _read_seed(seed: Any) -> int:
    """Return an integer seed. A random generator supplies one, and None stands for 0."""
    if isinstance(seed, np.random.Generator | np.random.RandomState | random.Random):
        return int(seed.random() * 2**53)
    return 0 if seed is None else checks.count("seed", seed)
