"""The ingest stage: the named files first, then the configured sources."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from batch.config import Settings
from batch.errors import InputError
from batch.pipeline.books import configured_files
from batch.pipeline.gaps import load_market_gaps
from batch.pipeline.ingest.files import (
    Inputs,
    for_actions,
    ingest_files,
    list_files,
    note_unlisted_actions,
    require_one_readable,
)
from batch.pipeline.ingest.fund_files import describe_fund_file, take_configured_files, with_files_read
from batch.pipeline.ingest.intake import Intake
from batch.pipeline.ingest.reading import is_worth_sharing
from batch.pipeline.record import Run, recorded_run
from batch.pipeline.securities import SecurityMaster, check_calendars
from batch.pipeline.workers import Workers, local_workers
from batch.prices.review import describe_jumps, review
from batch.readers import ReadOptions, read_actions, read_file
from batch.sources.settings import InboxSettings

_MOST_READERS = 4  # more would only wait for the one process that enters what they read


def ingest_only(settings: Settings, inputs: Inputs) -> Run:
    """With no path, the configured sources are asked."""
    if not (
        inputs.paths
        or inputs.actions
        or settings.sources
        or settings.actions
        or any(map(configured_files, settings.portfolios))
    ):
        raise InputError("There is nothing to ingest. Name a file or a folder, or configure a source.")
    with ingested(settings, inputs, "ingest", sources=not (inputs.paths or inputs.actions)) as run:
        return run


def refetch_only(settings: Settings, first: dt.date, last: dt.date) -> Run:
    if first > last:
        raise InputError(f"The start, {first}, is after the end, {last}.")
    if all(isinstance(source, InboxSettings) for source in settings.sources):
        raise InputError("--refetch asks the remote sources again, and none is configured.")
    with ingested(settings, Inputs(), "ingest", sources=True, refetch=(first, last)) as run:
        return run


@contextmanager
def ingested(
    settings: Settings,
    inputs: Inputs,
    command: str,
    *,
    sources: bool,
    refetch: tuple[dt.date, dt.date] | None = None,
    workers: Workers | None = None,
) -> Iterator[Run]:
    check_calendars(settings)
    settings = with_files_read(settings)
    files = list_files(inputs, settings)
    if not ((sources and settings.sources) or files.of_funds):
        require_one_readable(files, inputs.reading_options(settings))
    # Workers that start before the database is opened can be forked, which is quicker.
    size = min(settings.worker_count, _MOST_READERS) if is_worth_sharing(files.found) else 1
    with (
        nullcontext(workers) if workers else local_workers(size) as readers,
        recorded_run(settings, command) as run,
    ):
        with run.timed("ingesting"):
            with run.transaction() as counts:
                Intake(run, counts).follow_settings()
            take_configured_files(run, again=inputs.again)
            ingest_files(run, files, inputs, readers)
            if sources and settings.sources:
                _fetch(run, refetch)
            note_unlisted_actions(run, files)
            _review(run)
        yield run


def _fetch(run: Run, refetch: tuple[dt.date, dt.date] | None) -> None:
    # These bring in the models and scipy, which reading files does not need.
    from batch.forecasting.inputs import Period
    from batch.pipeline.ingest.fetch import fetch_sources

    fetch_sources(run, dt.datetime.now().astimezone(), Period(*refetch) if refetch else None)


def _review(run: Run) -> None:
    """Sum up what the new deliveries call for a look at."""
    news = run.findings.news()
    with run.transaction():
        securities = SecurityMaster(run.connection, run.settings)
        has_gaps = any(flag.kind == "missing_days" for one in news.values() for flag in one.flags)
        gaps = load_market_gaps(run.connection, securities) if has_gaps else {}
    run.attention += review(
        [(one, securities.calendar(instrument)) for instrument, one in news.items()], gaps
    )
    if jumps := describe_jumps(news.values()):
        run.notice("prices", jumps)


def preview(settings: Settings, inputs: Inputs) -> list[dict[str, Any]]:
    """How each file would be read. No database is opened."""
    files = list_files(inputs, settings)
    prices, actions = files.sorted()
    if not (prices or actions or files.of_funds):
        raise InputError("--dry-run needs a file or a folder to read.")
    options = inputs.reading_options(with_files_read(settings))
    described = []
    funds = [([path], partial(describe_fund_file, kind)) for kind, path in files.of_funds]
    readers: list[tuple[list[Path], Callable[[Path, ReadOptions], dict[str, Any]]]]
    readers = [(prices, _describe_prices), (actions, _describe_actions), *funds]
    for paths, describe in readers:
        for path in paths:
            try:
                described.append({"file": str(path), **describe(path, options)})
            except InputError as error:
                described.append({"file": str(path), "error": str(error)})
    return described


def _describe_prices(path: Path, options: ReadOptions) -> dict[str, Any]:
    delivery = read_file(path, options)
    series = [
        {
            "symbol": quotes.symbol,
            "rows": len(quotes.dates),
            "first_date": quotes.dates[0].item(),
            "last_date": quotes.dates[-1].item(),
            **(
                {"first_close": quotes.closes[0].item(), "last_close": quotes.closes[-1].item()}
                if quotes.returns is None
                else {
                    "first_log_return": quotes.returns[0].item(),
                    "last_log_return": quotes.returns[-1].item(),
                }
            ),
        }
        for quotes in delivery.quotes
    ]
    return {"notes": delivery.notes, "series": series}


def _describe_actions(path: Path, options: ReadOptions) -> dict[str, Any]:
    found = read_actions(path, for_actions(options))
    return {"notes": found.notes, "actions": [vars(action) for action in found.actions]}
