"""What deliveries said, row by row. It is only ever added to.

Each distinct row of an instrument is stored once, under a number, and a delivery lists its rows as spans of
those numbers. So a history that is sent again with one more day costs one row and one span.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Table, insert, select

from batch.arrays import Ints
from batch.prices.delivery import Listing
from batch.store import tables as t
from batch.store.bulk import fetch_columns, insert_numbers

Rows = NDArray[np.void]


@dataclass(frozen=True)
class Register:
    """One kind of evidence. `dtype` has a `date`, and a double for each further column of `rows`."""

    rows: Table
    spans: Table
    dtype: np.dtype[np.void]

    @property
    def figures(self) -> tuple[str, ...]:
        return (self.dtype.names or ())[1:]


class Evidence:
    """One instrument's rows of one kind. What is added waits in memory until `save`."""

    def __init__(self, connection: Connection, register: Register, instrument_id: int) -> None:
        self._connection, self._register, self._instrument_id = connection, register, instrument_id
        self._stored = self._load_rows()
        self._new_rows: list[bytes] = []
        self._new_spans: list[tuple[int, int, int, int]] = []
        self._last_date: dt.date = self._stored["date"].max().item() if len(self._stored) else dt.date.min
        query = select(t.listing.c.id, *(t.listing.c[name] for name in Listing._fields))
        rows = connection.execute(query.filter_by(instrument_id=instrument_id))
        self._listings = {Listing(*listing): id_ for id_, *listing in rows}

    def __len__(self) -> int:
        return len(self._stored) + len(self._new_rows)

    def stored(self) -> Iterator[tuple[int, Listing, Rows]]:
        """Each delivery that was saved before this object was made, oldest first, with its rows by date."""
        return ((int(ids[0]), listing, rows) for ids, listing, rows in self.stored_in_runs(None))

    def stored_in_runs(self, after: np.datetime64 | None) -> Iterator[tuple[Ints, Listing, Rows]]:
        """Like `stored`, but a run of one-day deliveries comes as one, with each row's delivery.

        A day joins a run only if it is later than `after` and than every day before it. None makes no runs.
        """
        s, listings = self._register.spans.c, {id_: listing for listing, id_ in self._listings.items()}
        query = select(s.delivery_id, s.listing_id, s.first_row, s.last_row)
        query = query.where(s.instrument_id == self._instrument_id).order_by(*list(s)[1:4])
        ids, listed, first, last = fetch_columns(self._connection, query, *[np.int64] * 4)
        if not len(ids):
            return
        days = self._stored["date"].astype(np.int64)
        continued = np.r_[False, (np.diff(ids) == 0) & (np.diff(listed) == 0)]  # a delivery's further span
        in_run = np.zeros(len(ids), bool)
        if after is not None:
            # Rows are numbered as they first come, so a lower number is an earlier delivery's.
            latest = np.maximum.accumulate(np.r_[after.astype(np.int64), days])
            is_new = first > np.r_[-1, np.maximum.accumulate(last)[:-1]]
            one_day = (
                (first == last)
                & ~continued
                & ~np.r_[continued[1:], False]
                & is_new
                & (days[first] > latest[first])
            )
            in_run[1:] = one_day[1:] & one_day[:-1] & (np.diff(listed) == 0) & (np.diff(first) == 1)
        descents = np.r_[0, np.cumsum(np.diff(days) < 0)]
        for start, stop in pairwise([*np.flatnonzero(~continued & ~in_run).tolist(), len(ids)]):
            if stop - start == 1 or in_run[stop - 1]:
                rows = self._stored[first[start] : last[stop - 1] + 1]
                is_sorted, suppliers = descents[first[start]] == descents[last[stop - 1]], ids[start:stop]
            else:
                rows = _joined([self._stored[first[n] : last[n] + 1] for n in range(start, stop)])
                is_sorted, suppliers = False, ids[start : start + 1]
            rows = rows if is_sorted else rows[np.argsort(rows["date"], kind="stable")]
            yield suppliers, listings[listed[start]], rows

    def add(self, delivery_id: int, listing: Listing, rows: Rows) -> None:
        """`rows` are in order of date."""
        data, size, numbers = rows.tobytes(), rows.itemsize, []
        dates = rows["date"]
        could_be_known = dates.item(0) <= self._last_date
        for row in (data[start : start + size] for start in range(0, len(data), size)):
            number = self._numbers.get(row) if could_be_known else None
            if number is None:
                number = len(self)
                self._new_rows.append(row)
                if "_numbers" in vars(self):
                    self._numbers[row] = number
            numbers.append(number)
        self._last_date = max(self._last_date, dates.item(-1))
        listing_id = self._listing_id(listing)
        numbers.sort()
        first = numbers[0]
        for number, following in pairwise([*numbers, -1]):
            if following != number + 1:
                self._new_spans.append((delivery_id, listing_id, first, number))
                first = following

    def save(self) -> None:
        register, rows = self._register, np.frombuffer(b"".join(self._new_rows), self._register.dtype)
        columns: dict[str, NDArray[Any]] = {
            "instrument_id": np.full(len(rows), self._instrument_id),
            "number": len(self._stored) + np.arange(len(rows)),
            "day": rows["date"].astype(np.int64),
        }
        insert_numbers(self._connection, register.rows, columns | {n: rows[n] for n in register.figures})
        spans = np.array([(self._instrument_id, *span) for span in self._new_spans], np.int64).reshape(-1, 5)
        insert_numbers(
            self._connection, register.spans, dict(zip(register.spans.c.keys(), spans.T, strict=True))
        )
        self._stored, self._new_rows, self._new_spans = _joined([self._stored, rows]), [], []

    @cached_property
    def _numbers(self) -> dict[bytes, int]:
        data, size = self._stored.tobytes(), self._stored.itemsize
        rows = [data[start : start + size] for start in range(0, len(data), size)] + self._new_rows
        return {row: number for number, row in enumerate(rows)}

    def _listing_id(self, listing: Listing) -> int:
        if listing not in self._listings:
            row = insert(t.listing).values(instrument_id=self._instrument_id, **listing._asdict())
            self._listings[listing] = self._connection.execute(row.returning(t.listing.c.id)).scalar_one()
        return self._listings[listing]

    def _load_rows(self) -> Rows:
        register, c = self._register, self._register.rows.c
        query = select(c.day, *(c[name] for name in register.figures))
        query = query.where(c.instrument_id == self._instrument_id).order_by(c.number)
        days, *figures = fetch_columns(self._connection, query, np.int64, *[float] * len(register.figures))
        rows = np.empty(len(days), register.dtype)
        rows["date"] = days
        for name, values in zip(register.figures, figures, strict=True):
            rows[name] = values
        return rows


def _joined(parts: list[Rows]) -> Rows:
    """Many times faster than np.concatenate, which compares the fields of each part."""
    return np.frombuffer(b"".join(part.tobytes() for part in parts), parts[0].dtype)
