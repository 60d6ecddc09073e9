"""Forecast rows, with their exceedances. No row is removed without a copy."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Integer, Table, bindparam, case, delete, insert, literal, select

from batch.arrays import Bools, Floats, Ints
from batch.domain.series import Side
from batch.forecasting.changes import NewForecasts
from batch.forecasting.compute import NUMBERS
from batch.store import tables as t
from batch.store.bulk import among, fetch_columns, insert_numbers, spans
from batch.store.bundles import Bundles, Patch, pack

_ROWS_PER_READ = 200_000
_BUNDLES = Bundles(t.forecast_bundle, t.forecast_slot, NUMBERS)
_STATUS_WEIGHTS = 4 ** np.arange(t.SLOTS)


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
    backfilled: Bools


def spans_of(series_ids: Ints, days: Ints, cells: Bools) -> list[Span]:
    """The chosen cells of a (series, days) mask."""
    rows = np.flatnonzero(cells.any(axis=1))
    owners, edges = np.nonzero(np.diff(cells[rows], prepend=False, append=False))
    columns = series_ids[rows[owners[::2]]], days[edges[::2]], days[edges[1::2] - 1]
    return list(map(Span, *(column.tolist() for column in columns)))


def load_forecasts(connection: Connection, series_ids: Sequence[int], first: int, last: int) -> ForecastRows:
    """The rows of these series from day `first` to day `last`, ordered by series and day."""
    f = t.forecast.c
    query = select(f.series_id, f.day, f.var, f.es, f.var_low, f.var_high, *t.run_and_status(t.forecast))
    query = query.where(among(f.series_id, series_ids), f.day.between(first, last)).order_by(
        f.series_id, f.day
    )
    ids, days, var, es, low, high, run_ids, stamps = fetch_columns(
        connection, query, np.int64, np.int64, float, float, float, float, np.int64, np.int64
    )
    return ForecastRows(
        ids, days, var, es, low, high, run_ids, stamps % t.ISSUED_AHEAD, stamps < t.ISSUED_AHEAD
    )


def load_matrices(
    connection: Connection,
    series_ids: list[int],
    days: Ints,
    chosen: Bools,
    names: Sequence[str] = (*NUMBERS, "status"),
) -> dict[str, Floats]:
    """Columns of `ForecastRows` as (series, chosen days), NaN where there is no row. The ids ascend."""
    matrices = {name: np.full((len(series_ids), np.count_nonzero(chosen)), np.nan) for name in names}
    for ids, first, last in _reads(series_ids, days, chosen):
        rows = load_forecasts(connection, ids, first, last)
        cells = np.searchsorted(series_ids, rows.series_id), np.searchsorted(days[chosen], rows.day)
        for name, matrix in matrices.items():
            matrix[cells] = getattr(rows, name)
    return matrices


def load_exceeded_var(connection: Connection, series_ids: list[int], days: Ints, chosen: Bools) -> Floats:
    """The VaR that each stored exceedance names, laid out as in `load_matrices`."""
    e, matrix = t.exceedance.c, np.full((len(series_ids), np.count_nonzero(chosen)), np.nan)
    for ids, first, last in _reads(series_ids, days, chosen):
        query = select(e.series_id, e.day, e.var).where(e.series_id.in_(ids), e.day.between(first, last))
        owners, on, var = fetch_columns(connection, query, np.int64, np.int64, float)
        matrix[np.searchsorted(series_ids, owners), np.searchsorted(days[chosen], on)] = var
    return matrix


def _reads(series_ids: list[int], days: Ints, chosen: Bools) -> Iterator[tuple[list[int], int, int]]:
    for first, last in spans(days, chosen):
        for ids in np.array_split(series_ids, 1 + len(series_ids) * (last - first) // _ROWS_PER_READ):
            yield ids.tolist(), first, last


def load_figures(
    connection: Connection, instrument_id: int, series_ids: Sequence[int], days: Ints, *names: str
) -> list[Floats]:
    """Each named figure as (series, days), for an unbroken run of the instrument's days.

    It reads whole bundles, which is the fast way to read many series that have forecasts.
    """
    positions = _BUNDLES.positions(connection, instrument_id)
    asked = np.array([positions[id_,] for id_ in series_ids])
    return _BUNDLES.read(connection, instrument_id, asked, days, *names)


def reserve_slots(connection: Connection, instrument_id: int, series_ids: Ints) -> None:
    """Give these series neighbouring slots, in this order."""
    _BUNDLES.place(connection, instrument_id, [(id_,) for id_ in series_ids.tolist()])


def add_forecasts(
    connection: Connection, instrument_id: int, run_id: int, series_ids: Ints, added: Sequence[NewForecasts]
) -> None:
    """With their exceedances. `series_ids` has the series of each row of the plan."""
    if not added:
        return
    blocks = [new.computed for new in added]
    owners = [[(id_,) for id_ in series_ids[block.rows].tolist()] for block in blocks]
    positions = _BUNDLES.place(connection, instrument_id, list(chain.from_iterable(owners)))
    patches = [
        Patch(
            np.array([positions[one] for one in ids]),
            block.days,
            {name: getattr(block, name) for name in (*NUMBERS, "status")},
        )
        for ids, block in zip(owners, blocks, strict=True)
    ]
    ahead = np.concatenate([new.computed.days[~new.backfilled] for new in added])
    for rows in pack(patches):
        statuses = _STATUS_WEIGHTS @ np.nan_to_num(rows.figures["status"]).astype(np.int64)
        stamps = run_id * t.STAMPS_PER_RUN + t.ISSUED_AHEAD * np.isin(rows.day, ahead)
        _BUNDLES.insert(connection, instrument_id, rows, statuses=statuses, stamp=stamps)
    exceeded = np.concatenate([_exceedances(run_id, series_ids, new) for new in added], axis=1)
    insert_numbers(connection, t.exceedance, dict(zip(t.exceedance.c.keys(), exceeded, strict=True)))


def _exceedances(run_id: int, series_ids: Ints, new: NewForecasts) -> Floats:
    """The table's (columns, rows)."""
    block, (rows, columns) = new.computed, np.nonzero(new.exceeded)
    keys = series_ids[block.rows][rows], block.days[columns]
    return np.array([*keys, block.var[rows, columns], block.es[rows, columns], np.full(len(rows), run_id)])


