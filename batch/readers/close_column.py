"""Cuts each instrument's checked and dated rows out of a column of closes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from batch.arrays import Dates, Floats, Ints
from batch.errors import InputError
from batch.readers.numbers import Numbers
from batch.readers.options import GIVE_RETURNS
from batch.readers.returns import look_like_returns, refuse_unlike_returns
from batch.readers.series import Closes, Piece
from batch.readers.table import Table
from batch.readers.timestamps import exchange_days
from batch.readers.units import Quotation, RowQuotations

Owner = tuple[str, str | None, str | None]  # an instrument's symbol, ISIN and calendar


@dataclass
class CloseColumn:
    """A column of closes with what goes with it, from which each instrument's rows are cut."""

    table: Table
    index: int
    numbers: Numbers
    figures: dict[str, Floats]
    quotations: RowQuotations
    from_nbp: bool = False

    def __post_init__(self) -> None:
        self.from_nbp |= self.table.grid.from_nbp
        self._unlike_prices = (self.numbers.values <= 0) | self.numbers.percent

    def pieces(self, rows: Ints, edges: list[int], owners: Iterable[Owner]) -> Iterator[Piece]:
        """A piece for each owner and each way in which it is quoted. The `edges` share out the `rows`."""
        table, cut = self.table, self._cut(rows)
        # Settled once for the column, since a file of one day has hundreds of instruments.
        timed, mixed = table.stamps.seconds.any() or table.stamps.zoned.any(), self.quotations.keys.any()
        doubtful = table.options.returns or self._unlike_prices.any()
        for (symbol, isin, implied), (start, stop) in zip(owners, pairwise(edges), strict=True):
            calendar = "NBP" if self.from_nbp else implied
            if doubtful:
                self._check(symbol, rows[start:stop])
            if timed:
                cut.dates[start:stop] = self._exchange_days(symbol, rows[start:stop], calendar)
            if mixed and stop - start > 1:
                order, ends = grouped(np.arange(stop - start), self.quotations.keys[rows[start:stop]])
                regrouped = cut[start + order]
                for first, last in pairwise(ends):
                    quotation = self._quotation(rows.item(start + order[first]), symbol)
                    yield Piece(symbol, regrouped, first, last, quotation, isin, calendar)
            else:
                yield Piece(
                    symbol, cut, start, stop, self._quotation(rows.item(start), symbol), isin, calendar
                )

    def _cut(self, rows: Ints) -> Closes:
        table, grid = self.table, self.table.grid
        return Closes(
            table.dates, self.numbers.values, grid.row_prefix, grid.lines[table.rows], self.figures
        )[rows]

    def _exchange_days(self, symbol: str, rows: Ints, calendar: str | None) -> Dates:
        table = self.table
        known = table.options.calendar_of(symbol) or calendar
        dates, note = exchange_days(table.stamps[rows], known, f"{table.grid.place}, {symbol}")
        table.note(note)
        return dates

    def _quotation(self, row: int, symbol: str) -> Quotation:
        quotation = self.quotations.at(row, symbol, self.table.header[self.index])
        if self.from_nbp:
            return Quotation("PLN")
        # A return is the same in any unit.
        return Quotation(quotation.currency) if self.table.options.returns else quotation

    def _check(self, symbol: str, rows: Ints) -> None:
        options = self.table.options
        if options.returns and options.is_yield(symbol):
            raise self.table.error(
                f"{symbol} is a yield, which has levels and no returns. Leave out --returns"
            )
        if options.returns:
            refuse_unlike_returns(self.table, self.index, self.numbers, rows, symbol)
        elif self._unlike_prices[rows].any() and not options.is_yield(symbol):
            raise self._not_prices(symbol, rows)

    def _not_prices(self, symbol: str, rows: Ints) -> InputError:
        first = rows[np.argmax(self._unlike_prices[rows])]
        if self.numbers.percent[rows].any() or look_like_returns(self.numbers.values[rows]):
            cause = f"is not a price: {symbol} looks like returns. {GIVE_RETURNS}"
        else:
            day = self.table.dates[first]
            cause = f"is not a valid close for {symbol} on {day}: a price must be positive. Correct it"
        return self.table.column(self.index).error(
            first, f"{cause}, or give --yields if the values are yields"
        )


def grouped(rows: Ints, keys: Ints) -> tuple[Ints, list[int]]:
    """The rows in order of their keys, and the edges between which they share one."""
    ordered = rows[np.argsort(keys[rows], kind="stable")]
    return ordered, [*np.flatnonzero(np.diff(keys[ordered], prepend=-1)).tolist(), len(rows)]
