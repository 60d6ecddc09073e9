import datetime as dt
from itertools import groupby

import numpy as np
import pytest
from sqlalchemy import case, select

from batch.store import tables
from batch.store.access import writing
from batch.store.bulk import (
    fetch_columns,
    fetch_matrix,
    fetch_wide_matrix,
    insert_columns,
    insert_numbers,
    spans,
)
from batch.store.database import Database
from batch.store.forecasts import spans_of


@pytest.mark.parametrize("count", [1, 100, 20_101])
def test_numbers_arrive_bit_for_bit_and_nan_as_null(db, count):
    random = np.random.default_rng(count)
    var = random.standard_normal(count) * 10.0 ** random.integers(-300, 300, count)
    es = np.where(random.random(count) < 0.3, np.nan, random.integers(-5, 5, count))
    day = np.arange(count) - 50
    keys = {"instrument_id": day * 0 + 70_000, "bundle": day % 3, "day": day, "slots": day % 8, "stamp": day}
    columns = {**keys, "statuses": day + 2**47, "var0": var, "es0": es, "var_low0": var * np.nan}
    with writing(Database(db)) as connection, connection.begin():
        insert_numbers(connection, tables.forecast_bundle, columns)
        chosen = select(*(tables.forecast_bundle.c[name] for name in (*columns, "var1")))
        rows = connection.execute(chosen.order_by("day")).all()
    expected = [
        (70_000, d % 3, d, d % 8, d, d + 2**47, v, None if np.isnan(e) else e, None, None)
        for d, v, e in zip(day, var, es, strict=True)
    ]
    assert rows == expected
    assert isinstance(rows[0].day, int)


def test_spans():
    assert spans(np.array([1, 2, 5, 6, 9]), np.array([1, 0, 1, 1, 1], bool)) == [(1, 1), (5, 9)]
    assert spans(np.array([], int), np.array([], bool)) == []


@pytest.mark.parametrize("seed", range(5))
def test_spans_cover_the_chosen_cells_and_could_not_be_fewer(seed):
    random = np.random.default_rng(seed)
    ids, days = random.permutation(6) + 10, np.sort(random.choice(40, 12, replace=False))
    cells = random.random((6, 12)) < np.array([0, 1, 0.2, 0.5, 0.8, 0])[:, None]
    expected = []
    for id_, row in zip(ids, cells, strict=True):
        for chosen, run in groupby(zip(row, days, strict=True), key=lambda cell: cell[0]):
            if chosen:
                on = [day for _, day in run]
                expected.append((id_, on[0], on[-1]))
    assert spans_of(ids, days, cells) == expected
    assert spans_of(ids, days, cells & False) == []


def test_columns_of_every_kind_are_read_as_they_were_written(db):
    dates = [dt.date(1, 1, 1), dt.date(1969, 12, 31), dt.date(2024, 2, 29), dt.date(9999, 12, 31)]
    numbers, zones = [5e-324, None, 0.1 + 0.2, -1e300], ["green", None, "żółty", ""]
    counts = dict.fromkeys(["observations", "exceedances", "boundary_days", "fallback_days", "none_days"], 0)
    ends = dict.fromkeys(["first_date", "last_date"], np.array(dates, "datetime64[D]"))
    columns = {"series_id": [1, 2, 3, 4], "period": "all", **ends, **counts}
    b = tables.backtest.c
    with writing(Database(db)) as connection, connection.begin():
        insert_columns(connection, tables.backtest, columns | {"kupiec_p": numbers, "zone": zones})
        sometimes = case((b.series_id > 1, b.last_date))
        query = select(b.series_id, b.first_date, sometimes, b.kupiec_p, b.zone).order_by(b.series_id)
        kinds = np.int64, "datetime64[D]", "datetime64[D]", float, object
        found = fetch_columns(connection, query, *kinds)
        nothing = fetch_columns(connection, query.where(b.series_id < 0), *kinds)
        figures = select(b.series_id, b.kupiec_p).order_by(b.series_id)
        matrix, wide = fetch_matrix(connection, figures), fetch_wide_matrix(connection, figures)
        assert fetch_wide_matrix(connection, figures.where(b.series_id < 0)).shape == (0, 2)
    np.testing.assert_array_equal(wide, matrix)
    assert [found[n].tolist() for n in (0, 1, 2, 4)] == [[1, 2, 3, 4], dates, [None, *dates[1:]], zones]
    np.testing.assert_array_equal(found[3], np.array(numbers, float))
    np.testing.assert_array_equal(matrix.T, np.array([[1, 2, 3, 4], numbers], float))
    assert [(len(column), column.dtype) for column in nothing] == [(0, np.dtype(kind)) for kind in kinds]