def list_as_exceeded(connection: Connection, spans: Sequence[Span]) -> None:
    """Add the exceedances of forecasts that are stored already."""
    alike = defaultdict(list)  # a night's are all of one day
    for series_id, *days in spans:
        alike[tuple(days)].append(series_id)
    f, (run_id, _) = t.forecast.c, t.run_and_status(t.forecast)
    for (first, last), ids in alike.items():
        rows = select(f.series_id, f.day, f.var, f.es, run_id)
        rows = rows.where(among(f.series_id, ids), f.day.between(first, last))
        connection.execute(insert(t.exceedance).from_select(t.exceedance.c.keys(), rows))


def keep_superseded(
    connection: Connection, instrument_id: int, run_id: int, reason: str, spans: Sequence[Span]
) -> None:
    """Copy forecasts, with the loss and model that they had. Call it before outcomes or models change."""
    restatement = insert(t.restatement).values(run_id=run_id, instrument_id=instrument_id, reason=reason)
    restatement_id = connection.execute(restatement.returning(t.restatement.c.id)).scalar_one()
    f, o, s = t.forecast.c, t.outcome.c, t.series.c
    loss = case((s.side == Side.SHORT, o.log_return), else_=0 - o.log_return)
    rows = (
        select(*f, literal(restatement_id), o.date, loss, s.model_id)
        .join_from(t.forecast, t.series, s.id == f.series_id)
        .join(t.outcome, (o.instrument_id == s.instrument_id) & (o.day == f.day))
        .where(_within(t.forecast))
    )
    names = [*f.keys(), "restatement_id", "date", "loss", "model_id"]
    connection.execute(insert(t.superseded_forecast).from_select(names, rows), [s._asdict() for s in spans])


def remove_forecasts(
    connection: Connection, instrument_id: int, series_ids: Ints, days: Ints, cells: Bools
) -> None:
    """The chosen cells of a (series, days) mask, with their exceedances."""
    if len(rows := np.flatnonzero(cells.any(axis=1))):
        positions = _BUNDLES.positions(connection, instrument_id)
        chosen = np.array([positions[id_,] for id_ in series_ids[rows].tolist()])
        _BUNDLES.remove(connection, instrument_id, chosen, days, cells[rows])
        remove_exceedances(connection, spans_of(series_ids, days, cells))


def remove_exceedances(connection: Connection, spans: Sequence[Span]) -> None:
    if spans:
        rows = delete(t.exceedance).where(_within(t.exceedance))
        connection.execute(rows, [span._asdict() for span in spans])


def _within(table: Table) -> Any:
    series, first, last = (bindparam(name, type_=Integer) for name in Span._fields)
    return (table.c.series_id == series) & table.c.day.between(first, last)
