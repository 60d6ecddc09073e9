"""Log lines on standard error, with no password and no control character in them."""

import io
import logging
import os
import sys
import time

from batch.text import one_line, redact


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        if error and not isinstance(error, Exception):
            return  # a library logs a Ctrl-C or a SIGTERM that passes through it, and that is no fault
        message = one_line(record.getMessage())
        if record.exc_info:
            message += "\n" + logging.Formatter().formatException(record.exc_info)
        # Looked up each time, since a progress bar takes the stream over.
        if not sys.stderr.isatty():
            prefix = f"{time.strftime('%Y-%m-%d %H:%M:%S')} {record.levelname} "
        else:
            prefix = "" if record.levelno == logging.INFO else f"{record.levelname.capitalize()}: "
        try:
            print(prefix + redact(message), file=sys.stderr, flush=True)
        except OSError:  # a full disk under the log must not hide the real error
            self.handleError(record)


_HANDLER = _Handler()


def start_logging() -> None:
    """VARWATCH_LOG is debug, info (the default), warning or error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    level = logging.getLevelNamesMapping().get(os.environ.get("VARWATCH_LOG", "").upper(), logging.INFO)
    root = logging.getLogger()
    root.setLevel(logging.ERROR)  # libraries log addresses, and addresses can hold secrets
    root.addHandler(_HANDLER)
    logging.getLogger("batch").setLevel(level)
