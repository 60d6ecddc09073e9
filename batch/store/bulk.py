"""Rows in bulk, between numpy and the driver. NaN stands for NULL."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, Connection, Double, Executable, Integer, SmallInteger, Table

_ROWS_PER_STATEMENT = 100  # times eight columns, under the 999 variables that any SQLite allows
_ROWS_PER_BUFFER = 20_000
_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_WIRE_TYPES: dict[type, str] = {SmallInteger: ">i2", Integer: ">i4", BigInteger: ">i8", Double: ">f8"}


def insert_numbers(connection: Connection, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
    """The fast path, for numeric columns whose values a double holds exactly."""
    if len(next(iter(columns.values()))) == 0:
        return
    filled = {name: values for name, values in columns.items() if not np.isnan(values).all()}
    with closing(connection.connection.cursor()) as cursor:
        if connection.dialect.name == "sqlite":
            _insert_sqlite(cursor, table, filled)
        else:
            _copy_binary(cursor, table, filled)


def _insert_sqlite(cursor: Any, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
    # Floats bind fastest, SQLite turns NaN into NULL, and column affinity restores the integers.
    head = f"INSERT INTO {table.name} ({', '.join(columns)}) VALUES "
    row = f"({','.join('?' * len(columns))})"
    statement = head + ",".join([row] * _ROWS_PER_STATEMENT)
    for start in range(0, len(next(iter(columns.values()))), _ROWS_PER_BUFFER):
        block = np.stack([c[start : start + _ROWS_PER_BUFFER] for c in columns.values()], 1, dtype=float)
        whole = len(block) - len(block) % _ROWS_PER_STATEMENT
        cursor.executemany(statement, block[:whole].reshape(-1, _ROWS_PER_STATEMENT * len(columns)).tolist())
        cursor.executemany(head + row, block[whole:].tolist())


def _copy_binary(cursor: Any, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
    fields = [("count", ">i2")]
    for name in columns:
        fields += [(f"{name} size", ">i4"), (name, _WIRE_TYPES[type(table.c[name].type)])]
    layout = np.dtype(fields)
    with cursor.copy(f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.write(_COPY_HEADER)
        for start in range(0, len(next(iter(columns.values()))), _ROWS_PER_BUFFER):
            part = {name: values[start : start + _ROWS_PER_BUFFER] for name, values in columns.items()}
            copy.write(_encode_rows(layout, part))
        copy.write(_COPY_TRAILER)


def _encode_rows(layout: np.dtype[Any], columns: Mapping[str, NDArray[Any]]) -> bytes:
    """PostgreSQL's binary rows: each field is its size and its bytes, or just the size -1 for NULL."""
    rows = np.empty(len(next(iter(columns.values()))), layout)
    rows["count"] = len(columns)
    kept = np.ones((len(rows), layout.itemsize), bool)
    offset = 2
    for name, values in columns.items():
        null, size = np.isnan(values), layout[name].itemsize
        rows[f"{name} size"] = np.where(null, -1, size)
        rows[name] = np.where(null, 0, values)
        kept[null, offset + 4 : offset + 4 + size] = False
        offset += 4 + size
    return rows.view(np.uint8)[kept.ravel()].tobytes()


def insert_columns(connection: Connection, table: Table, columns: Mapping[str, Any]) -> None:
    """Columns of any type: arrays, lists, or one value for every row."""
    lengths = [len(values) for values in columns.values() if isinstance(values, np.ndarray | list)]
    if lengths[0] == 0:
        return
    rows = zip(*(_plain(values, lengths[0]) for values in columns.values()), strict=True)
    names = ", ".join(columns)
    with closing(connection.connection.cursor()) as cursor:
        if connection.dialect.name == "sqlite":
            marks = ",".join("?" * len(columns))
            cursor.executemany(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", list(rows))
            return
        with cursor.copy(f"COPY {table.name} ({names}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)


def _plain(values: Any, count: int) -> Sequence[Any]:
    if isinstance(values, list):
        return values
    if not isinstance(values, np.ndarray):
        return [values] * count
    if values.dtype.kind == "M":
        values = values.astype(str)
    elif values.dtype.kind == "f":
        values = np.where(np.isnan(values), None, values.astype(object))  # type: ignore[call-overload]
    return list(values.tolist())


def fetch_columns(connection: Connection, query: Executable, *dtypes: Any) -> list[NDArray[Any]]:
    """One array for each selected column, skipping SQLAlchemy's work on every row."""
    with connection.execute(query) as result:
        rows = result.cursor.fetchall()
    table = np.array(rows, np.dtype([(f"f{i}", dtype) for i, dtype in enumerate(dtypes)]))
    return [np.ascontiguousarray(table[f"f{i}"]) for i in range(len(dtypes))]


def spans(values: NDArray[Any], chosen: NDArray[np.bool_]) -> list[tuple[Any, Any]]:
    """The first and last value of each unbroken run of chosen ones, for BETWEEN."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return list(zip(values[edges[::2]].tolist(), values[edges[1::2] - 1].tolist(), strict=True))
