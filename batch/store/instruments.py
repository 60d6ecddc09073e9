"""Instruments and the other names that they go by."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from batch.domain.instruments import Instrument, Kind
from batch.store import tables as t
from batch.store.runs import newest_run_id

_ADD = insert(t.instrument).returning(t.instrument.c.id)
_ADD_ALIAS = insert(t.alias)
_IDS_PER_STATEMENT = 800  # any SQLite allows 999 variables


def list_instruments(connection: Connection) -> list[Instrument]:
    # Sorted here, since the two databases order text differently.
    rows = connection.execute(select(t.instrument)).mappings()
    found = (
        Instrument(**{**row, "kind": Kind(row["kind"]), "withdrawn": bool(row["withdrawn"])}) for row in rows
    )
    return sorted(found, key=lambda instrument: instrument.symbol)


def list_aliases(connection: Connection) -> dict[str, int]:
    return dict(connection.execute(select(t.alias.c.name, t.alias.c.instrument_id)).all())


def add_instrument(
    connection: Connection, symbol: str, kind: Kind, isin: str | None = None, *, withdrawn: bool = False
) -> Instrument:
    values = {"symbol": symbol, "kind": kind, "isin": isin, "withdrawn": int(withdrawn)}
    return Instrument(connection.execute(_ADD, values).scalar_one(), symbol, kind, isin, withdrawn=withdrawn)


def describe_instruments(connection: Connection, instrument_ids: Sequence[int], **values: Any) -> None:
    """Give them all the same values, none of which is a name."""
    values = {name: int(value) if isinstance(value, bool) else value for name, value in values.items()}
    for start in range(0, len(instrument_ids), _IDS_PER_STATEMENT):
        chosen = t.instrument.c.id.in_(instrument_ids[start : start + _IDS_PER_STATEMENT])
        connection.execute(update(t.instrument).where(chosen).values(values))


def update_instrument(connection: Connection, instrument: Instrument) -> None:
    former = connection.scalar(select(t.instrument.c.symbol).filter_by(id=instrument.id))
    if former != instrument.symbol:
        row = {"instrument_id": instrument.id, "symbol": former, "replaced_by_run": newest_run_id(connection)}
        connection.execute(insert(t.former_symbol), row)
    values = {**vars(instrument), "withdrawn": int(instrument.withdrawn)}
    connection.execute(update(t.instrument).where(t.instrument.c.id == instrument.id), values)


def remove_alias(connection: Connection, name: str) -> None:
    connection.execute(delete(t.alias).filter_by(name=name))


def add_alias(connection: Connection, name: str, instrument_id: int) -> None:
    connection.execute(_ADD_ALIAS, {"name": name, "instrument_id": instrument_id})
