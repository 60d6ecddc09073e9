"""Takes the closes out of a table, and checks them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from batch.arrays import Ints
from batch.errors import InputError
from batch.readers import ecb
from batch.readers.bars import Field, read_bars
from batch.readers.body import refuse_misaligned
from batch.readers.close_column import CloseColumn, grouped
from batch.readers.exchanges import implied_calendar
from batch.readers.frequency import refuse_intraday, refuse_longer_or_stated_period
from batch.readers.grid import factorize
from batch.readers.headerless import refuse_headerless_ticks
from batch.readers.layouts import LongLayout, find_layout, is_gpw_table, keep_rows_of_closes, labelled_columns
from batch.readers.numbers import Numbers, is_number
from batch.readers.returns import returns_as_fractions
from batch.readers.series import Piece
from batch.readers.symbols import file_stem, symbols_in, to_isin, to_symbol
from batch.readers.table import Table
from batch.readers.units import Quotation, RowQuotations, stated_for_column, warn_of_unused
from batch.readers.wide import WideColumn
from batch.readers.words import Meaning, fold


def take_closes(table: Table, default_name: str) -> list[Piece]:
    """`default_name` is the instrument's where the table does not name it."""
    if not any(table.header):
        refuse_headerless_ticks(table)
    refuse_misaligned(table)
    fields = keep_rows_of_closes(table)
    layout = find_layout(table)
    refuse_longer_or_stated_period(table)
    if table.date_index is not None:
        table.notes.append(f"dates from {table.label(table.date_index)}")
    if isinstance(layout, LongLayout):
        return list(_long_pieces(table, layout, default_name, fields))
    return list(_wide_pieces(table, layout))


def _long_pieces(
    table: Table, layout: LongLayout, default_name: str, gathered: list[Field]
) -> Iterator[Piece]:
    _refuse_short_rows(table, layout.close)
    numbers = _numbers(table, layout.close)
    quoted = np.flatnonzero(~np.isnan(numbers.values))
    what = "return" if table.options.returns else "close"
    table.notes.append(f"{what}s from {table.label(layout.close)}")
    if len(quoted) < len(table.rows):
        table.notes.append(f"rows with no {what} skipped: {len(table.rows) - len(quoted)}")
    symbols, calendars, owners = _owners(table, layout.symbol, quoted, default_name)
    refuse_intraday(table, layout.time, owners, numbers.values)
    label = table.header[layout.close]
    meaning = gathered[0].meaning if gathered else table.vocabulary.meaning(label)
    levels = np.array([*map(table.options.is_yield, symbols), False])[owners]
    figures = read_bars(table, meaning, numbers.values, gathered or _fields(table, layout.beside), levels)
    if layout.change is not None:
        figures["changes"] = np.round(table.numbers(layout.change).values / 100, 12)
    quotations = RowQuotations(table, stated_for_column(table, layout.close), numbers)
    quotations.read_columns(layout.currency, {layout.close, layout.symbol})
    series = CloseColumn(table, layout.close, numbers, figures, quotations)
    isins, isin_codes = _isins(table, layout.isin)
    own_calendar = "XWAR" if is_gpw_table(table.header) else None
    rows, edges = grouped(quoted, owners * len(isins) + isin_codes)
    firsts = rows[edges[:-1]]
    named = zip(owners[firsts].tolist(), isin_codes[firsts].tolist(), strict=True)
    return series.pieces(
        rows,
        edges,
        [(symbols[owner], isins[code], own_calendar or calendars[owner]) for owner, code in named],
    )


def _owners(
    table: Table, index: int | None, quoted: Ints, default_name: str
) -> tuple[list[str], list[str | None], Ints]:
    """The symbols, the calendars that their spellings imply, and each row's position among them."""
    owners = np.full(len(table.rows), -1)
    if index is None:
        name = table.options.symbol or default_name
        owners[quoted] = 0
        return (
            [to_symbol(name, table.grid.place)],
            [_calendar(table, default_name) or implied_calendar(table.stated_name or "")],
            owners,
        )
    column = table.grid.column(index, table.rows[quoted])
    symbols, owners[quoted] = symbols_in(column)
    calendars: list[str | None] = [None] * len(symbols)
    spellings = dict(zip(column.cells, owners[quoted].tolist(), strict=True))
    for name in spellings if table.options.symbol else filter(implied_calendar, spellings):
        calendars[spellings[name]] = calendars[spellings[name]] or _calendar(table, name)
    table.notes.append(f"symbols from {table.label(index)}")
    return _renamed(table, symbols), calendars, owners


def _calendar(table: Table, name: str) -> str | None:
    return (table.options.symbol and implied_calendar(table.options.symbol)) or implied_calendar(name)


