"""This code beside the last release. They take turns, and their medians are compared."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from statistics import median

from benchmarks.service.day_files import write_day_files
from benchmarks.service.grid import Study
from benchmarks.service.measure import Measured, show, show_stages, varwatch
from tests.postgres import Server, temporary_database, temporary_server
from tests.support import query

RELEASE = "19c7a5e"
RELEASED_METHODS = (
    "bootstrap,bootstrap_gpd,ensemble,ewma_ged,ewma_mixture,ewma_normal,ewma_t,filtered_historical,garch_gev,"
    "garch_gpd,garch_normal,garch_t,gev,gpd,gpd_hill,gpd_records,historical,k_records,monte_carlo,normal,"
    "riskmetrics"
)
_DAY_FILES = 250
_PROJECT = Path(__file__).resolve().parents[2]


def on_sqlite(study: Study) -> None:
    _compare(study, "SQLite", None, faster=1.5, smaller=1.25)


def on_postgresql(study: Study) -> None:
    with temporary_server() as server:
        _compare(study, "PostgreSQL", server, faster=2, smaller=2.5)


def on_day_files(study: Study) -> None:
    write_day_files(study.data, inbox := study.folder / "a-year-of-day-files", _DAY_FILES)
    years: tuple[list[Measured], ...] = ([], [])
    for version, code in _turns(study):
        with _scratch(study) as folder:
            years[version].append(varwatch(folder, "ingest", inbox, PYTHONPATH=code))
    _show_speed(f"Ingesting {_DAY_FILES} GPW day files", *years, least=4)


def _compare(study: Study, where: str, server: Server | None, *, faster: float, smaller: float) -> None:
    grid = ("run", study.shares, "--methods", RELEASED_METHODS, "--workers", 2, "--start", "2010-01-01")
    backfills: tuple[list[Measured], ...] = ([], [])
    nights: tuple[list[Measured], ...] = ([], [])
    sizes = [0, 0]
    for code in _versions(study):
        warm_up = ("run", study.shares / "PZU.mst", "--start", "2013-03-01", "--workers", 1)
        with _scratch(study) as folder:
            varwatch(folder, *warm_up, PYTHONPATH=code)
    for version, code in _turns(study):
        with (
            _scratch(study) as folder,
            temporary_database(server) if server else nullcontext(str(folder / "varwatch.db")) as url,
        ):
            run = (*grid, "--db", url, "--end")
            backfills[version].append(varwatch(folder, *run, "2012-12-31", PYTHONPATH=code))
            sizes[version] = database_size(url)
            nights[version].append(varwatch(folder, *run, "2013-01-02", PYTHONPATH=code))
    _show_speed(f"Backfill on {where}", *backfills, least=faster)
    _show_speed(f"One more night on {where}", *nights, least=1.5)
    old, new = (size / runs[0].result["forecasts_added"] for size, runs in zip(sizes, backfills, strict=True))
    what = f"Size on {where}: {old:.1f} against {new:.1f} bytes a forecast"
    show(what, sizes[0] / sizes[1], "times", least=smaller)


def database_size(url: str) -> int:
    if "://" not in url:
        return Path(url).stat().st_size
    return int(query(url, "SELECT pg_database_size(current_database()) AS n")["n"][0])


def _versions(study: Study) -> tuple[str, str]:
    """The folders of the release and of this code."""
    if not (folder := study.release or study.folder / "release").exists():
        folder.mkdir()
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=_PROJECT, stdout=subprocess.PIPE, check=True
        )
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return str(folder), str(_PROJECT)


def _turns(study: Study) -> list[tuple[int, str]]:
    return list(enumerate(_versions(study))) * study.rounds


@contextmanager
def _scratch(study: Study) -> Iterator[Path]:
    (folder := study.folder / "turn").mkdir()
    yield folder
    shutil.rmtree(folder)


def _show_speed(what: str, old: list[Measured], new: list[Measured], least: float) -> None:
    before, now = (median(run.seconds for run in runs) for runs in (old, new))
    show(f"{what}: {before:.1f} s against {now:.1f} s", before / now, "times", least=least)
    for runs in (old, new):
        show_stages(runs[-1])
    show("  memory now", max(run.gigabytes for run in new), "GB", most=1.5)
