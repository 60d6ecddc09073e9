"""The stored backtests of each series: all history, the last 250 days and each year."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, RowMapping, delete, select

from batch.store import tables as t
from batch.store.bulk import insert_columns


def remove_backtests(connection: Connection, series_ids: list[int], periods: list[str]) -> None:
    b = t.backtest.c
    connection.execute(delete(t.backtest).where(b.series_id.in_(series_ids), b.period.in_(periods)))


def add_backtests(connection: Connection, columns: Mapping[str, Any]) -> None:
    insert_columns(connection, t.backtest, columns)


def load_backtests(connection: Connection, series_ids: list[int]) -> list[RowMapping]:
    query = select(t.backtest).where(t.backtest.c.series_id.in_(series_ids))
    return list(connection.execute(query).mappings())
