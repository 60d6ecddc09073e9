"""What deliveries said, row by row. It is only ever added to.

Each distinct row of an instrument is stored once, under a number, and a delivery lists its rows as spans of
those numbers. So a history that is sent again with one more day costs one row and one span.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Select, Table, bindparam, insert, select

from batch.arrays import Bools, Dates, Ints, joined
from batch.prices.delivery import Listing
from batch.store import tables as t
from batch.store.bulk import fetch_matrix
from batch.store.pending import PendingRows, pending_rows

Rows = NDArray[np.void]

# These are built once, since building a query takes longer than running it.
_LISTINGS = select(
    t.listing.c.instrument_id, t.listing.c.id, *(t.listing.c[name] for name in Listing._fields)
)
_OWN_LISTINGS = _LISTINGS.filter_by(instrument_id=bindparam("id"))
_ADD_LISTING = insert(t.listing).returning(t.listing.c.id)
_SPAN = ("delivery_id", "listing_id", "first_row", "last_row")


@dataclass(frozen=True)
class Register:
    """One kind of evidence. `dtype` has a `date`, and a double for each further column of `rows`."""

    rows: Table
    spans: Table
    dtype: np.dtype[np.void]

    @cached_property
    def figures(self) -> tuple[str, ...]:
        return (self.dtype.names or ())[1:]

    @cached_property
    def rows_query(self) -> Select[Any]:
        c = self.rows.c
        query = select(c.day, *(c[name] for name in self.figures))
        return query.filter_by(instrument_id=bindparam("id")).order_by(c.number)

    @cached_property
    def spans_query(self) -> Select[Any]:
        return select(*(self.spans.c[name] for name in _SPAN)).filter_by(instrument_id=bindparam("id"))


def load_listings(connection: Connection, instrument_id: int | None = None) -> dict[int, dict[Listing, int]]:
    """By instrument, its listings with their ids. Of one instrument, or of all."""
    found: dict[int, dict[Listing, int]] = defaultdict(dict)
    query = _LISTINGS if instrument_id is None else _OWN_LISTINGS
    for owner, id_, *listing in connection.execute(query, {"id": instrument_id}):
        found[owner][Listing(*listing)] = id_
    return found


class Evidence:
    """One instrument's rows of one kind. What is added waits in memory until `save`."""

    def __init__(
        self,
        connection: Connection,
        register: Register,
        instrument_id: int,
        listings: dict[Listing, int] | None = None,
    ) -> None:
        self._connection, self._register, self._instrument_id = connection, register, instrument_id
        self._listings = (
            load_listings(connection, instrument_id)[instrument_id] if listings is None else listings
        )
        rows, spans = self._load() if self._listings else (np.empty(0, register.dtype), np.empty(0, np.int64))
        # The rows and the spans, each end to end. Unlike arrays, these grow cheaply.
        self._rows, self._spans = bytearray(rows.tobytes()), array("q", spans.tobytes())
        self._count = self._saved_rows = len(rows)
        self._saved_spans = len(spans)
        self._last_day = rows["date"].view(np.int64).max().item() if len(rows) else -math.inf
        self._row_size = register.dtype.itemsize
        self._numbers: dict[bytes, int] = {}  # of the first `_numbered` rows
        self._numbered = 0

    def __len__(self) -> int:
        return self._count

    def deliveries(self) -> Iterator[tuple[int, Listing, Rows]]:
        """Each delivery, oldest first, with its rows by date."""
        return ((int(ids[0]), listing, rows) for ids, listing, rows in self.deliveries_in_runs(None))

    def deliveries_in_runs(self, taken: Dates | None) -> Iterator[tuple[Ints, Listing, Rows]]:
        """Like `deliveries`, but a run of one-day deliveries comes as one, with each row's delivery.

        A run's days ascend, and none of them is `taken` or was delivered before. None makes no runs.
        """
        if not self._spans:
            return
        everything, spans = self._all_rows(), self._all_spans()
        ids, listed, first, last = spans[np.lexsort(spans.T[2::-1])].T
        listings = {id_: listing for listing, id_ in self._listings.items()}
        dates, alike = everything["date"], listed[1:] == listed[:-1]
        continued, in_run = np.zeros((2, len(ids) + 1), bool)
        continued[1:-1] = (ids[1:] == ids[:-1]) & alike  # a delivery's further span
        if taken is not None:
            # Rows are numbered as they first come, so a lower number is an earlier delivery's.
            one_day = (first == last) & ~continued[:-1] & ~continued[1:] & _opens_a_day(dates, taken)[first]
            one_day[1:] &= first[1:] > np.maximum.accumulate(last)[:-1]
            onward = (first[1:] == first[:-1] + 1) & (dates[first[1:]] > dates[first[:-1]])
            in_run[1:-1] = one_day[1:] & one_day[:-1] & alike & onward
        descents = np.concatenate([[0], np.cumsum(dates[1:] < dates[:-1])])
        for start, stop in pairwise(np.flatnonzero(~continued & ~in_run).tolist()):
            if stop - start == 1 or in_run[stop - 1]:
                rows = everything[first[start] : last[stop - 1] + 1]
                is_sorted, suppliers = descents[first[start]] == descents[last[stop - 1]], ids[start:stop]
            else:
                rows = joined([everything[first[n] : last[n] + 1] for n in range(start, stop)])
                is_sorted, suppliers = False, ids[start : start + 1]
            rows = rows if is_sorted else rows[np.argsort(rows["date"], kind="stable")]
            yield suppliers, listings[listed[start]], rows

    def add(self, delivery_id: int, listing: Listing, rows: Rows) -> None:
        """`rows` are in order of date."""
        days = rows["date"].view(np.int64)
        self.add_packed(delivery_id, listing, rows.tobytes(), days.item(0), days.item(-1))

    def add_packed(
        self, delivery_id: int, listing: Listing, rows: bytes, first_day: int, last_day: int
    ) -> int:
        """For a caller with one row for each of many instruments. Gives the number of rows that were new."""
        listing_id, count = self._listings.get(listing) or self._add_listing(listing), self._count
        if first_day > self._last_day:
            self._rows += rows
            self._count += len(rows) // self._row_size
            self._spans.fromlist([delivery_id, listing_id, count, self._count - 1])
        else:
            numbers = sorted(self._numbers_of(rows))
            first = numbers[0]
            for number, following in pairwise([*numbers, -1]):
                if following != number + 1:
                    self._spans.fromlist([delivery_id, listing_id, first, number])
                    first = following
        if last_day > self._last_day:
            self._last_day = last_day
        return self._count - count

    def save(self, shared: PendingRows | None = None) -> None:
        register, id_ = self._register, self._instrument_id
        rows = np.frombuffer(self._rows[self._saved_rows * self._row_size :], register.dtype)
        spans = self._all_spans()[self._saved_spans :].copy()
        columns = {
            "instrument_id": np.full(len(rows), id_),
            "number": np.arange(self._saved_rows, self._count),
            "day": rows["date"].astype(np.int64),
            **{name: rows[name] for name in register.figures},
        }
        with pending_rows(self._connection, shared) as pending:
            pending.add(register.rows, columns)
            pending.add(
                register.spans,
                {"instrument_id": np.full(len(spans), id_), **dict(zip(_SPAN, spans.T, strict=True))},
            )
        self._saved_rows, self._saved_spans = self._count, self._saved_spans + len(spans)

    def _all_rows(self) -> Rows:
        return np.frombuffer(bytes(self._rows), self._register.dtype)

    def _all_spans(self) -> Ints:
        return np.array(self._spans, np.int64).reshape(-1, len(_SPAN))

    def _numbers_of(self, rows: bytes) -> Iterator[int]:
        """A row that is not known yet is added."""
        record = np.dtype((np.void, self._row_size))
        unnumbered = np.frombuffer(self._rows[self._numbered * record.itemsize :], record).tolist()
        self._numbers.update(zip(unnumbered, range(self._numbered, self._count), strict=True))
        for row in np.frombuffer(rows, record).tolist():
            if (number := self._numbers.setdefault(row, self._count)) == self._count:
                self._rows += row
                self._count += 1
            yield number
        self._numbered = self._count

    def _add_listing(self, listing: Listing) -> int:
        values = {"instrument_id": self._instrument_id, **listing._asdict()}
        id_ = self._listings[listing] = int(self._connection.execute(_ADD_LISTING, values).scalar_one())
        return id_

    def _load(self) -> tuple[Rows, Ints]:
        register = self._register
        stored = fetch_matrix(self._connection, register.rows_query, id=self._instrument_id)
        rows = np.empty(len(stored), register.dtype)
        rows["date"] = stored[:, 0].astype(np.int64)
        for name, values in zip(register.figures, stored.T[1:], strict=True):
            rows[name] = values
        return rows, fetch_matrix(self._connection, register.spans_query, id=self._instrument_id).astype(
            np.int64
        )


def _opens_a_day(dates: Dates, taken: Dates) -> Bools:
    """The rows that are the first with their date, unless it is `taken`."""
    if not len(taken) and (dates[1:] > dates[:-1]).all():
        return np.ones(len(dates), bool)
    firsts = np.zeros(len(taken) + len(dates), bool)
    firsts[np.unique(np.concatenate([taken, dates]), return_index=True)[1]] = True
    return firsts[len(taken) :]
