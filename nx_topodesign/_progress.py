"""Progress bars."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
_DELAY = 2.0  # seconds before a bar that was not asked for appears


class Progress:
    """The bars of one call. None shows them on a terminal or in a notebook, after a while."""

    def __init__(self, show: bool | None) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._show = watched if show is None else show
        self._due = time.monotonic() + (0 if show else _DELAY)

    @contextmanager
    def bar(self, label: str, unit: str, total: int | None = None) -> Iterator[Callable[..., None]]:
        """A function that counts one more, and shows its keyword arguments."""
        if not self._show:
            yield lambda **_: None
            return

        from tqdm import tqdm

        delay = max(0, self._due - time.monotonic())
        with tqdm(desc=label, unit=f" {unit}", total=total, delay=delay, leave=None) as bar:

            def tick(**figures: object) -> None:
                bar.set_postfix(figures, refresh=False)
                bar.update()

            yield tick

    def track(self, items: Iterable[T], label: str, unit: str, total: int) -> Iterator[T]:
        with self.bar(label, unit, total) as tick:
            for item in items:
                yield item
                tick()
