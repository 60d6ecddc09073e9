"""Rows in bulk, between numpy and the driver. NaN stands for NULL."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import lru_cache
from itertools import chain, compress, groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Double,
    Executable,
    Integer,
    Select,
    SmallInteger,
    Table,
    bindparam,
    func,
    insert,
    literal_column,
    select,
)

from batch.arrays import Floats
from batch.store.tallying import IN_BINARY, is_completed_by_database, note_inserted

_VARIABLES_PER_STATEMENT = 800  # any SQLite allows 999
_VALUES_PER_BUFFER = 30_000
_EPOCH = dt.date(1970, 1, 1)
_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_WIRE_TYPES: dict[type, str] = {SmallInteger: ">i2", Integer: ">i4", BigInteger: ">i8", Double: ">f8"}


def insert_numbers(connection: Connection, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
    """The fast path, for numeric columns whose values a double holds exactly."""
    if (count := len(next(iter(columns.values())))) == 0:
        return
    if is_completed_by_database(table, columns):
        insert_columns(connection, table, columns)
        return
    note_inserted(connection, table, columns, count)
    with closing(connection.connection.cursor()) as cursor:
        if connection.dialect.name == "sqlite":
            _insert_sqlite(cursor, table, columns)
        else:
            _copy_binary(cursor, table, columns)


def _buffers(columns: Mapping[str, NDArray[Any]]) -> Iterator[Floats]:
    """Some rows at a time, as (rows, columns)."""
    matrix, step = np.array(list(columns.values()), float).T, _VALUES_PER_BUFFER // len(columns)
    return (matrix[start : start + step].copy() for start in range(0, len(matrix), step))


def _insert_sqlite(cursor: Any, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
    # Floats bind fastest, SQLite turns NaN into NULL, and column affinity restores the integers.
    for buffer in _buffers(columns):
        filled = np.asarray(~np.isnan(buffer).all(axis=0))
        block, names = buffer[:, filled], list(compress(columns, filled))
        head = f"INSERT INTO {table.name} ({', '.join(names)}) VALUES "
        row, count = f"({','.join('?' * len(names))})", _VARIABLES_PER_STATEMENT // len(names)
        if whole := len(block) - len(block) % count:
            together = block[:whole].reshape(-1, count * len(names))
            cursor.executemany(head + ",".join([row] * count), together.tolist())
        cursor.executemany(head + row, block[whole:].tolist())


def _copy_binary(cursor: Any, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
    blank = _blank_row([_WIRE_TYPES[type(table.c[name].type)] for name in columns])
    with cursor.copy(f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.write(_COPY_HEADER)
        for buffer in _buffers(columns):
            copy.write(_encode_rows(buffer, blank))
        copy.write(_COPY_TRAILER)


def _blank_row(wire_types: Sequence[str]) -> NDArray[np.void]:
    """PostgreSQL's binary row: the number of fields, then each one's size and bytes, in runs of one type."""
    runs = [([("size", ">i4"), ("value", wire)], (len(list(alike)),)) for wire, alike in groupby(wire_types)]
    row = np.zeros(1, [("count", ">i2"), *((f"run{n}", *run) for n, run in enumerate(runs))])
    row["count"] = len(wire_types)
    for n in range(len(runs)):
        row[f"run{n}"]["size"] = row[f"run{n}"]["value"].itemsize
    return row


def _encode_rows(rows: Floats, blank: NDArray[np.void]) -> memoryview:
    """The rows are laid out in full. A null then gets the size -1, and its bytes are left out."""
    pairs = np.tile(blank.view(np.uint16), len(rows))  # every part of a row has an even number of bytes
    sent, start = None, 0
    for run in (blank.dtype.names or ())[1:]:
        fields = pairs.view(blank.dtype)[run]
        values = rows[:, start : (start := start + fields.shape[1])]
        with np.errstate(invalid="ignore"):  # no integer stands for NaN, and none is sent
            fields["value"] = values
        if (null := np.isnan(values)).any():
            sent = np.ones_like(pairs) if sent is None else sent
            fields["size"][null], sent.view(blank.dtype)[run]["value"][null] = -1, 0
    return (pairs if sent is None else pairs[sent != 0]).view(np.uint8).data


def insert_columns(connection: Connection, table: Table, columns: Mapping[str, Any]) -> None:
    """Columns of any type: arrays, lists, or one value for every row. Dates come as arrays."""
    lengths = [len(values) for values in columns.values() if isinstance(values, np.ndarray | list)]
    if lengths[0] == 0:
        return
    columns = _with_ids(connection, table, columns, lengths[0])
    if is_completed_by_database(table, columns):
        rows = zip(*(_plain(values, lengths[0], dt.date) for values in columns.values()), strict=True)
        connection.execute(insert(table), [dict(zip(columns, row, strict=True)) for row in rows])
        return
    note_inserted(connection, table, columns, lengths[0])
    names, is_sqlite = ", ".join(columns), connection.dialect.name == "sqlite"
    dates_as = str if is_sqlite else dt.date
    rows = zip(*(_plain(values, lengths[0], dates_as) for values in columns.values()), strict=True)
    with closing(connection.connection.cursor()) as cursor:
        if is_sqlite:
            marks = ",".join("?" * len(columns))
            cursor.executemany(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", list(rows))
            return
        with cursor.copy(f"COPY {table.name} ({names}) FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types([table.c[name].type.compile(connection.dialect).lower() for name in columns])
            for row in rows:
                copy.write_row(row)


def _with_ids(
    connection: Connection, table: Table, columns: Mapping[str, Any], count: int
) -> Mapping[str, Any]:
    """With their ids drawn first, the rows can go straight to the driver."""
    if (column := table.autoincrement_column) is None or column.name in columns:
        return columns
    if connection.dialect.name == "sqlite":  # its one writer numbers them as SQLite itself would
        return {
            **columns,
            column.name: (connection.scalar(select(func.max(column))) or 0) + 1 + np.arange(count),
        }
    draw = func.nextval(func.pg_get_serial_sequence(table.name, column.name))
    ids = connection.scalars(select(draw).select_from(func.generate_series(1, count)))
    return {**columns, column.name: sorted(ids)}


def _plain(values: Any, count: int, dates_as: type) -> Sequence[Any]:
    if isinstance(values, list):
        return values
    if not isinstance(values, np.ndarray):
        return [values] * count
    if values.dtype.kind == "M":
        values = values.astype(dates_as)
    elif values.dtype.kind == "f":
        values = np.where(np.isnan(values), None, values.astype(object))  # type: ignore[call-overload]
    return list(values.tolist())


def fetch_columns(
    connection: Connection, query: Executable, *dtypes: Any, **bound: Any
) -> list[NDArray[Any]]:
    """One array for each selected column, skipping SQLAlchemy's work on every row."""
    rows = _fetch(connection, query, bound)
    return [_as_array(list(map(itemgetter(i), rows)), np.dtype(dtype)) for i, dtype in enumerate(dtypes)]


