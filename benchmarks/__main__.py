"""Every speed and scale target: python -m benchmarks [PART...]. It needs VARWATCH_MARKET_DATA."""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks.service import cluster, day_files, fund, grid, ledger, release, scale, start, storage

PARTS = {
    "grid": grid.full_grid,
    "workers": grid.two_workers,
    "night": grid.one_night,
    "postgresql": grid.on_postgresql,
    "cluster": cluster.further_workers,
    "ledger": ledger.resent_histories,
    "fund": fund.large_fund,
    "day-files": day_files.year_of_day_files,
    "start": start.start_up,
    "instruments": scale.many_instruments,
    "history": scale.long_history,
    "release-sqlite": release.on_sqlite,
    "release-postgresql": release.on_postgresql,
    "release-day-files": release.on_day_files,
    "large-sqlite": storage.large_on_sqlite,
    "large-postgresql": storage.large_on_postgresql,
    "large-night": storage.large_night,
    "appends": storage.nightly_appends,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--rounds", type=int, default=3, help="the turns that the release and this code take")
    parser.add_argument(
        "--release", type=Path, help=f"a checkout of {release.RELEASE}; made if it is missing"
    )
    asked = parser.parse_args()
    data, names = os.environ.get("VARWATCH_MARKET_DATA"), asked.parts or list(PARTS)
    if not data or not set(names) <= set(PARTS):
        sys.exit(f"{__doc__}\nThe parts are: {', '.join(PARTS)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory(prefix="varwatch-benchmark-") as folder:
        study = grid.Study(
            Path(data).resolve(),
            Path(folder),
            max(asked.rounds, 1),
            asked.release and asked.release.resolve(),
        )
        for name in names:
            PARTS[name](study)


if __name__ == "__main__":
    main()
