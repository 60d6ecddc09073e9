"""A file of positions: quantities, weights, bond buckets and cash, by date or as one statement."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from batch.arrays import Bools, Floats
from batch.domain.money import CURRENCIES, quotation_code
from batch.errors import InputError
from batch.portfolios.rows import ALWAYS, CASH, Label, PositionRows, blank_rows
from batch.readers.body import dated_tables, is_total, undated_table
from batch.readers.grid import CellGrid, NoTableError, factorize
from batch.readers.headers import find_undated_head
from batch.readers.numbers import is_number
from batch.readers.options import DEFAULTS, ReadOptions
from batch.readers.position_kinds import Kinds, note_unused_columns, read_kinds, signs_of
from batch.readers.position_words import CASH_NAMES, HEADINGS, WORDS
from batch.readers.scales import scale_in, scale_in_title
from batch.readers.single import InputFile, as_fractions, only_one, read_tables
from batch.readers.statement_dates import statement_date
from batch.readers.symbols import check_name, to_isin, to_symbol
from batch.readers.table import Table, describe
from batch.readers.words import fold


@dataclass(frozen=True)
class PositionsFile(InputFile):
    """Weights are not rescaled, but "25%" is 0.25. A file that names no portfolio has the one key None."""

    portfolios: dict[str | None, PositionRows]


def read_positions(
    path: Path | str, options: ReadOptions = DEFAULTS, *, as_statement: bool = False
) -> PositionsFile:
    """Each portfolio's rows, in order of date. docs/portfolios.md lists the columns.

    A file with weights and no column of dates holds for all time, unless it is read `as_statement` and its
    title or its name has a date.
    """
    take = partial(_positions, as_statement=as_statement)
    file, contents = read_tables(path, options, lambda grid: _tables(grid, options), take)
    return PositionsFile(*file, only_one(contents, path))


def _tables(grid: CellGrid, options: ReadOptions) -> Iterator[Table]:
    head = find_undated_head(grid, WORDS, {"symbol", "isin"}, {"weight", "quantity"})
    if head is None:
        first = next((row for row in map(grid.row, range(min(len(grid), 20))) if any(row)), [])
        raise NoTableError(
            f"{grid.place}: a portfolio needs the columns symbol and weight, or date, symbol and quantity. "
            + (f"This begins {describe(first)}" if first else "This is empty")
        )
    roles = list(map(WORDS.role, head.labels))
    if "date" in roles or options.date_column:
        yield from dated_tables(grid, WORDS, options, may_end_empty=True)
    else:
        yield undated_table(
            grid, head, WORDS, options, roles.index("weight" if "weight" in roles else "quantity")
        )


def _positions(table: Table, as_statement: bool) -> dict[str | None, PositionRows]:
    table = _without_totals(table)
    labels, numbers = _labels(table)
    rows = blank_rows(len(table.rows))
    rows["label"] = numbers
    for role in ("quantity", "duration", "multiplier", "value"):
        rows[role] = _figures(table, role)
    rows["weight"] = _weights(table)
    kinds = read_kinds(table, labels, numbers)
    labels, numbers = _with_cash_named(table, labels, numbers, kinds)
    rows["label"], rows["future"] = numbers, kinds.future
    is_cash = np.array([label.symbol == CASH or label.symbol in CURRENCIES for label in labels])[numbers]
    if table.date_index is not None:
        rows["date"] = table.dates
    elif (needs_date := np.isnan(rows["weight"]).any()) or as_statement:
        if date := statement_date(table):
            rows["date"] = date
        elif needs_date and np.isfinite(rows["quantity"]).any():
            raise table.error(
                "holdings in shares need a column with the date from which they are held, or one date such "
                "as 2024-01-31 in a title or in the file's name"
            )
    _settle_sizes(table, rows, is_cash)
    note_unused_columns(table)
    names, owners = factorize(portfolio_names(table))
    _refuse_duplicates(table, rows, labels, owners)
    found: dict[str | None, PositionRows] = {}
    for number, name in enumerate(names):
        own = rows[owners == number]
        own = own[np.argsort(own["date"], kind="stable")]
        buckets = np.flatnonzero(np.isfinite(own["duration"]))
        own["rank"][buckets] = np.arange(len(buckets)) - own["date"][buckets].searchsorted(
            own["date"][buckets]
        )
        found[name or None] = PositionRows(own, tuple(labels))
    return found


def _without_totals(table: Table) -> Table:
    """A total can carry the statement's date, and so pass for a row. So can a section's heading."""
    totals, uncounted = np.zeros(len(table.rows), bool), np.isnan(_figures(table, "quantity"))
    last = np.r_[table.dates[1:] != table.dates[:-1], True]  # TOTAL is also a company
    for index in (index for index, role in enumerate(table.roles) if role in ("symbol", "isin")):
        texts, codes = factorize(table.column(index).cells)
        totals |= np.array([is_total(text) for text in texts])[codes] & (last | uncounted)
        subtotals = np.array([any(map(is_total, fold(text).split()[:1])) for text in texts])[codes]
        totals |= subtotals & uncounted & ("quantity" in table.roles)
        for row in np.flatnonzero(np.array([bool(HEADINGS.fullmatch(fold(text))) for text in texts])[codes]):
            totals[row] |= not any(map(is_number, table.grid.row(table.rows[row])))
    if not totals.any() or totals.all():
        return table
    table.note(f"rows passed over as totals or headings: {totals.sum()}")
    stamps = table.stamps if table.date_index is None else table.stamps[~totals]
    return replace(table, rows=table.rows[~totals], stamps=stamps)


def _cells(table: Table, index: int | None) -> list[str]:
    return [""] * len(table.rows) if index is None else list(table.column(index).cells)


def _labels(table: Table) -> tuple[list[Label], np.ndarray]:
    """The distinct labels, and each row's place among them. A row without a ticker goes by its name."""
    columns = [index for index, role in enumerate(table.roles) if role == "symbol"]
    columns.sort(key=lambda index: WORDS.meaning(table.header[index]).rank)
    isins, currency = _cells(table, table.find("isin")), table.find("currency")
    names = [""] * len(table.rows)
    for cells in (*(_cells(table, index) for index in columns), isins):
        names = [name if name not in ("", "-") else cell for name, cell in zip(names, cells, strict=True)]
    places: dict[tuple[str, str, str], int] = {}
    labels: list[Label] = []
    numbers = []
    for row, texts in enumerate(zip(names, isins, _cells(table, currency), strict=True)):
        if texts not in places:
            places[texts] = len(labels)
            name, isin, code = texts
            code = "PLN" if fold(code) == "zl" else quotation_code(code.strip("-"))
            if currency is not None and not re.fullmatch("([A-Za-z]{3})?", code):
                raise table.column(currency).error(row, "is not a currency's code, such as PLN or EUR")
            labels.append(Label(to_symbol(name, table.grid.at(table.rows[row])), to_isin(isin), code or None))
        numbers.append(places[texts])
    return labels, np.array(numbers)


