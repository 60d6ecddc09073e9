"""What further workers gain on PostgreSQL, and whether it matters where a forecast was fitted or stored."""

import hashlib
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.service.grid import Study
from benchmarks.service.measure import COMMAND, show
from tests.postgres import temporary_database, temporary_server

_SOME = ("--symbols", "KGHM,PZU")  # all twenty would take longer to export than to compute
_VIEWS = {"forecasts": _SOME, "fitted_parameters": _SOME, "exceedances": (), "backtests": ()}


def further_workers(study: Study) -> None:
    expected = _exports(study, str(study.database))
    with temporary_server() as server:
        for name, workers in (("local", _local), ("Dask", _dask)):
            seconds = []
            for count in (1, 2):
                with temporary_database(server) as url, workers(count) as flags:
                    seconds.append(study.run("cluster", "--db", url, "--no-report", *flags).seconds)
                    found = _exports(study, url) if count == 2 else expected
            what = f"Two {name} workers against one on PostgreSQL: {seconds[1]:.0f} s and {seconds[0]:.0f} s"
            show(what, seconds[0] / seconds[1], "times")
            different = sum(found[view] != expected[view] for view in _VIEWS)
            show(f"  exports, of {len(_VIEWS)} views, that differ from SQLite's", different, "", most=0)


@contextmanager
def _local(count: int) -> Iterator[tuple[object, ...]]:
    yield "--workers", count


@contextmanager
def _dask(count: int) -> Iterator[tuple[object, ...]]:
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=count, threads_per_worker=1, scheduler_kwargs=scheduler, **loopback
    ) as cluster:
        yield "--cluster", cluster.scheduler_address


def _exports(study: Study, url: str) -> dict[str, str]:
    """The checksum of each view's export."""
    file, checksums = study.folder / "export.csv", {}
    for view, chosen in _VIEWS.items():
        subprocess.run(
            [*COMMAND, "export", view, *chosen, "--db", url, "--out", file], check=True, capture_output=True
        )
        with file.open("rb") as content:
            checksums[view] = hashlib.file_digest(content, "sha256").hexdigest()
        file.unlink()
    return checksums
