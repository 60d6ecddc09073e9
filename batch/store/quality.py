"""Data-quality flags, and the forecasts that they put in doubt."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import zip_longest
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, insert, select, update

from batch.arrays import Bools, Dates, Ints
from batch.prices.quality import Flag
from batch.store import tables as t
from batch.store.bulk import fetch_columns, spans
from batch.store.runs import newest_run_id

_q = t.quality_flag.c
_FLAGS = (
    select(_q.date, _q.kind, _q.detail, _q.suspect, _q.delivery_id, _q.inherited)
    .filter_by(instrument_id=bindparam("id"))
    .order_by(_q.date, _q.id)
)
_DELETE_FLAGS = delete(t.quality_flag).where(
    _q.instrument_id == bindparam("instrument_id"),
    _q.inherited == bindparam("inherited"),
    _q.date >= bindparam("first"),
)


def load_flags(connection: Connection, instrument_id: int, *, inherited: bool | None = None) -> list[Flag]:
    """The `inherited` ones are disagreements from before the ledger, which cannot be derived again."""
    rows = connection.execute(_FLAGS, {"id": instrument_id}).all()
    return [
        Flag(date, kind, detail, bool(suspect), delivery)
        for date, kind, detail, suspect, delivery, is_inherited in rows
        if inherited in (None, is_inherited)
    ]


def replace_flags(
    connection: Connection, instrument_id: int, flags: list[Flag], *, inherited: bool = False
) -> None:
    """Those before the first day that differs are left as they are."""
    stored = load_flags(connection, instrument_id, inherited=inherited)
    if flags == stored:
        return
    first = min(
        flag.date for pair in zip_longest(stored, flags) if pair[0] != pair[1] for flag in pair if flag
    )
    owner = {"instrument_id": instrument_id, "inherited": int(inherited)}
    gone, new = ([flag for flag in some if flag.date >= first] for some in (stored, flags))
    if gone:
        connection.execute(_DELETE_FLAGS, {**owner, "first": first})
    if new:
        connection.execute(
            insert(t.quality_flag), [{**owner, **vars(flag), "suspect": int(flag.suspect)} for flag in new]
        )
    if {flag.date for flag in gone if flag.suspect} != {flag.date for flag in new if flag.suspect}:
        days = {(None, day, day) for day in suspect_days(connection, instrument_id).tolist()}
        _record_doubts(connection, instrument_id, t.doubt.c.lookback.is_(None), days)


def suspect_days(connection: Connection, instrument_id: int) -> Ints:
    query = select(_q.date).where(_q.instrument_id == instrument_id, _q.suspect == 1)
    return fetch_columns(connection, query, "datetime64[D]")[0].astype(np.int64)


def replace_suspect_windows(
    connection: Connection, instrument_id: int, days: Ints, marked: Mapping[int, Bools]
) -> None:
    """`marked` has, by lookback, a mask over the days."""
    s = t.suspect_span.c
    wanted = {(lookback, *span) for lookback, mask in marked.items() for span in spans(days, mask)}
    stored = connection.execute(
        select(s.lookback, s.first_day, s.last_day).where(s.instrument_id == instrument_id)
    )
    if wanted != set(map(tuple, stored)):
        connection.execute(delete(t.suspect_span).filter_by(instrument_id=instrument_id))
        if rows := [dict(zip(s.keys(), (instrument_id, *span), strict=True)) for span in sorted(wanted)]:
            connection.execute(insert(t.suspect_span), rows)
        _record_doubts(connection, instrument_id, t.doubt.c.lookback.is_not(None), wanted)


def _record_doubts(
    connection: Connection, instrument_id: int, kind: ColumnElement[bool], standing: Set[tuple[Any, ...]]
) -> None:
    """Note which doubts of one kind this run has ended and raised, each as its lookback and its days."""
    d, run_id, names = t.doubt.c, newest_run_id(connection), ("lookback", "first_day", "last_day")
    query = select(d.id, *(d[name] for name in names)).filter_by(instrument_id=instrument_id)
    stored = {row[1:]: row.id for row in connection.execute(query.where(kind, d.replaced_by_run.is_(None)))}
    if ended := [id_ for doubt, id_ in stored.items() if doubt not in standing]:
        connection.execute(update(t.doubt).where(d.id.in_(ended)).values(replaced_by_run=run_id))
    if raised := [dict(zip(names, doubt, strict=True)) for doubt in sorted(standing - stored.keys())]:
        connection.execute(insert(t.doubt).values(instrument_id=instrument_id, run_id=run_id), raised)


def price_coverage(
    connection: Connection, instrument_ids: Sequence[int]
) -> tuple[Dates, Iterable[tuple[dt.date, dt.date]]]:
    """The days on which any of these instruments has a price, and each one's first and last day."""
    p, i = t.price.c, t.instrument.c
    (days,) = fetch_columns(
        connection, select(p.date).where(p.instrument_id.in_(instrument_ids)).distinct(), "datetime64[D]"
    )
    ends = (
        select(end(p.date)).where(p.instrument_id == i.id).scalar_subquery() for end in (func.min, func.max)
    )
    rows = connection.execute(select(*ends).where(i.id.in_(instrument_ids)))
    return days, [(first, last) for first, last in rows if first]
