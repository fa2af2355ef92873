"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._solvers.state import Round

_DELAY = 2.0  # seconds before a bar that was not asked for appears


@contextmanager
def progress_bar(progress: bool | None, label: str) -> Iterator[Callable[[Round], None]]:
    """A function that shows each round. None shows them on a terminal or in a notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        yield lambda _: None
        return

    from tqdm import tqdm

    with tqdm(desc=label, unit=" rounds", delay=0 if progress else _DELAY) as bar:

        def show(state: Round) -> None:
            bar.set_postfix(edges=state.edges, residual=f"{state.residual:.1e}", refresh=False)
            bar.update()

        yield show
