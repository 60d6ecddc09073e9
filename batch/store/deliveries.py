"""The files and replies that were taken in, with their checksums."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, delete, insert, select

from batch.arrays import Dates
from batch.prices.ledger import DeliveryTerms
from batch.store import tables as t
from batch.store.bulk import fetch_columns, insert_columns

_d = t.delivery.c
_ADD = insert(t.delivery).returning(_d.id)


class PastDelivery(NamedTuple):
    id: int
    run_id: int
    name: str
    sha256: str
    options: str  # how it was read
    lineage: str | None  # shared by the versions of one file of corporate actions


def add_delivery(
    connection: Connection,
    run_id: int,
    terms: DeliveryTerms,
    sha256: str,
    size: int,
    notes: tuple[str, ...],
    options: str,
    lineage: str | None = None,
) -> int:
    values = {"run_id": run_id, "sha256": sha256, "size": size, "options": options, "lineage": lineage}
    values |= {
        "name": terms.name,
        "source": terms.source,
        "forced": int(terms.forced),
        "overrides": int(terms.overrides),
    }
    return int(connection.execute(_ADD, {**values, "notes": "\n".join(notes)}).scalar_one())


def list_deliveries(connection: Connection) -> list[PastDelivery]:
    """Oldest first."""
    query = select(*(_d[name] for name in PastDelivery._fields)).order_by(_d.id)
    return [PastDelivery(*row) for row in connection.execute(query)]


def load_terms(connection: Connection) -> dict[int, DeliveryTerms]:
    """By delivery. 0 stands for an opening balance."""
    rows = connection.execute(select(_d.id, _d.name, _d.forced, _d.source, _d.overrides))
    found = {
        id_: DeliveryTerms(name, bool(forced), source, bool(over)) for id_, name, forced, source, over in rows
    }
    return {0: DeliveryTerms("The prices from before the ledger"), **found}


def load_paths(connection: Connection) -> dict[str, int]:
    """The delivery whose contents each path had when it was last seen, if it was not read under that path."""
    return dict(connection.execute(select(t.delivery_path.c.name, t.delivery_path.c.delivery_id)).all())


def note_path(connection: Connection, name: str, delivery_id: int | None) -> None:
    connection.execute(delete(t.delivery_path).filter_by(name=name))
    if delivery_id:
        connection.execute(insert(t.delivery_path).values(name=name, delivery_id=delivery_id))


def load_absences(connection: Connection, source: str, symbol: str) -> Dates:
    query = select(t.absence.c.date).filter_by(source=source, symbol=symbol)
    return fetch_columns(connection, query, "datetime64[D]")[0]


def add_absences(connection: Connection, source: str, symbol: str, dates: Dates) -> None:
    if len(dates):
        new = np.setdiff1d(dates, load_absences(connection, source, symbol))
        insert_columns(connection, t.absence, {"source": source, "symbol": symbol, "date": new})
