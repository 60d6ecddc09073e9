"""Progress on standard error: a bar on a terminal, plain log lines elsewhere."""

import logging
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 10
_SLOW_SECONDS = 2
_displays: list[Any] = []  # the one on the terminal, in which a phase within a phase gets its bar too


@contextmanager
def progress(title: str, total: int, *, if_slow: bool = False) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each of `total` steps.

    A phase that is usually over at once is shown only `if_slow`, and its bar goes when it ends.
    """
    if total == 0 or not log.isEnabledFor(logging.INFO):
        yield lambda: None
        return
    with ExitStack() as stack:

        def start(done: int) -> Callable[[int], None]:
            display = _bar(title, total, done, if_slow) if sys.stderr.isatty() else _lines(title, total, done)
            return stack.enter_context(display)

        done, began, show = 0, time.monotonic(), None if if_slow else start(0)

        def advance() -> None:
            nonlocal done, show
            done += 1
            if show:
                show(done)
            elif done < total and time.monotonic() - began > _SLOW_SECONDS:
                show = start(done)

        yield advance


def watched(title: str, items: Collection[T]) -> Iterator[T]:
    """The items, with progress if going through them turns out to be slow."""
    with progress(title, len(items), if_slow=True) as advance:
        for item in items:
            yield item
            advance()


@contextmanager
def _bar(title: str, total: int, done: int, transient: bool) -> Iterator[Callable[[int], None]]:
    from rich import console
    from rich import progress as bars

    with ExitStack() as stack:
        if not _displays:
            columns = (
                bars.TextColumn("{task.description}"),
                bars.BarColumn(),
                bars.MofNCompleteColumn(),
                bars.TimeElapsedColumn(),
            )
            display = bars.Progress(*columns, console=console.Console(stderr=True), redirect_stdout=False)
            _displays.append(stack.enter_context(display))
            stack.callback(_displays.clear)
        display = _displays[0]
        task = display.add_task(title, total=total, completed=done)
        if transient:
            stack.callback(display.remove_task, task)
        yield lambda done: display.update(task, completed=done)


@contextmanager
def _lines(title: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    logged_at = time.monotonic()

    def show(done: int) -> None:
        nonlocal logged_at
        if done == total or time.monotonic() - logged_at > _SECONDS_BETWEEN_LINES:
            log.info("%s: %d of %d", title, done, total)
            logged_at = time.monotonic()

    log.info("%s: %d of %d", title, done, total)
    yield show
