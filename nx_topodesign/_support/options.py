"""This module holds the options that say how one call is to compute its answer."""

from concurrent.futures import Executor
from dataclasses import dataclass, field

from .progress import Progress


@dataclass(frozen=True)
class Options:
    """The options are the checked arguments of a call that do not change the problem itself."""

    method: str
    tol: float | None
    max_iter: int | None
    polish: bool
    reweight: bool
    engine: str
    certify: bool | None
    executor: Executor | None
    seed: int
    progress: Progress
    effort: float = 1.0  # the factor by which the allowances of work are multiplied
    # This holds what the call has logged already, and the copies that `replace` makes share it.
    logged: set[str] = field(default_factory=set, compare=False, repr=False)
