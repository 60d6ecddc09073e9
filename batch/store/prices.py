"""Closes and returns. A changed close or return leaves its earlier row in `superseded_price`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, Date, bindparam, delete, func, insert, literal, select

from batch.arrays import Bools, Dates, Floats, Ints, alike, same
from batch.prices.history import PriceHistory
from batch.store import tables as t
from batch.store.bulk import fetch_columns, insert_columns, spans
from batch.store.pending import PendingRows, pending_rows

NO_DELIVERY = 0  # a portfolio's rows are derived, not delivered


@dataclass(frozen=True)
class StoredPrices:
    history: PriceHistory
    returns: Floats  # after the user's corporate actions
    run_ids: Ints


NO_PRICES = StoredPrices(PriceHistory.empty(), np.empty(0), np.empty(0, np.int64))

# The history's stored arrays, by column.
COLUMNS = {
    "close": "closes",
    "change": "changes",
    "scale": "scales",
    "quoted_return": "returns",
    "delivery_id": "delivery_ids",
    "closed": "closed",
    "traded": "traded",
    "high": "highs",
    "low": "lows",
    "volume": "volumes",
}


def history_of(dates: Dates, columns: Mapping[str, Floats]) -> PriceHistory:
    """From the `COLUMNS`, read as doubles."""
    arrays: dict[str, Any] = {field: columns[name] for name, field in COLUMNS.items()}
    arrays["delivery_ids"] = np.nan_to_num(arrays["delivery_ids"], nan=NO_DELIVERY).astype(np.int64)
    arrays["closed"], blank = arrays["closed"] == 1, np.full(len(dates), np.nan)
    return PriceHistory(dates, **arrays, unadjusted=blank, bases=blank)


_PRICES = (
    select(*(t.price.c[name] for name in ("date", "log_return", "run_id", *COLUMNS)))
    .where(t.price.c.instrument_id == bindparam("id"))
    .order_by(t.price.c.date)
)


def load_prices(connection: Connection, instrument_id: int) -> StoredPrices:
    dates, returns, run_ids, *columns = fetch_columns(
        connection,
        _PRICES,
        "datetime64[D]",
        float,
        np.int64,
        *[float] * len(COLUMNS),
        id=instrument_id,
    )
    return StoredPrices(history_of(dates, dict(zip(COLUMNS, columns, strict=True))), returns, run_ids)


def load_dates(connection: Connection, instrument_id: int) -> Dates:
    query = select(t.price.c.date).where(t.price.c.instrument_id == instrument_id).order_by(t.price.c.date)
    return fetch_columns(connection, query, "datetime64[D]")[0]


def save_prices(
    connection: Connection,
    instrument_id: int,
    run_id: int,
    old: StoredPrices,
    history: PriceHistory,
    returns: Floats,
    reason: str,
    shared: PendingRows | None = None,
) -> tuple[Counter[str], int]:
    """Write the rows that differ from `old`. Gives the run's counts, and the number only rescaled."""
    if not len(old.history):
        _add_rows(connection, shared, instrument_id, history, returns, np.full(len(history), run_id))
        return Counter(prices_added=len(history), prices_corrected=0), 0
    _, was, now = np.intersect1d(old.history.dates, history.dates, assume_unique=True, return_indices=True)
    same_close, same_return = _unchanged(old, was, history, returns, now)
    reported_same = same_close & same_return
    untouched = reported_same.copy()
    for field in COLUMNS.values():
        untouched &= alike(getattr(old.history, field)[was], getattr(history, field)[now])
    _retire(connection, instrument_id, run_id, reason, old.history.dates, was[reported_same], was[untouched])
    repeated = was[reported_same & (old.history.delivery_ids[was] != history.delivery_ids[now])]
    _keep_former_sources(connection, instrument_id, run_id, old, repeated)

    # A figure that differs only by rounding stays as it was reported.
    run_ids, returns, closes = np.full(len(history), run_id), returns.copy(), history.closes.copy()
    run_ids[now[reported_same]] = old.run_ids[was[reported_same]]
    returns[now[same_return]] = old.returns[was[same_return]]
    closes[now[same_close]] = old.history.closes[was[same_close]]
    history = replace(history, closes=closes)
    fresh = _all_but(len(history), now[untouched])
    _add_rows(connection, shared, instrument_id, history.where(fresh), returns[fresh], run_ids[fresh])
    rescaled = (
        ~same_close & np.isfinite(returns[now]) & same_return & np.r_[same_return[1:], True][: len(now)]
    )
    rescaled[:1] = ~same_close[:1] & rescaled[1:2].any()
    counts = Counter(
        prices_added=len(history) - len(now), prices_corrected=int((~same_close & ~rescaled).sum())
    )
    return counts, int(rescaled.sum())


