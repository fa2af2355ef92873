"""How one call is to compute its answer."""

from concurrent.futures import Executor
from dataclasses import dataclass, field

from .progress import Progress


@dataclass(frozen=True)
class Options:
    """The arguments that leave the problem as it is, once they have been checked."""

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
    effort: float = 1.0  # the factor on the allowances of work
    # This holds what the call has logged already, and the copies that `replace` makes share it.
    logged: set[str] = field(default_factory=set, compare=False, repr=False)
