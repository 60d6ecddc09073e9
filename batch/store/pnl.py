"""Imported profit and loss. A corrected amount stays, marked as replaced."""

import datetime as dt

import numpy as np
from sqlalchemy import Connection, bindparam, select, update

from batch.arrays import Dates, Floats
from batch.store import tables as t
from batch.store.bulk import insert_columns

_p = t.pnl.c


def load_pnl(connection: Connection, instrument_id: int, kind: str) -> dict[dt.date, float | None]:
    query = select(_p.date, _p.amount).filter_by(instrument_id=instrument_id, kind=kind, replaced_by_run=None)
    return dict(connection.execute(query).all())


def save_pnl(
    connection: Connection,
    instrument_id: int,
    run_id: int,
    delivery_id: int,
    kind: str,
    dates: Dates,
    amounts: Floats,
) -> None:
    stored = load_pnl(connection, instrument_id, kind)
    offered = zip(dates.tolist(), (None if np.isnan(x) else x for x in amounts.tolist()), strict=True)
    fresh = np.array([date not in stored or stored[date] != amount for date, amount in offered], bool)
    if corrected := [{"day": date} for date in dates[fresh].tolist() if date in stored]:
        current = update(t.pnl).filter_by(instrument_id=instrument_id, kind=kind, replaced_by_run=None)
        connection.execute(
            current.where(_p.date == bindparam("day")).values(replaced_by_run=run_id), corrected
        )
    owner = {"instrument_id": instrument_id, "kind": kind, "delivery_id": delivery_id, "run_id": run_id}
    insert_columns(connection, t.pnl, {"date": dates[fresh], "amount": amounts[fresh], **owner})