def _with_cash_named(
    table: Table, labels: list[Label], numbers: np.ndarray, kinds: Kinds
) -> tuple[list[Label], np.ndarray]:
    """Cash goes by the currency in its name, as in "Cash USD", or else by CASH and its row's currency."""
    typed_as_cash, named = set(numbers[kinds.cash].tolist()), []
    for number, label in enumerate(labels):
        words = fold(label.symbol).split()
        codes = [word.upper() for word in words if word.upper() in CURRENCIES]
        rest = "".join(word for word in words if word.upper() not in CURRENCIES and word not in ("w", "in"))
        if len(codes) < 2 and (number in typed_as_cash or CASH_NAMES.fullmatch(rest)):
            label = Label(codes[0] if codes else CASH, None, label.currency)
        named.append(label)
    if len(set(named)) < len(set(labels)):
        table.note("cash accounts in one currency are added up")
    return named, numbers


def _figures(table: Table, role: str) -> Floats:
    if (index := table.find(role)) is None:
        return np.full(len(table.rows), np.nan)
    numbers, label = table.numbers(index), table.header[index]
    if role == "quantity" and (numbers.percent.any() or numbers.currencies):
        raise table.error(f"{table.label(index)} must be a number of shares, not money or a percentage")
    if role == "multiplier" and (numbers.values <= 0).any():
        raise table.column(index).error(
            np.argmax(numbers.values <= 0), "is no multiplier: it must be above 0"
        )
    if role == "duration":
        if (numbers.values < 0).any():
            raise table.column(index).error(np.argmax(numbers.values < 0), "is a negative duration")
        return np.where(numbers.values == 0, np.nan, numbers.values)  # a fund's file gives shares a 0
    scale = scale_in(label) if role != "multiplier" else 1
    if role == "value" and scale == 1:
        scale = max(map(scale_in_title, table.titles), default=1)
    if scale != 1:
        table.note(f"{table.label(index)} is multiplied by {scale:,.0f}")
    return numbers.values * scale


def _weights(table: Table) -> Floats:
    if (index := table.find("weight")) is None:
        return np.full(len(table.rows), np.nan)
    numbers = table.numbers(index)
    dates = len(np.unique(table.dates)) or 1
    # Under "Weight (%)", a workbook's cells formatted as percentages are fractions already.
    in_percent = "pct" in fold(table.header[index]) and (
        numbers.percent.any() or np.nansum(np.abs(numbers.values)) > 5 * dates
    )
    return as_fractions(table.column(index), numbers, bool(in_percent))


