"""A run: ingest, fetch, forecast, backtest, report. Every stage does only what is missing or stale."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from batch.config import Settings
from batch.config.grid import Grid, resolve_grid
from batch.errors import InputError
from batch.forecasting.compute import load_kernels
from batch.pipeline.alerts.limits import standing_limits
from batch.pipeline.alerts.sending import alerting, send_alerts
from batch.pipeline.forecast.stage import forecast_all
from batch.pipeline.ingest.files import Inputs
from batch.pipeline.ingest.stage import ingested
from batch.pipeline.record import Run, open_database
from batch.pipeline.report.stage import check_report_folder, import_renderer, publish_report
from batch.pipeline.risk.limits import record_limits
from batch.pipeline.securities import SecurityMaster
from batch.pipeline.workers import Workers, local_workers
from batch.store import runs, schema
from batch.store.access import has_data, reading, seal

_ROWS_THAT_AGE_STATISTICS = 50_000
_RUNS_THAT_AGE_STATISTICS = 20


@dataclass(frozen=True)
class RunResult:
    run: Run
    report: Path | None = None


def run_all(settings: Settings, inputs: Inputs, *, report: bool = True) -> RunResult:
    """Whatever can be checked without the database is checked first, so that bad input changes nothing."""
    grid = resolve_grid(settings)
    if report:
        check_report_folder(settings.out)
        import_renderer()
    with alerting(settings):
        return _run(settings, inputs, grid, report)


def _run(settings: Settings, inputs: Inputs, grid: Grid, report: bool) -> RunResult:
    if not inputs.paths and not settings.sources:
        _require_stored_prices(settings)
    with (
        local_workers(settings.worker_count) as local,
        _forecasters(settings, grid, local) as forecasters,
        ingested(settings, inputs, "run", sources=True, workers=local) as run,
    ):
        forecast_all(run, grid, forecasters)
        record_limits(run, run.settings)
        with run.transaction():
            run.attention += standing_limits(run.connection, run.settings)
        _refresh_statistics(run)
        seal(run.connection)  # so that the packs print a digest that covers their figures
        with run.timed("reporting"):
            index = publish_report(run, local) if report else None
        send_alerts(run)
    return RunResult(run, index)


def _require_stored_prices(settings: Settings) -> None:
    if not has_data(database := open_database(settings)):
        raise InputError(
            "There are no prices to work on. Name a file or a folder (varwatch run PATH), configure a "
            "source (varwatch init), or try varwatch demo."
        )
    names = settings.grid.symbols
    if names and not any(portfolio.name in names for portfolio in settings.portfolios):
        with reading(database) as connection:
            securities = SecurityMaster(connection, settings)
        if not any(map(securities.find, names)):
            securities.select(names)  # raises, and lists the known ones


@contextmanager
def _forecasters(settings: Settings, grid: Grid, local: Workers) -> Iterator[Workers]:
    if settings.cluster is None:
        for _ in range(local.size):  # they have little else to do until the prices are in
            local.submit(load_kernels, list(grid.models.values()))
        yield local
        return
    from batch.pipeline.cluster import ClusterWorkers

    with ClusterWorkers(settings.cluster) as cluster:
        yield cluster


def _refresh_statistics(run: Run) -> None:
    with run.timed("analysing"), run.transaction():
        counts = runs.run_counts(run.connection, run.id)
        written = counts["forecasts_added"] + counts["forecasts_restated"]
        if written >= _ROWS_THAT_AGE_STATISTICS or (written and run.id % _RUNS_THAT_AGE_STATISTICS == 0):
            schema.refresh_statistics(run.connection)
    if written:
        with run.timed("analysing"):
            schema.reuse_replaced_rows(run.connection)
