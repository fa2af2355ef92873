"""This module provides a progress bar that never takes more than one line."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_DELAY = 2.0  # the seconds that pass before a bar appears that the user did not ask for

T = TypeVar("T")
Tick = Callable[..., None]  # a tick advances a bar by one, and shows its keyword arguments

_follower: ContextVar[Callable[[float], None] | None] = ContextVar("follower", default=None)


def report(amount: float) -> None:
    """Report an `amount` of finished work to the bar of `Progress.following`, if one is open."""
    if follow := _follower.get():
        follow(amount)


class Progress:
    """This class manages the progress bar of one call.

    If `show` is None, the bar appears after a delay, and only on a terminal or in a notebook.
    """

    def __init__(self, show: bool | None) -> None:
        self._show = _is_watched() if show is None else show
        self._due = time.monotonic() + (0 if show else _DELAY)
        self._bar: Any = None

    @contextmanager
    def bar(self, label: str, unit: str, total: int | None = None) -> Iterator[Tick]:
        """Show a bar for a task, and yield the function that advances it.

        A task within another shares the outer task's line, since notebooks cannot move the cursor.
        """
        if not self._show or sys.stderr is None:
            yield lambda **_: None
        elif self._bar is not None:
            yield self._start_inner_task(label, total)
        else:
            with self._open(label, unit, total) as bar:

                def tick(**figures: object) -> None:
                    """Advance the bar by one step, and show these figures beside it."""
                    bar.set_postfix(figures, refresh=False)
                    bar.update()
                    if bar.n == 1 and time.monotonic() >= self._due:
                        bar.refresh()  # or a short task would end before its figures are shown

                self._bar = bar
                try:
                    yield tick
                finally:
                    self._bar = None

    def track(self, items: Iterable[T], label: str, unit: str, total: int) -> Iterator[T]:
        """Yield the items, and advance a bar after each."""
        with self.bar(label, unit, total) as tick:
            for item in items:
                yield item
                tick()

    @contextmanager
    def following(self, label: str, total: float) -> Iterator[None]:
        """Show what percentage of `total` the code in the block has passed to `report`.

        That code needs no reference to the bar, so it can also run on a worker.
        """
        if not total:
            yield
            return
        with self.bar(label, "%", 100) as tick:
            done, shown = 0.0, 0

            def follow(amount: float) -> None:
                """Count this amount of work, and advance the bar once for each whole percent."""
                nonlocal done, shown
                done += amount
                while shown < min(100 * done / total, 100):
                    shown += 1
                    tick()

            token = _follower.set(follow)
            try:
                yield
            finally:
                _follower.reset(token)

    def _open(self, label: str, unit: str, total: int | None) -> Any:
        """Return a new tqdm bar, which stays hidden until the call has run for a while."""
        from tqdm import tqdm

        class Bar(tqdm):
            """This bar has no monitor thread, since that thread would outlive the call."""

            monitor_interval = 0

        delay = max(0, self._due - time.monotonic())
        line = {"leave": False, "position": 0, "miniters": 0}
        return Bar(desc=label, unit=f" {unit}", total=total, delay=delay, **line)

    def _start_inner_task(self, label: str, total: int | None) -> Tick:
        """Return a tick that shows an inner task's count at the end of the open bar."""
        bar, done = self._bar, 0

        def tick(**_: object) -> None:
            """Count one step of the inner task, and show that count on the outer task's line."""
            nonlocal done
            done += 1
            bar.set_postfix_str(f"{label} {done}" + (f"/{total}" if total else ""), refresh=False)
            bar.update(0)

        return tick


def _is_watched() -> bool:
    """Tell whether the process runs in a notebook, or has a terminal as its standard error."""
    try:
        return "ipykernel" in sys.modules or bool(sys.stderr.isatty())
    except (AttributeError, OSError, ValueError):  # no stream, a logger's stand-in, or a closed one
        return False