def _settle_sizes(table: Table, rows: np.ndarray, is_cash: Bools) -> None:
    """Leave each row a signed quantity or a signed weight. Cash and a bucket may give a value instead."""
    quantities, weights, values = rows["quantity"], rows["weight"], rows["value"]
    is_bucket = np.isfinite(rows["duration"])
    if rows["date"][0] == ALWAYS:
        quantities[:] = np.nan
    else:
        # A bucket's quantity is money, so its value is the better figure.
        uncounted = np.isnan(quantities) | np.isin(quantities, (0, 1))  # brokers count an account as 0 or 1
        from_value = np.isfinite(values) & (is_bucket | (is_cash & uncounted & (values != 0)))
        _refuse_foreign_values(table, rows, from_value)
        quantities[from_value] = values[from_value]
        quantities[is_bucket & ~from_value & np.isfinite(weights)] = np.nan
        weights[np.isfinite(quantities)] = np.nan
    if (blank := np.isnan(quantities) & np.isnan(weights)).any():
        roles = [role for role in ("quantity", "weight") if role in table.roles]
        raise table.column(table.roles.index(roles[0])).error(
            np.argmax(blank), f"is not a number, and every position needs its {' or '.join(roles)}"
        )
    if (signs := signs_of(table, np.where(np.isnan(quantities), weights, quantities), is_cash)) is not None:
        rows["quantity"], rows["weight"] = signs * np.abs(quantities), signs * np.abs(weights)


def _refuse_foreign_values(table: Table, rows: np.ndarray, used: Bools) -> None:
    """A value is in the file's reporting currency, which need not be the position's."""
    if not used.any():
        return
    codes = [code.upper() for code in _cells(table, table.find("currency"))]
    names = _cells(table, next(iter(table.best("symbol")), None))
    held = [
        {word.upper() for word in fold(name).split()} & CURRENCIES or {code}
        for name, code in zip(names, codes, strict=True)
    ]
    index = table.find("value")
    assert index is not None
    _refuse_mixed_values(table, index, used)
    reporting = {word.upper() for word in fold(table.header[index]).replace("zl", "pln").split()} & CURRENCIES
    everywhere = set().union(*held) & CURRENCIES
    for row in np.flatnonzero(used):
        if (own := held[row] & CURRENCIES) and own != (
            reporting or (everywhere if len(everywhere) == 1 else {"PLN"})
        ):
            raise table.column(index).error(
                row,
                f"may be in {own.pop()} or in the file's reporting currency. Give the amount in its own "
                "currency as the row's quantity, and leave its value empty",
            )


def _refuse_mixed_values(table: Table, index: int, used: Bools) -> None:
    """A currency in a value's own cell converts nothing, so one portfolio's must agree."""
    if (signs := table.numbers(index).signs) is None:
        return
    owners, written = portfolio_names(table), defaultdict(set)
    for owner, sign in zip(owners, signs, strict=True):
        written[owner].add(sign)
    for row in np.flatnonzero(used):
        if signs[row] and (others := written[owners[row]] - {"", signs[row]}):
            raise table.column(index).error(
                row,
                f"is in {signs[row]}, but other values of the portfolio are in {min(others)}. Give the "
                "amount in its own currency as the row's quantity, and leave its value empty",
            )


def _refuse_duplicates(table: Table, rows: np.ndarray, labels: list[Label], owners: np.ndarray) -> None:
    """Two equal rows may be a slip or two lots, so they are neither dropped nor added up."""
    names = [f"{one.symbol} {one.currency}" if one.symbol == CASH else one.symbol for one in labels]
    numbers = rows["label"].astype(int)
    # Buckets of different durations may share a yield series.
    keys = np.array(
        [owners, rows["date"].astype(int), factorize(names)[1][numbers], np.nan_to_num(rows["duration"])]
    )
    order = np.lexsort(keys)
    repeats = (keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)
    for earlier, later in zip(order[:-1][repeats], order[1:][repeats], strict=True):
        symbol = labels[numbers[later]].symbol
        if numbers[earlier] != numbers[later] and (symbol == CASH or symbol in CURRENCIES):
            rows["rank"][later] = np.nan_to_num(rows["rank"][earlier]) + 1  # accounts under different names
            continue
        raise InputError(
            f"{table.grid.at(table.rows[later])}: duplicate position: {symbol} is also at "
            f"{table.grid.at(table.rows[earlier])}. Give its whole size in one row"
        )


def portfolio_names(table: Table) -> list[str]:
    """Names that differ only in case or a final full stop are one portfolio, spelled as it first was."""
    if (index := table.find("portfolio")) is None:
        return [""] * len(table.rows)
    cells, spellings, names = table.column(index).cells, dict[str, str](), {}
    for cell in dict.fromkeys(cells):
        name = unicodedata.normalize("NFKC", cell)
        check_name(name, table.grid.at(table.rows[cells.index(cell)]), "portfolio's name")
        names[cell] = spellings.setdefault(name.casefold().rstrip("."), name)
    return [names[cell] for cell in cells]
