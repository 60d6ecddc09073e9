"""The stored backtests of each series: all history, the last 250 days and each year."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, RowMapping, delete, select

from batch.arrays import Ints
from batch.store import tables as t
from batch.store.bulk import among, insert_columns


def replace_backtests(
    connection: Connection, series_ids: Ints, periods: Sequence[str], table: Mapping[str, Any]
) -> None:
    """The table's column `row` indexes `series_ids`."""
    b = t.backtest.c
    connection.execute(
        delete(t.backtest).where(among(b.series_id, series_ids.tolist()), b.period.in_(periods))
    )
    if table:
        columns = {name: values for name, values in table.items() if name != "row"}
        insert_columns(connection, t.backtest, {"series_id": series_ids[table["row"]], **columns})


def load_backtests(connection: Connection, series_ids: list[int]) -> list[RowMapping]:
    query = select(t.backtest).where(t.backtest.c.series_id.in_(series_ids))
    return list(connection.execute(query).mappings())
