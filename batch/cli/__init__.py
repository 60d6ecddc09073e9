"""The `varwatch` command. Each command imports what it needs when it runs, so that help is instant."""

import logging
import os
import signal
import sys
from typing import Annotated, NoReturn

import typer

from batch.cli import (
    backtest,
    daemon,
    demo,
    export,
    ingest,
    init,
    pack,
    report,
    run,
    status,
    study,
    verify,
    what_if,
    withdraw,
)
from batch.cli.logs import start_logging
from batch.cli.options import refuse_stray_urls
from batch.errors import DAEMON_VARIABLE, InputError, VarwatchError
from batch.memory import tune_memory
from batch.version import __version__

log = logging.getLogger(__name__)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit status: 0 done, 1 failed, 2 bad usage or input with nothing changed, 3 done in part.",
)

for command in (
    demo.demo,
    init.init,
    run.run,
    ingest.ingest,
    ingest.import_var,
    withdraw.withdraw,
    report.report,
    backtest.backtest,
    export.export,
    study.study,
    daemon.daemon,
    status.status,
    verify.verify,
    pack.comment,
):
    app.command()(command)
app.command(context_settings=what_if.CONTEXT)(what_if.what_if)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"varwatch {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Rolling Value-at-Risk and Expected Shortfall, backtested every night. Start with: varwatch demo"""


def main(arguments: list[str] | None = None) -> None:
    # The workers fill the cores, and a BLAS pool in each would fight them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tune_memory()
    start_logging()
    signal.signal(signal.SIGTERM, _stop)
    try:
        refuse_stray_urls(sys.argv[1:] if arguments is None else arguments)
        app(arguments, prog_name="varwatch")
    except InputError as error:
        _fail(str(error), 2)
    except VarwatchError as error:
        _fail(str(error), error.status_for_daemon if DAEMON_VARIABLE in os.environ else 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)
    except Exception as error:
        log.debug("Traceback", exc_info=True)
        _fail(f"Unexpected {type(error).__name__}: {error} (VARWATCH_LOG=debug shows where).", 1)


def _stop(_signal: int, _frame: object) -> None:
    """Unwind, so that the open transaction rolls back and the run is recorded as interrupted."""
    raise SystemExit("Stopped by SIGTERM.")


def _fail(message: str, status: int) -> NoReturn:
    for line in message.split("\n"):
        log.error("%s", line)
    sys.exit(status)