def _wide_pieces(table: Table, columns: list[WideColumn]) -> Iterator[Piece]:
    _refuse_short_rows(table, None)
    stem = file_stem(table.grid.file)
    from_ecb = not table.options.returns and ecb.is_ecb_table(table)
    names = [f"EUR{column.name}" if from_ecb else column.name for column in columns]
    if len(names) == 1 and fold(names[0]).replace(" ", "") == fold(stem).replace(" ", ""):
        names = [stem]  # usd_pln in usdpln.csv
    symbols = _renamed(table, [to_symbol(name, f"{table.grid.place}, header") for name in names])
    table.notes.append(f"a column of {'returns' if table.options.returns else 'closes'} for each instrument")
    if from_ecb:
        table.notes.append("the ECB's rates are for one euro, so its column USD is the series EURUSD")
    time = next(iter(table.best("time")), None)
    empty = 0
    for column, symbol in zip(columns, symbols, strict=True):
        numbers = _numbers(table, column.index, column.name)
        quoted = ~np.isnan(numbers.values)
        # Each exchange has rows of its own where the dates are instants.
        refuse_intraday(table, time, np.where(quoted, -1, np.arange(len(quoted))), numbers.values)
        empty += int((~quoted).sum())
        if quoted.any():
            series = _wide_series(table, column, numbers, symbol, alone=len(columns) == 1, from_ecb=from_ecb)
            calendar = ecb.CALENDAR if from_ecb else _calendar(table, column.name)
            yield from series.pieces(
                np.flatnonzero(quoted), [0, int(quoted.sum())], [(symbol, None, calendar)]
            )
    if len(columns) > 1:
        _warn_of_shared_units(table, {column.index for column in columns})
    if empty:
        table.notes.append(f"empty cells skipped: {empty}")


def _wide_series(
    table: Table, column: WideColumn, numbers: Numbers, symbol: str, *, alone: bool, from_ecb: bool
) -> CloseColumn:
    """An instrument that is alone in its table also owns the columns that name no instrument."""
    beside = column.beside or (labelled_columns(table) if alone and not table.options.close_column else ())
    levels = np.full(len(table.rows), table.options.is_yield(symbol))
    figures = read_bars(table, column.meaning, numbers.values, _fields(table, beside), levels)
    stated = stated_for_column(table, column.index, column.name)
    if column.units:
        stated, numbers = [], replace(numbers, values=np.round(numbers.values / column.units, 12))
    elif from_ecb:
        stated = [("the ECB's layout", Quotation(column.name))]
    quotations = RowQuotations(table, stated, numbers)
    currency = next(iter(table.best("currency")), None)
    if alone:
        quotations.read_columns(currency, {column.index})
    elif currency is not None:
        quotations.read_words(currency)
    return CloseColumn(table, column.index, numbers, figures, quotations, from_nbp=column.units is not None)


def _warn_of_shared_units(table: Table, used: set[int]) -> None:
    for index in range(len(table.header)):
        if index not in used or not table.header[index].isupper():
            warn_of_unused(table, index, read_as_instrument=index in used)


def _fields(table: Table, columns: Iterable[tuple[int, Meaning]]) -> list[Field]:
    return [Field(meaning, table.header[index], index) for index, meaning in columns]


def _numbers(table: Table, index: int, name: str = "") -> Numbers:
    numbers = table.numbers(index)
    return returns_as_fractions(table, index, numbers, name) if table.options.returns else numbers


def _renamed(table: Table, symbols: list[str]) -> list[str]:
    if table.options.symbol is None or not symbols:
        return symbols
    if len(symbols) > 1:
        raise table.error(f"holds {len(symbols)} instruments, so --symbol cannot name it")
    return [to_symbol(table.options.symbol, "--symbol")]


def _refuse_short_rows(table: Table, close: int | None) -> None:
    """Some programs drop a row's last empty cells. A rare short row has likelier lost a cell elsewhere."""
    grid, widths = table.grid, table.grid.widths[table.rows]
    usual = int(np.bincount(widths).argmax())
    short = [
        row
        for row in table.rows[widths < max(usual, (close or 0) + 1)].tolist()
        if any(map(is_number, grid.row(row)[(table.date_index or 0) + 1 :]))
    ]
    for row in short:
        if close is not None and grid.widths[row] <= close:
            raise InputError(f"{grid.at(row)}: the row is truncated before {table.label(close)}")
        if len(short) <= min(2, len(widths) // 10) and not _close_is_within_range(table, row, close):
            raise InputError(
                f"{grid.at(row)}: has {grid.widths[row]} cells where the table has {usual}, "
                "so it is truncated, or its values are under the wrong labels"
            )


def _close_is_within_range(table: Table, row: int, close: int | None) -> bool:
    if close is None or not {"low", "high"} <= set(table.roles):
        return False
    columns = (table.roles.index("low"), close, table.roles.index("high"))
    low, value, high = (table.parse(table.grid.column(index, np.array([row]))).values[0] for index in columns)
    return bool(low <= value <= high)


def _isins(table: Table, index: int | None) -> tuple[list[str | None], Ints]:
    if index is None:
        return [None], np.zeros(len(table.rows), np.int64)
    texts, codes = factorize(table.column(index).cells)
    return list(map(to_isin, texts)), codes
