"""The results of many series at once: their verdicts, their backtests and the forecasts to rank."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, func, select

from batch.arrays import Dates, Floats
from batch.domain.instruments import Kind
from batch.domain.series import Series, Side
from batch.league.stored import StoredBacktest, VerdictTable
from batch.store import tables as t
from batch.store.bulk import among, fetch_columns
from batch.store.forecasts import load_figures
from batch.store.tracks import load_verdicts

_b, _i, _o, _s = t.backtest.c, t.instrument.c, t.outcome.c, t.series.c


def load_verdict_table(connection: Connection, instrument_id: int, series: Sequence[Series]) -> VerdictTable:
    """The verdicts of these series, in this order, on every day that the instrument has."""
    query = select(_o.day, _o.log_return).where(_o.instrument_id == instrument_id).order_by(_o.day)
    days, returns = fetch_columns(connection, query, np.int64, float)
    verdicts = load_verdicts(connection, instrument_id, [one.id for one in series], days)
    keys = [one.key for one in series]
    return VerdictTable(keys, days.astype("datetime64[D]"), Side.LONG.losses(returns), verdicts)


def load_var_and_es(
    connection: Connection, instrument_id: int, series: Sequence[Series], dates: Dates
) -> tuple[Floats, Floats]:
    """The VaR and the ES as (days, series), on an unbroken run of the instrument's days."""
    ids = [one.id for one in series]
    var, es = load_figures(connection, instrument_id, ids, dates.astype(np.int64), "var", "es")
    return var.T, es.T


def stored_backtests(
    connection: Connection, series: Sequence[Series], period: str | None = None
) -> list[StoredBacktest]:
    """The backtests of these series, for one period or for all."""
    keys = {one.id: one.key for one in series}
    query = select(_b.series_id, *(_b[name] for name in StoredBacktest._fields[1:]))
    query = query.where(among(_b.series_id, keys)).order_by(_b.series_id, _b.period)
    rows = connection.execute(query.where(_b.period == period) if period else query).all()
    return [StoredBacktest(keys[row[0]], *row[1:]) for row in rows]


def backtested_spans(connection: Connection) -> dict[int, tuple[dt.date, dt.date]]:
    """The first and last backtested day of each instrument that has any."""
    query = select(_s.instrument_id, func.min(_b.first_date), func.max(_b.last_date))
    query = query.join_from(t.series, t.backtest, (_b.series_id == _s.id) & (_b.period == "all"))
    return {id_: (first, last) for id_, first, last in connection.execute(query.group_by(_s.instrument_id))}


def trading_days_until(connection: Connection, last: dt.date, count: int) -> list[dt.date]:
    """The newest `count` days on which any instrument has a return, newest first."""
    imported = select(_i.id).where(_i.kind == Kind.IMPORTED)
    known = (_o.date <= last, _o.log_return.is_not(None), _o.instrument_id.not_in(imported))
    return list(
        connection.scalars(select(_o.date).where(*known).distinct().order_by(_o.date.desc()).limit(count))
    )
