"""Data-quality flags."""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, insert, select

from batch.prices.quality import Flag
from batch.store import tables as t

_q = t.quality_flag.c


def load_flags(connection: Connection, instrument_id: int, *, derived_only: bool = False) -> list[Flag]:
    query = select(_q.date, _q.kind, _q.detail, _q.suspect).where(_q.instrument_id == instrument_id)
    if derived_only:
        query = query.where(_q.delivery_id.is_(None))
    rows = connection.execute(query.order_by(_q.id))
    return [Flag(date, kind, detail, bool(suspect)) for date, kind, detail, suspect in rows]


def replace_flags(connection: Connection, instrument_id: int, flags: list[Flag]) -> None:
    """Replace the flags that follow from the stored prices. Disagreements between deliveries stay."""
    if flags != load_flags(connection, instrument_id, derived_only=True):
        connection.execute(delete(t.quality_flag).filter_by(instrument_id=instrument_id, delivery_id=None))
        add_flags(connection, instrument_id, flags)


def add_flags(
    connection: Connection, instrument_id: int, flags: Sequence[Flag], delivery_id: int | None = None
) -> None:
    owner = {"instrument_id": instrument_id, "delivery_id": delivery_id}
    rows = [{**owner, **vars(flag), "suspect": int(flag.suspect)} for flag in flags]
    if rows:
        connection.execute(insert(t.quality_flag), rows)
