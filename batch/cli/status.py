import datetime as dt
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from batch.cli import options as o
from batch.cli.output import print_json, print_table
from batch.text import one_line

if TYPE_CHECKING:
    from batch.pipeline.status import Status

_COUNTS = {
    "prices_added": "prices",
    "forecasts_added": "forecasts",
    "forecasts_restated": "restated",
    "exceedances_added": "exceedances",
}


def status(
    check: Annotated[
        bool, Option("--check", help="Print only the verdict, and exit with status 1 if anything is wrong.")
    ] = False,
    runs: Annotated[int, Option(min=1, max=10_000, metavar="N", help="How many runs to list.")] = 5,
    db: o.Db = None,
    config: o.Config = None,
    as_json: o.Json = False,
) -> None:
    """Show the last runs, how fresh each instrument is, and the next run."""
    from batch.pipeline.status import read_status

    found = read_status(o.settings_from(config, db), runs)
    if as_json:
        print_json({"healthy": not found.problems, **asdict(found, dict_factory=_with_iso_times)})
    else:
        if not check:
            _show(found)
        waiting = "" if found.instruments else " Waiting for the first prices."
        print("\n".join(f"Problem: {one_line(text)}" for text in found.problems) or f"Healthy.{waiting}")
    if check and found.problems:
        raise Exit(1)


def _with_iso_times(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value.isoformat() if isinstance(value, dt.date) else value for name, value in fields}


def _show(found: "Status") -> None:
    print(f"Database: {one_line(found.database)}\n")
    if found.runs:
        rows = [
            [
                run.run_id,
                run.command,
                run.status,
                f"{run.started_at:%Y-%m-%d %H:%M:%S}",
                f"{(run.finished_at - run.started_at).total_seconds():.1f}" if run.finished_at else "",
                *(f"{run.counts[name]:,}" for name in _COUNTS),
            ]
            for run in found.runs
        ]
        print_table(["run", "command", "status", "started (UTC)", "seconds", *_COUNTS.values()], rows, 4)
        print()
    if found.instruments:
        rows = [
            [i.symbol, i.kind, i.state, i.last_date or "", "" if i.days_behind is None else i.days_behind]
            for i in found.instruments
        ]
        print_table(["symbol", "kind", "state", "last date", "trading days behind"], rows, 4)
        print()
    if found.lock_holder:
        print(f"Writing now: {one_line(found.lock_holder)}")
    for title, moment in (("Next retry", found.next_retry), ("Next run", found.next_run)):
        if moment:
            print(f"{title}: {moment:%a %Y-%m-%d %H:%M %Z}")