def _unchanged(
    old: StoredPrices, was: Ints, history: PriceHistory, returns: Floats, now: Ints
) -> tuple[Bools, Bools]:
    """The closes and the returns that stand. Rounding is forgiven where a figure has the same source.

    From another source, only a return's last bit is, or its digits would depend on the deliveries' order.
    """
    closes, figures = (old.history.closes[was], history.closes[now]), (old.returns[was], returns[now])
    same_close = same(*closes) | (
        alike(*closes) & (old.history.delivery_ids[was] == history.delivery_ids[now])
    )
    adjacent = np.abs(np.subtract(*figures)) <= np.spacing(np.abs(figures[0]))
    return same_close, same(*figures) | adjacent | (alike(*figures) & same_close)


def _add_rows(
    connection: Connection,
    shared: PendingRows | None,
    instrument_id: int,
    history: PriceHistory,
    returns: Floats,
    run_ids: Ints,
) -> None:
    columns = {name: getattr(history, field) for name, field in COLUMNS.items()}
    if (derived := history.delivery_ids == NO_DELIVERY).any():
        columns["delivery_id"] = np.where(derived, None, history.delivery_ids)  # type: ignore[call-overload]
    columns |= {"closed": history.closed.astype(int), "date": history.dates, "log_return": returns}
    columns |= {"run_id": run_ids, "instrument_id": np.full(len(history), instrument_id)}
    with pending_rows(connection, shared) as pending:
        pending.add(t.price, columns)


def _retire(
    connection: Connection,
    instrument_id: int,
    run_id: int,
    reason: str,
    dates: Dates,
    unchanged: Ints,
    kept: Ints,
) -> None:
    """Copy all rows but `unchanged` to the superseded ones, and delete all but `kept`."""
    if len(kept) == len(dates):
        return
    p = t.price.c
    first, last = bindparam("first", type_=Date), bindparam("last", type_=Date)
    chosen = (p.instrument_id == instrument_id) & p.date.between(first, last)
    copy = insert(t.superseded_price).from_select(
        [*p.keys(), "replaced_by_run", "reason"], select(*p, literal(run_id), literal(reason)).where(chosen)
    )
    for statement, spared in ((copy, unchanged), (delete(t.price).where(chosen), kept)):
        if ranges := [{"first": a, "last": b} for a, b in spans(dates, _all_but(len(dates), spared))]:
            connection.execute(statement, ranges)


def _keep_former_sources(
    connection: Connection, instrument_id: int, run_id: int, old: StoredPrices, rows: Ints
) -> None:
    columns = {
        "date": old.history.dates[rows],
        "run_id": old.run_ids[rows],
        "delivery_id": old.history.delivery_ids[rows],
    }
    owner = {"instrument_id": instrument_id, "replaced_by_run": run_id}
    insert_columns(connection, t.former_source, columns | owner)


def first_delivered_by(connection: Connection, instrument_id: int, run_id: int) -> bool:
    """Whether the instrument has prices, and all of them from this run."""
    query = select(func.min(t.price.c.run_id)).where(t.price.c.instrument_id == instrument_id)
    return bool(connection.scalar(query) == run_id)


def latest_reasons(connection: Connection, instrument_id: int, days: Ints) -> dict[int, str]:
    """Why the price or the return of each of these days last changed."""
    if not len(days):
        return {}
    s, (first, last) = t.superseded_price.c, days[[0, -1]].astype("datetime64[D]").tolist()
    query = select(s.date, s.reason).where(s.instrument_id == instrument_id, s.date.between(first, last))
    dates, reasons = fetch_columns(connection, query.order_by(s.id), "datetime64[D]", object)
    return dict(zip(dates.astype(np.int64).tolist(), reasons, strict=True))


def _all_but(length: int, rows: Ints) -> Bools:
    chosen = np.ones(length, bool)
    chosen[rows] = False
    return chosen
