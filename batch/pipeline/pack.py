"""Writes supervisory packs from the store."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from batch.store.database import Database


def write_packs(
    database: Database,
    settings: Any,
    folder: Path,
    *,
    symbols: Sequence[str] | None = None,
    as_of: dt.date | None = None,
    regime: str | None = None,
    lang: str | None = None,
    as_reported: bool = False,
    nightly: bool = False,
) -> list[Path]:
    """Write a page and a workbook for each symbol, and return their paths.

    Without `symbols`, the configured ones get a pack, or else every portfolio and imported series. If there
    are none of those, every instrument does, unless `nightly` is set.
    """
    raise NotImplementedError
