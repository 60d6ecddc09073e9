"""Closes as they are found, and their joining into one series for each instrument."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from batch.arrays import Dates, Floats, Ints, joined, ranges
from batch.errors import InputError
from batch.prices.delivery import Listing, QuoteTable, bars_of
from batch.readers.table import describe
from batch.readers.units import UNSTATED, Quotation

_PRICES = ("traded", "highs", "lows")


@dataclass(frozen=True, eq=False)
class Closes:
    """Rows from one column of closes."""

    dates: Dates
    closes: Floats
    place: str  # ends in "line" or "row", ready for a number
    lines: Ints
    figures: dict[str, Floats]  # the other columns, by their names in Quotes

    def __getitem__(self, rows: Ints | slice) -> "Closes":
        figures = {name: values[rows] for name, values in self.figures.items()}
        return Closes(self.dates[rows], self.closes[rows], self.place, self.lines[rows], figures)


class Piece(NamedTuple):
    """An instrument's closes from one table, in the table's order. They are a stretch of shared arrays."""

    symbol: str
    column: Closes
    start: int
    stop: int
    quotation: Quotation
    isin: str | None
    calendar: str | None

    @property
    def dates(self) -> Dates:
        return self.column.dates[self.start : self.stop]

    @property
    def rows(self) -> Closes:
        return self.column[self.start : self.stop]

    def holding(self, rows: Closes) -> "Piece":
        return self._replace(column=rows, start=0, stop=len(rows.dates))


def join(pieces: list[Piece], returns: str | None) -> tuple[QuoteTable, list[str]]:
    """Each instrument's quotes, in order of appearance, and notes. With `returns`, the closes are returns."""
    by_symbol = defaultdict(list)
    for piece in pieces:
        by_symbol[piece.symbol].append(piece)
    notes: list[str] = []
    quotes = _quotes([_join_one(own, notes) for own in by_symbol.values()], returns)
    units = defaultdict(list)
    for listing in quotes.listings:
        if listing.unit != 1:
            units[f"{listing.unit:g} {listing.currency or 'of the currency'}"].append(listing.symbol)
    notes += [f"the prices of {describe(symbols)} are in units of {unit}" for unit, symbols in units.items()]
    if repeats := sum(piece.stop - piece.start for piece in pieces) - len(quotes.bars):
        notes.append(f"identical duplicate rows skipped: {repeats}")
    return quotes, notes


def _quotes(pieces: list[Piece], returns: str | None) -> QuoteTable:
    parts, columns = [], []
    for column, neighbours in groupby(pieces, attrgetter("column")):
        starts, stops = np.array([(piece.start, piece.stop) for piece in neighbours]).T
        rows = column[ranges(starts, stops)]
        figures = {"closes": rows.closes, **rows.figures}
        if returns:
            logs = np.log1p(rows.closes) if returns == "simple" else rows.closes
            figures |= {"closes": np.full(len(logs), np.nan), "returns": logs}
        parts.append(bars_of(rows.dates, figures))
        columns += [frozenset(figures)] * len(starts)
    listings = [_listing(piece.symbol, piece.isin, piece.quotation, piece.calendar) for piece in pieces]
    edges = list(accumulate([piece.stop - piece.start for piece in pieces], initial=0))
    return QuoteTable(listings, edges, joined(parts), columns)


@lru_cache(maxsize=8192)  # a folder of day files repeats them
def _listing(symbol: str, isin: str | None, quotation: Quotation, calendar: str | None) -> Listing:
    currency = None if quotation.currency == "$" else quotation.currency
    return Listing(symbol, isin, currency, quotation.unit, calendar)


