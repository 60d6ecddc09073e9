"""What stands beside a close: the close as traded, the high, the low and the volume.

None of these is worth refusing a file for. A cell that makes no sense is left empty, and counted in a note.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batch.arrays import Bools, Floats
from batch.errors import InputError
from batch.readers.grid import Column, factorize
from batch.readers.numbers import is_missing, is_number, marks_shown
from batch.readers.price_words import ADJUSTED, ADJUSTED_BAR, RAW_BAR, VALUE
from batch.readers.scales import scale_in
from batch.readers.table import Table
from batch.readers.units import quotation_in
from batch.readers.words import Meaning

_SUFFIXES = {"K": 1e3, "TYS": 1e3, "M": 1e6, "MLN": 1e6, "B": 1e9, "MLD": 1e9}
_ABBREVIATED = re.compile(rf"(.*\d) ?({'|'.join(_SUFFIXES)})\.?", re.IGNORECASE)
_ROUNDING = 1e-3  # by which a vendor's adjusted close may lie outside its own range


class Field(NamedTuple):
    """One of an instrument's columns. A table with a row for each field has its cells gathered."""

    meaning: Meaning
    label: str
    cells: int | Column


def read_bars(
    table: Table, close: Meaning, closes: Floats, fields: list[Field], levels: Bools
) -> dict[str, Floats]:
    """The figures that the fields give, by their names in Quotes. `levels` marks the rows of yields."""
    figures: dict[str, Floats] = {}
    quoted = ~np.isnan(closes)

    def keep(name: str, values: Floats, bad: Bools) -> None:
        if count := int((bad & quoted).sum()):
            table.notes.append(f"bad {'closes as traded' if name == 'traded' else name} left empty: {count}")
        if not (bad | np.isnan(values))[quoted].all():
            figures[name] = np.where(bad, np.nan, values)

    if volume := _best(fields, "volume", RAW_BAR, ADJUSTED_BAR):
        values, bad = read_leniently(table, volume.cells, abbreviated=True)
        keep("volumes", values * scale_in(volume.label), bad | (values < 0))
    if table.options.returns:
        return figures
    adjusted = close == ("close", ADJUSTED)
    if adjusted and (traded := _best(fields, "close", *range(ADJUSTED + 1, VALUE))):
        values, bad = read_leniently(table, traded.cells)
        keep("traded", values, bad | ((values <= 0) & ~levels))
    basis = figures.get("traded", closes)
    raw_first = "traded" in figures or not adjusted
    for role, side in (("high", 1), ("low", -1)):
        field = _best(fields, role, *((RAW_BAR, ADJUSTED_BAR) if raw_first else (ADJUSTED_BAR, RAW_BAR)))
        if field is None:
            continue
        values, bad = read_leniently(table, field.cells)
        values[(values == 0) & ~(levels & (np.abs(basis) < 0.5))] = np.nan  # a day with no trades
        if field.meaning.rank == ADJUSTED_BAR and "traded" in figures:
            values *= basis / np.where(np.abs(closes) < 1e-12, np.nan, closes)
        bad |= (side * (basis - values) > _ROUNDING * np.abs(basis)) | ((values < 0) & ~levels)
        keep(f"{role}s", values, bad)
        if bad[quoted].any() and (field.meaning.rank == RAW_BAR) != raw_first:
            table.note("the highs and lows are on another scale than the closes, and were left out")
            return {name: kept for name, kept in figures.items() if name not in ("highs", "lows")}
    return figures


def _best(fields: list[Field], role: str, *ranks: int) -> Field | None:
    found = (field for rank in ranks for field in fields if field.meaning == (role, rank))
    # A volume in money is a turnover.
    return next((f for f in found if role != "volume" or not quotation_in(f.label).currency), None)


def read_leniently(table: Table, cells: int | Column, *, abbreviated: bool = False) -> tuple[Floats, Bools]:
    """A column's numbers, and which of its cells are unreadable."""
    try:
        numbers = table.numbers(cells) if isinstance(cells, int) else table.parse(cells)
        return numbers.values, np.zeros(len(numbers.values), bool)
    except InputError:
        column = table.column(cells) if isinstance(cells, int) else cells
    texts, codes = factorize(column.cells)
    parts = [_ABBREVIATED.fullmatch(text) if abbreviated else None for text in texts]
    sizes = np.array([_SUFFIXES[part[2].upper()] if part else 1.0 for part in parts])
    digits = [part[1] if part else text for part, text in zip(parts, texts, strict=True)]
    values = _salvage(table, replace(column, cells=digits)) * sizes
    values = np.where(sizes > 1, np.round(values), values)
    return values[codes], (np.isnan(values) & ~np.array([is_missing(text) for text in texts]))[codes]


def _salvage(table: Table, column: Column) -> Floats:
    """Leave out text, and failing that also whatever has a doubtful decimal mark or a vast exponent."""

    allowed = {table.options.decimal} if table.options.decimal else {".", ","}

    def is_plain(cell: str) -> bool:
        sure = not re.search("[.,]", cell) or bool(marks_shown([cell]) & allowed)
        return sure and is_number(cell) and not re.search(r"(?i)e\+?\d{3}", cell)

    for usable in (is_number, is_plain):
        try:
            return table.parse(replace(column, cells=[c if usable(c) else "" for c in column.cells])).values
        except InputError:
            continue
    return np.full(len(column.cells), np.nan)
