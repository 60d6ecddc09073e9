"""Each forecast day's outcome, as the stored forecasts saw it."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, bindparam, delete, insert, literal, select

from batch.arrays import Bools, Floats, Ints, same
from batch.store import tables as t
from batch.store.bulk import fetch_columns, insert_columns, spans


@dataclass(frozen=True)
class Outcomes:
    """The days that can have a forecast, oldest first. The next trading day's return is NaN."""

    days: Ints
    returns: Floats
    values: Floats  # a portfolio's worth at the previous close, else NaN
    # A forecast is stale once a window key inside its window, or its own day's position key, changes.
    window_keys: Ints
    position_keys: Ints

    def locate(self, days: Ints) -> tuple[Ints, Bools]:
        """For each day, an index that is safe to use where the day is found, and whether it is."""
        index = np.searchsorted(self.days, days)
        return index, np.append(self.days, np.iinfo(np.int64).max)[index] == days

    def agrees_with(self, other: "Outcomes") -> Bools:
        """For each of our days, whether the other has it with the same content."""
        index, agree = other.locate(self.days)
        for name in ("returns", "values", "window_keys", "position_keys"):
            agree &= same(getattr(self, name), np.append(getattr(other, name), 0)[index])
        return agree


def load_outcomes(connection: Connection, instrument_id: int) -> Outcomes:
    o = t.outcome.c
    query = select(o.day, o.log_return, o.value, o.window_key, o.position_key)
    query = query.where(o.instrument_id == instrument_id).order_by(o.day)
    return Outcomes(*fetch_columns(connection, query, np.int64, float, float, np.int64, np.int64))


def replace_outcomes(
    connection: Connection, instrument_id: int, run_id: int, old: Outcomes, new: Outcomes
) -> None:
    """Write the days that differ. A return that was known is kept as superseded."""
    o = t.outcome.c
    ranges = [{"first": a, "last": b} for a, b in spans(old.days, ~old.agrees_with(new))]
    if ranges:
        chosen = (o.instrument_id == instrument_id) & o.day.between(bindparam("first"), bindparam("last"))
        names = ["instrument_id", "day", "date", "log_return", "value", "run_id"]
        known = select(*(o[name] for name in names), literal(run_id)).where(chosen, o.log_return.is_not(None))
        connection.execute(
            insert(t.superseded_outcome).from_select([*names, "replaced_by_run"], known), ranges
        )
        connection.execute(delete(t.outcome).where(chosen), ranges)
    fresh = ~new.agrees_with(old)
    columns = {
        "instrument_id": instrument_id,
        "day": new.days[fresh],
        "date": new.days[fresh].astype("datetime64[D]"),
        "log_return": new.returns[fresh],
        "value": new.values[fresh],
        "run_id": run_id,
        "window_key": new.window_keys[fresh],
        "position_key": new.position_keys[fresh],
    }
    insert_columns(connection, t.outcome, columns)
