"""Progress on standard error: a bar on a terminal, plain log lines elsewhere."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each of `total` steps."""
    if total == 0 or not log.isEnabledFor(logging.INFO):
        yield lambda: None
    elif sys.stderr.isatty():
        from rich import console
        from rich import progress as bars

        columns = (
            bars.TextColumn(title),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
        )
        with bars.Progress(*columns, console=console.Console(stderr=True), redirect_stdout=False) as bar:
            task = bar.add_task(title, total=total)
            yield lambda: bar.advance(task)
    else:
        yield _logged_steps(title, total)


def _logged_steps(title: str, total: int) -> Callable[[], None]:
    done, logged_at = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, logged_at
        done += 1
        if done == total or time.monotonic() - logged_at > _SECONDS_BETWEEN_LINES:
            log.info("%s: %d of %d", title, done, total)
            logged_at = time.monotonic()

    log.info("%s: 0 of %d", title, total)
    return advance
