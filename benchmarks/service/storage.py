"""What the store can take in, how it ages, and how it answers when it is large.

The large databases repeat a few price histories under many names, so each forecast is fitted only once.
"""

import hashlib
import pickle
import time
from collections.abc import Callable
from typing import Any, TypeVar

from batch.config import Settings, load_settings
from batch.config.grid import resolve_grid
from batch.domain.calendar import get_calendar
from batch.memory import tune_memory
from batch.pipeline.forecast.stage import forecast_all
from batch.pipeline.ingest.files import Inputs
from batch.pipeline.ingest.stage import ingested
from batch.pipeline.run import run_all
from batch.pipeline.workers import Workers
from batch.store import schema
from benchmarks.service.grid import Study
from benchmarks.service.measure import show, show_stages
from benchmarks.service.release import RELEASED_METHODS
from benchmarks.service.scale import Market, time_queries
from tests.postgres import temporary_database, temporary_server
from tests.support import query

T = TypeVar("T")

_HISTORIES, _FOUR_YEARS, _NIGHTS = 4, 1000, 250


class _Remembering(Workers):
    """Runs a task only if it has not run the same one before."""

    size = 2

    def __init__(self) -> None:
        self._results: dict[bytes, Any] = {}

    def submit(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        source, jobs = arguments
        task = source.returns.tobytes(), [(job.lookback, job.rows, job.days.tobytes()) for job in jobs]
        if (key := hashlib.sha256(pickle.dumps(task)).digest()) not in self._results:
            self._results[key] = function(*arguments)
        return lambda: self._results[key]


def _settings(url: str, **grid: object) -> Settings:
    flags = {f"grid.{name}": value for name, value in {"methods": RELEASED_METHODS, **grid}.items()}
    return load_settings(flags={"database_url": url, "workers": 1, **flags}, environment={})


def _fill(market: Market, url: str) -> tuple[int, float]:
    """Gives the number of forecasts, and how many a second were stored once they were all fitted."""
    tune_memory()  # as the command does
    workers, seconds, counts = _Remembering(), 0.0, []
    for symbols in (market.names[:_HISTORIES], market.names[_HISTORIES:]):
        settings = _settings(url, start=market.start, symbols=symbols)
        with ingested(settings, Inputs([market.folder / "history"]), "run", sources=False) as run:
            started = time.perf_counter()
            forecast_all(run, resolve_grid(settings), workers)
            seconds = time.perf_counter() - started
            with run.transaction():
                schema.refresh_statistics(run.connection)
        counts.append(run.counts["forecasts_added"])
    return sum(counts), counts[-1] / seconds


def large_on_postgresql(study: Study) -> None:
    market = Market(study, 70, _FOUR_YEARS, histories=_HISTORIES)
    with temporary_server() as server:
        forecasts, rate = _fill(market, server.url())
        show("Computed forecasts that PostgreSQL takes in each second", rate, "rows", least=1_000_000)
        time_queries("PostgreSQL, 70 instruments", server.url(), forecasts)
    market.remove()


def large_on_sqlite(study: Study) -> None:
    market = Market(study, 70, _FOUR_YEARS, histories=_HISTORIES)
    forecasts, rate = _fill(market, url := str(market.folder / "varwatch.db"))
    show("Computed forecasts that SQLite takes in each second", rate, "rows")
    time_queries("SQLite, 70 instruments", url, forecasts)
    market.remove()


def large_night(study: Study) -> None:
    market = Market(study, 400, _FOUR_YEARS, "--methods", RELEASED_METHODS, histories=_HISTORIES)
    forecasts, _ = _fill(market, str(market.folder / "varwatch.db"))
    night = market.night()
    show(f"One night for 400 instruments with {forecasts:,} forecasts", night.seconds, "s", most=120)
    show_stages(night)
    show("  memory", night.gigabytes, "GB", most=1.5)
    market.remove()


def nightly_appends(study: Study) -> None:
    """One share on PostgreSQL, a run for each day. The server's own catalogue is left out of the sizes."""
    dates = get_calendar().sessions("2012-01-01", "2013-03-01")[: _NIGHTS + 1].tolist()
    header, *lines = (study.shares / "PZU.mst").read_text().splitlines()
    file = study.folder / "PZU.mst"

    def size_after(runs_on: list[Any]) -> int:
        with temporary_database(server) as url:
            for date in runs_on:
                known = (line for line in lines if line.split(",")[1] <= f"{date:%Y%m%d}")
                file.write_text("\n".join([header, *known]))
                run_all(_settings(url, start=dates[0]), Inputs([file]), report=False)
            tables = "pg_class WHERE relkind = 'r' AND relnamespace = CAST('public' AS regnamespace)"
            return int(query(url, f"SELECT sum(pg_total_relation_size(oid)) AS n FROM {tables}")["n"][0])

    with temporary_server() as server:
        nightly, at_once = size_after(dates), size_after(dates[-1:])
    what = f"{_NIGHTS} nights against one backfill: {nightly / 1e6:.1f} and {at_once / 1e6:.1f} MB"
    show(what, nightly / at_once, "times", most=1.5)
