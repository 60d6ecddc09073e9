"""Which instruments were joined to one in the past. Only the runs' settings record that."""

import json
from functools import lru_cache

from sqlalchemy import Connection, bindparam, select

from batch.domain.instruments import Instrument
from batch.domain.symbols import normalise_symbol
from batch.store import tables as t

_i, _a = t.instrument.c, t.alias.c
_JOINED_NOW = select(_i.id).filter_by(joined_to=bindparam("id"))
_ALIASES = select(_a.name).filter_by(instrument_id=bindparam("id"))
_CONFIGS = select(t.run.c.config).where(t.run.c.id <= bindparam("run")).order_by(t.run.c.id.desc())
_OWN_CONFIG = select(t.run.c.config).filter_by(id=bindparam("run"))


def joined_as_of(connection: Connection, instrument: Instrument, run_id: int) -> set[int]:
    """Those that its entry in that run's settings names.

    A join outlasts the removal of the entry, so for one that still stands the earlier runs are searched too.
    """
    names = [instrument.symbol, *connection.scalars(_ALIASES, {"id": instrument.id})]
    stands = connection.scalars(_JOINED_NOW, {"id": instrument.id}).all()
    with connection.execute(_CONFIGS if stands else _OWN_CONFIG, {"run": run_id}) as configs:
        entries = (_entries(config).get(name) for (config,) in configs for name in names)
        entry = next(filter(None, entries), ())
    if len(entry) < 2:
        return set()
    ids = dict(connection.execute(select(_a.name, _a.instrument_id).where(_a.name.in_(entry))).all())
    ids |= dict(connection.execute(select(_i.symbol, _i.id).where(_i.symbol.in_(entry))).all())
    return set(ids.values()) - {instrument.id}


@lru_cache(maxsize=4)
def _entries(config: str) -> dict[str, tuple[str, ...]]:
    """By each name under [[instruments]], all the names of its entry."""
    entries = (
        tuple(map(normalise_symbol, filter(None, [one["symbol"], one.get("isin"), *one.get("aliases", ())])))
        for one in json.loads(config).get("instruments", ())
    )
    return {name: entry for entry in entries for name in entry}