def fetch_matrix(connection: Connection, query: Select[Any], **bound: Any) -> Floats:
    """(rows, columns), for numeric columns whose values a double holds exactly."""
    rows, width = _fetch(connection, query, bound), len(query.selected_columns)
    return np.fromiter(chain.from_iterable(rows), float, len(rows) * width).reshape(-1, width)


def fetch_wide_matrix(connection: Connection, query: Select[Any], **bound: Any) -> Floats:
    """The same but faster, for up to 99 columns that hold no infinity. Keep the query to use it again."""
    if connection.dialect.name != "sqlite":
        return fetch_matrix(connection, query, **bound)
    packed = b"".join(chain.from_iterable(_fetch(connection, _packing(query), bound)))
    matrix = np.frombuffer(packed).reshape(-1, len(query.selected_columns))
    return np.where(np.isinf(matrix), np.nan, matrix)


@lru_cache
def _packing(query: Select[Any]) -> Select[Any]:
    """Each row as one blob, with infinity for NULL. SQLite's driver takes twice as long over the columns."""
    columns = [func.ifnull(column, literal_column("9e999")) for column in query.selected_columns]
    blob = func.struct_pack(literal_column(f"'{len(columns)}d'"), *columns)
    return query.with_only_columns(blob, maintain_column_froms=True)


def _fetch(connection: Connection, query: Executable, bound: Mapping[str, Any]) -> Sequence[Sequence[Any]]:
    with connection.execute(query, bound, execution_options=IN_BINARY) as result:
        return result.cursor.fetchall()


def _as_array(values: list[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if dtype == "datetime64[D]" and set(map(type, values)) == {dt.date}:  # numpy is slow to read these
        return (np.fromiter(map(dt.date.toordinal, values), np.int64) - _EPOCH.toordinal()).astype(dtype)
    return np.fromiter(values, dtype, len(values))


def among(column: ColumnElement[int], ids: Iterable[int]) -> ColumnElement[bool]:
    """`column IN (ids)`, with the numbers in the text. PostgreSQL's driver is slow with many parameters."""
    return column.in_(bindparam(None, list(ids), Integer, expanding=True, literal_execute=True))


def spans(values: NDArray[Any], chosen: NDArray[np.bool_]) -> list[tuple[Any, Any]]:
    """The first and last value of each unbroken run of chosen ones, for BETWEEN."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return list(zip(values[edges[::2]].tolist(), values[edges[1::2] - 1].tolist(), strict=True))
