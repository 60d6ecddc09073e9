"""Forecast rows, with their exceedances and fitted parameters. No row is removed without a copy."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Integer, Table, bindparam, case, delete, insert, literal, select

from batch.arrays import Bools, Floats, Ints
from batch.store import tables as t
from batch.store.bulk import fetch_columns, insert_numbers

ISSUED_AHEAD = 4  # added to the status code of a forecast that was made before its day


class Span(NamedTuple):
    """One series' days from first to last, inclusive."""

    series: int
    first: int
    last: int


@dataclass(frozen=True)
class ForecastRows:
    """Columns of equal length."""

    series_id: Ints
    day: Ints
    var: Floats
    es: Floats
    var_low: Floats
    var_high: Floats
    run_id: Ints
    status: Ints

    def columns(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def where(self, chosen: Bools) -> "ForecastRows":
        return ForecastRows(**{name: values[chosen] for name, values in self.columns().items()})


def load_forecasts(connection: Connection, series_ids: Sequence[int], first: int, last: int) -> ForecastRows:
    """The rows of these series from day `first` to day `last`, ordered by series and day."""
    f = t.forecast.c
    query = select(f.series_id, f.day, f.var, f.es, f.var_low, f.var_high, *t.run_and_status(t.forecast))
    query = query.where(f.series_id.in_(series_ids), f.day.between(first, last)).order_by(f.series_id, f.day)
    whole = np.int64
    return ForecastRows(
        *fetch_columns(connection, query, whole, whole, float, float, float, float, whole, whole)
    )


def load_exceedances(
    connection: Connection, series_ids: Sequence[int], first: int, last: int
) -> list[NDArray[Any]]:
    """The series, day and VaR of each stored exceedance, ordered by series and day."""
    e = t.exceedance.c
    query = select(e.series_id, e.day, e.var).where(e.series_id.in_(series_ids), e.day.between(first, last))
    return fetch_columns(connection, query.order_by(e.series_id, e.day), np.int64, np.int64, float)


def add_forecasts(connection: Connection, rows: ForecastRows) -> None:
    columns = rows.columns()
    columns["stamp"] = columns.pop("run_id") * t.STAMPS_PER_RUN + columns.pop("status")
    insert_numbers(connection, t.forecast, columns)


def add_exceedances(connection: Connection, rows: ForecastRows) -> None:
    columns = {column.name: getattr(rows, column.name) for column in t.exceedance.columns}
    insert_numbers(connection, t.exceedance, columns)


def add_fits(connection: Connection, series_ids: Ints, days: Ints, values: Floats) -> None:
    """`values` has a column for each slot, NaN where unused."""
    scaled = np.round(values * t.FIT_SCALE)
    scaled[~(np.abs(scaled) < 2**53)] = np.nan
    slots = {f"p{slot}": scaled[:, slot] for slot in range(values.shape[1])}
    insert_numbers(connection, t.fit, {"series_id": series_ids, "day": days, **slots})


def keep_superseded(
    connection: Connection, instrument_id: int, run_id: int, reason: str, spans: Sequence[Span]
) -> None:
    """Copy forecasts, with the loss and model that they had. Call it before outcomes or models change."""
    restatement = insert(t.restatement).values(run_id=run_id, instrument_id=instrument_id, reason=reason)
    restatement_id = connection.execute(restatement.returning(t.restatement.c.id)).scalar_one()
    f, o, s = t.forecast.c, t.outcome.c, t.series.c
    loss = case((s.side == "short", o.log_return), else_=0 - o.log_return)
    rows = (
        select(*f, literal(restatement_id), o.date, loss, s.model_id)
        .join_from(t.forecast, t.series, s.id == f.series_id)
        .join(t.outcome, (o.instrument_id == s.instrument_id) & (o.day == f.day))
        .where(_within(t.forecast))
    )
    names = [*f.keys(), "restatement_id", "date", "loss", "model_id"]
    connection.execute(insert(t.superseded_forecast).from_select(names, rows), [s._asdict() for s in spans])


def remove_forecasts(connection: Connection, spans: Sequence[Span]) -> None:
    _remove(connection, t.forecast, spans)
    remove_exceedances(connection, spans)


def remove_exceedances(connection: Connection, spans: Sequence[Span]) -> None:
    _remove(connection, t.exceedance, spans)


def remove_fits(connection: Connection, spans: Sequence[Span]) -> None:
    _remove(connection, t.fit, spans)


def _remove(connection: Connection, table: Table, spans: Sequence[Span]) -> None:
    if spans:
        connection.execute(delete(table).where(_within(table)), [span._asdict() for span in spans])


def _within(table: Table) -> Any:
    series, first, last = (bindparam(name, type_=Integer) for name in Span._fields)
    return (table.c.series_id == series) & table.c.day.between(first, last)
