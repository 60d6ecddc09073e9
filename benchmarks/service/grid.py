"""The full default grid on the 20 shares of Mentel and Brożyna, 2010-2012."""

import shutil
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.fits import real_windows, reference_fits
from benchmarks.service.measure import Measured, show, show_stages, varwatch
from tests.postgres import temporary_server
from tests.support import query

_SAMPLED_WINDOWS = 20  # of each lookback


@dataclass
class Study:
    """The first run, which the other parts compare themselves with."""

    data: Path
    folder: Path
    rounds: int = 1  # the turns that this code and the release each take
    release: Path | None = None  # a checkout of the release, if there is one already

    @property
    def shares(self) -> Path:
        return self.data / "wig20-2013"

    def run(self, name: str, *flags: object) -> Measured:
        period = ("--start", "2010-01-01", "--end", "2012-12-31")
        return varwatch(self.folder / name, "run", self.shares, *period, *flags)

    def warm_kernels(self) -> None:
        varwatch(self.folder / "warm", "run", self.shares / "PZU.mst", "--start", "2013-03-01")

    @cached_property
    def first(self) -> Measured:
        self.warm_kernels()
        return self.run("grid", "--workers", 2)

    @property
    def database(self) -> Path:
        assert self.first
        return self.folder / "grid" / "varwatch.db"

    @cached_property
    def night(self) -> Measured:
        """On a copy, which then gets the first trading day of 2013."""
        shutil.copytree(self.database.parent, self.folder / "night", symlinks=True)
        return self.run("night", "--workers", 2, "--end", "2013-01-02")


def full_grid(study: Study) -> None:
    first, url = study.first, str(study.database)
    rows = query(url, "SELECT count(*) AS n FROM forecasts")["n"][0]
    windows = query(
        url,
        "SELECT count(*) AS n FROM forecasts WHERE method = 'ewma_t' AND level = 0.99 AND lookback <= 200",
    )["n"][0]
    script = _script_seconds_per_window(study.shares) * windows / 2
    show(f"Full grid, files to report: {rows:,} forecasts", first.seconds, "s")
    show_stages(first)
    show(f"  the plain script's six fits on {windows:,} windows, on two cores", script, "s")
    show("  faster than the script by", script / first.seconds, "times", least=100)
    show("  memory", first.gigabytes, "GB", most=1.5)
    size = study.database.stat().st_size / rows
    show("Storage on SQLite: the whole file for each forecast", size, "bytes", most=50)


def _script_seconds_per_window(shares: Path) -> float:
    windows = [window for sample in real_windows(shares, _SAMPLED_WINDOWS) for window in sample]
    reference_fits(windows[0])
    started = time.perf_counter()
    for window in windows:
        reference_fits(window)
    return (time.perf_counter() - started) / len(windows)


def two_workers(study: Study) -> None:
    two, one = study.first, study.run("one", "--workers", 1)
    show(f"Two workers against one ({one.seconds:.1f} s)", one.seconds / two.seconds, "times", least=1.7)
    show_stages(one)
    shutil.rmtree(study.folder / "one")


def one_night(study: Study) -> None:
    show("One more night, reports included", study.night.seconds, "s", most=15)
    show_stages(study.night)


def on_postgresql(study: Study) -> None:
    local = str(study.database)
    with temporary_server() as server:
        url = server.url()
        run = study.run("postgresql", "--workers", 2, "--db", url)
        rows, size = (
            run.result["forecasts_added"],
            query(url, "SELECT pg_database_size(current_database()) AS n")["n"][0],
        )
        show("Full grid on PostgreSQL, on the same two cores", run.seconds, "s")
        show("  the whole database for each forecast", size / rows, "bytes")
        different = sum(
            _differences(local, url, symbol)
            for symbol in query(url, "SELECT symbol FROM instruments")["symbol"]
        )
        show("  values of forecasts and backtests that differ from SQLite's", different, "", most=0)
        show(
            "  one more night",
            study.run("postgresql", "--workers", 2, "--db", url, "--end", "2013-01-02").seconds,
            "s",
        )


def _differences(url: str, other_url: str, symbol: str) -> int:
    count = 0
    for view, last_key in (("forecasts", "date"), ("backtests", "period")):
        keys, sql = (
            ["method", "lookback", "level", "side", last_key],
            f"SELECT * FROM {view} WHERE symbol = :symbol",
        )
        ours, theirs = (
            query(u, sql, symbol=symbol).sort_values(keys, ignore_index=True) for u in (url, other_url)
        )
        count += int(np.sum(((ours != theirs) & ~(pd.isna(ours) & pd.isna(theirs))).to_numpy()))
    return count
