"""Stopping on request."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

_SIGNALS = (signal.SIGTERM, signal.SIGINT)


class _Stop(BaseException):
    """Not an Exception, so that nothing which outlives errors outlives this."""


@contextmanager
def until_signalled() -> Iterator[None]:
    """SIGTERM or Ctrl-C unwinds the block, whatever it waits for. Further signals are ignored."""

    def stop(number: int, _frame: object) -> None:
        for each in _SIGNALS:
            signal.signal(each, signal.SIG_IGN)
        raise _Stop(signal.Signals(number).name)

    before = {number: signal.signal(number, stop) for number in _SIGNALS}
    try:
        yield
    except _Stop as name:
        log.info("Stopped by %s.", name)
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) is stop:
                signal.signal(number, handler)
