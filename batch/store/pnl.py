"""Imported VaR and P&L. An amount that is corrected or withdrawn stays, marked as replaced."""

import numpy as np
from sqlalchemy import Connection, bindparam, select, update

from batch.arrays import locate, same
from batch.forecasting.imported import IMPORT_ROW, ImportedPnl, ImportRows, Imports
from batch.prices.delivery import Listing
from batch.prices.ledger import is_withdrawn
from batch.store import tables as t
from batch.store.bulk import fetch_columns, insert_columns
from batch.store.evidence import Evidence, Register
from batch.store.withdrawals import load_exclusions

IMPORTS = Register(t.import_row, t.import_span, IMPORT_ROW)
_p = t.pnl.c


def add_import(
    connection: Connection, instrument_id: int, delivery_id: int, listing: Listing, rows: ImportRows
) -> None:
    evidence = Evidence(connection, IMPORTS, instrument_id)
    evidence.add(delivery_id, listing, rows)
    evidence.save()


def load_imports(
    connection: Connection, instrument_id: int, run_id: int | None = None
) -> tuple[Imports, str | None]:
    """The rows in force, now or when a run ended, and the newest currency that their deliveries named."""
    exclusions, kept, currency = load_exclusions(connection, [instrument_id], run_id), [], None
    later = (
        set(connection.scalars(select(t.delivery.c.id).where(t.delivery.c.run_id > run_id)))
        if run_id
        else set()
    )
    for delivery_id, listing, rows in Evidence(connection, IMPORTS, instrument_id).deliveries():
        if delivery_id not in later and len(
            rows := rows[~is_withdrawn(exclusions, delivery_id, rows["date"])]
        ):
            kept.append((delivery_id, rows))
            currency = listing.currency or currency
    return Imports.of(kept), currency


def save_pnl(connection: Connection, instrument_id: int, run_id: int, kind: str, new: ImportedPnl) -> int:
    """Make the stored amounts these. Gives the number of days that changed."""
    owner = {"instrument_id": instrument_id, "kind": kind}
    query = (
        select(_p.date, _p.amount, _p.delivery_id).filter_by(**owner, replaced_by_run=None).order_by(_p.date)
    )
    dates, amounts, delivery_ids = fetch_columns(connection, query, "datetime64[D]", float, np.int64)
    index, kept = locate(new.dates, dates)
    kept &= same(amounts, np.append(new.amounts, 0)[index])
    kept &= ~is_withdrawn(load_exclusions(connection, [instrument_id]), delivery_ids, dates)
    if ended := [{"day": date} for date in dates[~kept].tolist()]:
        current = update(t.pnl).filter_by(**owner, replaced_by_run=None).where(_p.date == bindparam("day"))
        connection.execute(current.values(replaced_by_run=run_id), ended)
    fresh = ~np.isin(new.dates, dates[kept])
    columns = {"date": new.dates[fresh], "amount": new.amounts[fresh], "delivery_id": new.delivery_ids[fresh]}
    insert_columns(connection, t.pnl, {**columns, **owner, "run_id": run_id})
    return len(np.union1d(dates[~kept], new.dates[fresh]))
