"""An instrument's prices, corporate actions and disagreements, as they stood when a run ended."""

import datetime as dt
from typing import Any

from sqlalchemy import Connection, func, or_, select

from batch.arrays import Floats
from batch.domain.instruments import Instrument
from batch.prices.actions import Action
from batch.store import tables as t
from batch.store.bulk import fetch_columns
from batch.store.joins import joined_as_of
from batch.store.prices import COLUMNS
from batch.store.versions import DatedRows, Versions

_COLUMNS = (*COLUMNS, "log_return")


def load_closes(connection: Connection, instrument_id: int) -> Floats:
    """The closes as they stand, oldest first."""
    p = t.price.c
    query = select(p.close).where(p.instrument_id == instrument_id, p.closed == 0).order_by(p.date)
    return fetch_columns(connection, query, float)[0]


def prices_as_of(connection: Connection, instrument_id: int, run_id: int | None) -> DatedRows:
    """Each day's `log_return`, its `delivery`, and the columns that `history_of` reads."""

    def rows(c: Any) -> Any:
        query = select(c.date, c.run_id, *(c[name] for name in _COLUMNS), c.delivery_id)
        return query.where(c.instrument_id == instrument_id)

    now, old = t.price.c, t.superseded_price.c
    replaced = rows(old).add_columns(old.replaced_by_run).where(old.replaced_by_run > (run_id or 0))
    dtypes = dict.fromkeys([*_COLUMNS, "delivery"], float)
    return Versions(connection, rows(now).order_by(now.date), replaced, **dtypes).as_of(run_id)


def actions_as_of(connection: Connection, instrument: Instrument, run_id: int) -> list[Action]:
    """The corporate actions in force, in the order of their delivery, with those of joined instruments."""
    a = t.corporate_action.c
    query = _actions_in_force(connection, instrument, run_id, a.date, a.kind, a.value)
    return [Action(instrument.symbol, *row) for row in connection.execute(query)]


def action_origins(connection: Connection, instrument: Instrument, run_id: int) -> list[tuple[int, dt.date]]:
    """The delivery and the day of each of those actions."""
    a = t.corporate_action.c
    return [
        (id_, date)
        for id_, date in connection.execute(
            _actions_in_force(connection, instrument, run_id, a.delivery_id, a.date)
        )
    ]


def _actions_in_force(connection: Connection, instrument: Instrument, run_id: int, *columns: Any) -> Any:
    a = t.corporate_action.c
    in_force = (func.coalesce(a.restored_by_run, t.delivery.c.run_id) <= run_id) & or_(
        a.replaced_by_run.is_(None), a.replaced_by_run > run_id
    )
    owned = a.instrument_id.in_([instrument.id, *joined_as_of(connection, instrument, run_id)])
    return select(*columns).join(t.delivery).where(owned, in_force).order_by(a.delivery_id, a.id)


def disagreements_as_of(connection: Connection, instrument_id: int, run_id: int) -> list[tuple[dt.date, str]]:
    """The dates and kinds of the flags that deliveries had raised."""
    q = t.quality_flag.c
    query = select(q.date, q.kind).join(t.delivery).where(q.instrument_id == instrument_id)
    return [(date, kind) for date, kind in connection.execute(query.where(t.delivery.c.run_id <= run_id))]
