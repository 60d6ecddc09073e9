"""The files and replies behind an instrument's figures."""

from functools import cache
from typing import Any

from sqlalchemy import CompoundSelect, Connection, bindparam, func, select, union_all

from batch.store import tables as t


def delivery_names(connection: Connection) -> dict[int, tuple[str, str]]:
    """Each delivery's name and checksum, by its id."""
    d = t.delivery.c
    return {id_: (name, sha256) for id_, name, sha256 in connection.execute(select(d.id, d.name, d.sha256))}


def deliveries_in_force(connection: Connection, instrument_id: int) -> list[tuple[Any, ...]]:
    """The name, checksum and run of each delivery that is in force, with its first and last date and rows."""
    found = connection.execute(_in_force(), {"id": instrument_id})
    return [tuple(row[1:]) for row in sorted(found, key=tuple, reverse=True)]


@cache
def _in_force() -> CompoundSelect[Any]:
    d, parts = t.delivery.c, []
    for c in (t.price.c, t.pnl.c, t.corporate_action.c):
        rows = select(c.delivery_id, func.min(c.date), func.max(c.date), func.count())
        rows = rows.where(c.instrument_id == bindparam("id")).group_by(c.delivery_id)
        summed = (rows.where(c.replaced_by_run.is_(None)) if "replaced_by_run" in c else rows).subquery()
        delivery_id, *figures = summed.c
        parts.append(select(d.id, d.name, d.sha256, d.run_id, *figures).where(d.id == delivery_id))
    return union_all(*parts)
