"""Coverage backtests of many series at once, for all history, the last 250 days and each year."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batch.arrays import Bools, Dates, Floats, Ints, block_of
from batch.backtests import coverage
from batch.domain.series import RECENT_DAYS as RECENT_DAYS
from batch.domain.series import ROLLING_PERIODS as ROLLING_PERIODS

Table = dict[str, NDArray[Any]]


def backtest_periods(
    dates: Dates, observed: Bools, statuses: NDArray[Any], exceeded: Bools, levels: Floats, from_year: int
) -> Table:
    """Columns with a row for each series and period; `row` says which series.

    The matrices are (series, dates). `observed` marks forecasts whose loss is known, and `statuses` holds
    0 to 3 for ok, boundary, fallback and none. A `none` day is counted apart: it is no observation, and the
    days on either side of it count as neighbours. Years before `from_year` are left out.
    """
    alike, patterns = defaultdict(list), np.packbits(np.hstack([observed, statuses == 3]), axis=1)
    for row in np.flatnonzero(observed.any(axis=1)).tolist():
        alike[patterns[row].tobytes()].append(row)
    parts = []
    for rows in map(np.array, alike.values()):
        days = np.flatnonzero(observed[rows[0]])
        cells = block_of(rows, days)
        parts.append(_count(rows, dates[days], statuses[cells], exceeded[cells], from_year))
    if not parts:
        return {}
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return _test(table, levels[table["row"]])


def _count(rows: Ints, dates: Dates, statuses: NDArray[Any], exceeded: Bools, from_year: int) -> Table:
    """Counts for series that share their days."""
    year_of = dates.astype("datetime64[Y]").astype(int) + 1970
    years = np.unique(year_of[year_of >= from_year])
    starts = np.r_[0, max(len(dates) - RECENT_DAYS, 0), np.searchsorted(year_of, years)]
    stops = np.r_[len(dates), len(dates), np.searchsorted(year_of, years, side="right")]
    usable = statuses[0] != 3
    parts = []
    for period, start, stop in zip([*ROLLING_PERIODS, *map(str, years)], starts, stops, strict=True):
        hits, status = exceeded[:, start:stop][:, usable[start:stop]], statuses[:, start:stop]
        before, after = hits[:, :-1], hits[:, 1:]
        n11 = np.count_nonzero(before & after, axis=1)
        n01, n10 = np.count_nonzero(after, axis=1) - n11, np.count_nonzero(before, axis=1) - n11
        columns = {
            "row": rows,
            "period": period,
            "first_date": dates[start],
            "last_date": dates[stop - 1],
            "observations": hits.shape[1],
            "exceedances": np.count_nonzero(hits, axis=1),
            "boundary_days": np.count_nonzero(status == 1, axis=1),
            "fallback_days": np.count_nonzero(status == 2, axis=1),
            "none_days": stop - start - hits.shape[1],
            "transitions": np.stack([after.shape[1] - n01 - n10 - n11, n01, n10, n11], axis=1),
        }
        parts.append({k: v if np.ndim(v) else np.full(len(rows), v) for k, v in columns.items()})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _test(table: Table, levels: Floats) -> Table:
    # Most rows share their counts with others, and the p-values are slow to compute.
    cases = np.column_stack([table["observations"], table["exceedances"], levels, table.pop("transitions")])
    _, first, case_of = np.unique(
        cases.view(f"V{cases[0].nbytes}").ravel(), return_index=True, return_inverse=True
    )
    counts, transitions = cases[first].T[:3], cases[first].T[3:]
    tests: Table = {}
    tests["kupiec_lr"], tests["kupiec_p"] = coverage.kupiec(*counts)
    tests["kupiec_exact_p"] = coverage.kupiec_exact_p(*counts)
    independence, tests["christoffersen_p"] = coverage.christoffersen(*transitions)
    _, tests["conditional_coverage_p"] = coverage.conditional_coverage(tests["kupiec_lr"], independence)
    zones = np.array([*coverage.ZONES, None])
    tests["zone"] = zones[np.where(counts[0] > 0, coverage.traffic_light(*counts), -1)]
    return table | {name: values[case_of] for name, values in tests.items()}