def _join_one(pieces: list[Piece], notes: list[str]) -> Piece:
    only, symbol = pieces[0], pieces[0].symbol
    if len(pieces) == 1 and (only.stop - only.start == 1 or (only.dates[1:] > only.dates[:-1]).all()):
        return only
    pieces = _in_one_unit(pieces, notes)
    found = [piece.rows for piece in pieces]
    dates = np.concatenate([rows.dates for rows in found])
    closes = np.concatenate([rows.closes for rows in found])
    order = np.argsort(dates, kind="stable")
    repeated = dates[order[1:]] == dates[order[:-1]]
    conflicts = repeated & (closes[order[1:]] != closes[order[:-1]])
    if conflicts.any():
        first, second = order[np.argmax(conflicts) :][:2]
        raise InputError(
            f"{_place(pieces, second)}: conflicting duplicate: {symbol} on {dates[first]} is "
            f"{closes[second]:.12g} here, but {closes[first]:.12g} at {_place(pieces, first)}. "
            "Remove the wrong row"
        )
    starts = np.flatnonzero(np.r_[True, ~repeated])
    figures = {}
    for name in {name for rows in found for name in rows.figures}:
        parts = [r.figures[name] if name in r.figures else np.full(len(r.dates), np.nan) for r in found]
        figures[name] = np.fmax.reduceat(np.concatenate(parts)[order], starts)
    isins = [piece.isin for piece in sorted(pieces, key=lambda piece: piece.dates[-1]) if piece.isin]
    if len(set(isins)) > 1:
        notes.append(f"{symbol} has the ISINs {', '.join(dict.fromkeys(isins))}, and the latest was kept")
    firsts, lines = order[starts], np.concatenate([rows.lines for rows in found])
    kept = Closes(dates[firsts], closes[firsts], found[0].place, lines[firsts], figures)
    return (
        pieces[0]
        .holding(kept)
        ._replace(
            isin=isins[-1] if isins else None,
            calendar=next((piece.calendar for piece in pieces if piece.calendar), None),
        )
    )


def _in_one_unit(pieces: list[Piece], notes: list[str]) -> list[Piece]:
    """Convert to the unit of the latest row. Rows that state none share the others', if those agree."""
    if len({piece.quotation for piece in pieces}) == 1:
        return pieces
    symbol = pieces[0].symbol
    stated = [piece for piece in pieces if piece.quotation != UNSTATED]
    currencies = {piece.quotation.currency for piece in stated if piece.quotation.currency}
    if any(currency.endswith("D") for currency in currencies):  # USD, CAD and the other dollars
        currencies.discard("$")
    if len(currencies) > 1:
        first, second, *_ = sorted(currencies)
        raise InputError(f"{_place(pieces, 0)}: {symbol} is quoted in both {first} and {second}")
    minors = {piece.quotation.minor for piece in stated if piece.quotation.currency} or {1.0}
    scales = {piece.quotation.scale for piece in stated if piece.quotation.scale} or {1.0}
    units = []
    for piece in pieces:
        currency, minor, scale = piece.quotation
        if (not currency and len(minors) > 1) or (not scale and len(scales) > 1):
            raise InputError(f"{_place([piece], 0)}: states no unit, and {symbol}'s unit changes. State it")
        units.append((minor if currency else min(minors)) * (scale or min(scales)))
    latest = units[max(range(len(pieces)), key=lambda index: pieces[index].dates.max())]
    if len(set(units)) > 1:
        _refuse_false_change(pieces, units)
        notes.append(f"the unit of {symbol} changes, and its earlier prices were converted to the latest")
    quotation = Quotation(next(iter(currencies), None), scale=latest)
    return [_converted(piece, unit / latest, quotation) for piece, unit in zip(pieces, units, strict=True)]


def _refuse_false_change(pieces: list[Piece], units: list[float]) -> None:
    """Where the unit changes and the figures run on as before, it is the unit that was mistyped."""
    order = np.argsort(np.concatenate([piece.dates for piece in pieces]), kind="stable")
    closes = np.abs(np.concatenate([piece.rows.closes for piece in pieces])[order])
    moves = np.diff(np.log(np.where(closes > 0, closes, np.nan)))
    changes = np.diff(np.log(np.repeat(units, [len(piece.dates) for piece in pieces])[order]))
    if (false := np.abs(moves + changes) > np.abs(moves)).any():
        raise InputError(
            f"{_place(pieces, order[np.argmax(false) + 1])}: the unit of {pieces[0].symbol} changes here, "
            "but its prices do not change with it. Correct the unit, and note that GBp is not GBP"
        )


def _converted(piece: Piece, ratio: float, quotation: Quotation) -> Piece:
    if ratio != 1:
        rows = piece.rows
        prices = {name: np.round(old * ratio, 12) for name, old in rows.figures.items() if name in _PRICES}
        piece = piece.holding(
            replace(rows, closes=np.round(rows.closes * ratio, 12), figures=rows.figures | prices)
        )
    return piece._replace(quotation=quotation)


def _place(pieces: list[Piece], position: int) -> str:
    for piece in pieces:
        if position < len(piece.dates):
            break
        position -= len(piece.dates)
    return f"{piece.column.place} {piece.rows.lines[position]}"
