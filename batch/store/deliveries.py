"""The files and replies that were taken in, with their checksums."""

import numpy as np
from sqlalchemy import Connection, insert, select

from batch.arrays import Dates
from batch.store import tables as t
from batch.store.bulk import fetch_columns, insert_columns


def add_delivery(
    connection: Connection,
    run_id: int,
    name: str,
    sha256: str,
    size: int,
    notes: tuple[str, ...],
    options: str,
) -> int:
    values = {"run_id": run_id, "name": name, "sha256": sha256, "size": size, "options": options}
    query = insert(t.delivery).values(**values, notes="\n".join(notes)).returning(t.delivery.c.id)
    return int(connection.execute(query).scalar_one())


def last_delivery(connection: Connection, name: str) -> tuple[str, str] | None:
    """The checksum and the reading options of the latest delivery by this name."""
    d = t.delivery.c
    row = connection.execute(select(d.sha256, d.options).where(d.name == name).order_by(d.id.desc())).first()
    return None if row is None else (row.sha256, row.options)


def load_absences(connection: Connection, source: str, symbol: str) -> Dates:
    query = select(t.absence.c.date).filter_by(source=source, symbol=symbol)
    return fetch_columns(connection, query, "datetime64[D]")[0]


def add_absences(connection: Connection, source: str, symbol: str, dates: Dates) -> None:
    new = np.setdiff1d(dates, load_absences(connection, source, symbol))
    insert_columns(connection, t.absence, {"source": source, "symbol": symbol, "date": new})
