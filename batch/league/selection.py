"""Which of an instrument's series the report shows and ranks, judged from what is stored."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from batch.arrays import Bools
from batch.domain.history import is_official
from batch.domain.series import SeriesKey, Side
from batch.league.stored import VerdictTable

_LEAST_SHARE_OF_DAYS = 0.5  # of the median model's
_MOST_DAYS_WITHOUT_VAR = 0.1


def featured_key(table: VerdictTable, official: SeriesKey) -> SeriesKey | None:
    """The official series, or else the nearest to it of those that are up to date."""
    stored = [key for key, row in zip(table.keys, table.verdicts.present, strict=True) if row.any()]
    return min(
        [key for key in stored if is_official(key, official)] or _up_to_date(table),
        key=lambda key: (abs(key.level - official.level), key.method != official.method, -key.lookback, key),
        default=None,
    )


def interval_keys(table: VerdictTable, level: float, methods: Collection[str]) -> list[SeriesKey]:
    """The longest up-to-date lookback of each of these methods, at this level."""
    keys = sorted(key for key in _up_to_date(table) if key.method in methods and key.level == level)
    return list({key.method: key for key in keys}.values())


def _up_to_date(table: VerdictTable) -> list[SeriesKey]:
    """The long side's series that have the newest forecast."""
    long = np.array([key.side is Side.LONG for key in table.keys], bool)
    newest = np.flatnonzero(table.verdicts.present[long].any(axis=0))[-1:]
    return [table.keys[row] for row in np.flatnonzero(long & table.verdicts.present[:, newest].any(axis=1))]


def peer_rows(table: VerdictTable, key: SeriesKey) -> list[int]:
    """The rows of the series that have the same level and side."""
    return [row for row, one in enumerate(table.keys) if (one.level, one.side) == (key.level, key.side)]


def rankable_keys(
    table: VerdictTable, official: SeriesKey, period: Bools
) -> tuple[list[SeriesKey], dict[str, list[SeriesKey]]]:
    """The models to rank on the days marked in `period`, in the order of `table`, and the others by reason.

    Models are compared on the days that they all share, so one with large gaps would cost all the others
    those days.
    """
    peers = np.array(peer_rows(table, official), np.int64)
    if not len(rows := peers[(table.verdicts.observed[peers] & period).any(axis=1)]):
        return [], {}
    verdicts = table.verdicts.take(rows)
    observed, tested = verdicts.observed & period, verdicts.tested & period
    current = observed[:, np.flatnonzero(observed.any(axis=0))[-1]]
    days = observed.sum(axis=1)
    faults = {
        "no longer computed": ~current,
        "too few days in the period": days < _LEAST_SHARE_OF_DAYS * np.median(days[current]),
        "no VaR on over a tenth of the days": days - tested.sum(axis=1) > _MOST_DAYS_WITHOUT_VAR * days,
    }
    by_reason = defaultdict(list)
    for place, row in enumerate(rows):
        by_reason[next((why for why, faulty in faults.items() if faulty[place]), "")].append(table.keys[row])
    return by_reason.pop("", []), dict(by_reason)
