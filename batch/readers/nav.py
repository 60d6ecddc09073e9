"""A file of a fund's net asset values, by date."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from batch.domain.money import CURRENCIES
from batch.portfolios.rows import NAV_ROW, Rows
from batch.readers.body import dated_tables
from batch.readers.grid import CellGrid, NoTableError, factorize
from batch.readers.headers import find_undated_head
from batch.readers.options import DEFAULTS, ReadOptions
from batch.readers.position_words import NAV_WORDS, PER_UNIT
from batch.readers.positions import portfolio_names
from batch.readers.scales import scale_in, scale_in_title
from batch.readers.single import InputFile, only_one, read_tables
from batch.readers.table import Table
from batch.readers.words import fold


@dataclass(frozen=True)
class NavFile(InputFile):
    """A file that names no portfolio has the one key None."""

    portfolios: dict[str | None, Rows]
    currencies: dict[str | None, set[str]]  # those that the file gives for each


def read_nav(path: Path | str, options: ReadOptions = DEFAULTS) -> NavFile:
    """Read `date,nav`, with an optional portfolio and currency. A value per unit is refused."""
    file, contents = read_tables(path, options, lambda grid: _tables(grid, options), _values)
    return NavFile(*file, *only_one(contents, path))


def _tables(grid: CellGrid, options: ReadOptions) -> Iterator[Table]:
    if find_undated_head(grid, NAV_WORDS, {"date"}, {"nav"}) is None:
        raise NoTableError(
            f"{grid.place}: a NAV file needs the columns date and nav, which is the net asset value of the "
            "whole fund and not of one unit"
        )
    yield from dated_tables(grid, NAV_WORDS, options, may_end_empty=True)


def _values(table: Table) -> tuple[dict[str | None, Rows], dict[str | None, set[str]]]:
    for index, label in enumerate(table.header):
        if table.roles[index] == "nav" and PER_UNIT.search(fold(label)):
            table.roles[index] = ""
    if (column := table.find("nav")) is None:
        raise table.error("has no net asset value of the whole fund. A value per unit will not do")
    numbers, label = table.numbers(column), table.header[column]
    if (wrong := (numbers.values <= 0) | numbers.percent).any():
        raise table.column(column).error(np.argmax(wrong), "is no net asset value: it must be money, above 0")
    if (scale := max([scale_in(label), *map(scale_in_title, table.titles)])) != 1:
        table.note(f"{table.label(column)} is multiplied by {scale:,.0f}")
    rows = np.empty(len(table.rows), NAV_ROW)
    rows["date"], rows["nav"] = table.dates, numbers.values * scale
    stated = table.find("currency")
    codes = np.array(table.column(stated).cells if stated is not None else [""] * len(rows))
    signs = np.array(numbers.signs or [""] * len(rows))
    names, owners = factorize(portfolio_names(table))
    values: dict[str | None, Rows] = {}
    currencies: dict[str | None, set[str]] = {}
    for number, name in enumerate(names):
        own = np.flatnonzero((owners == number) & np.isfinite(rows["nav"]))
        own = own[np.argsort(rows["date"][own], kind="stable")]
        repeated = np.diff(rows["date"][own]).astype(int) == 0
        if len(clashes := own[1:][repeated & (np.diff(rows["nav"][own]) != 0)]):
            raise table.column(column).error(clashes[0], f"is a second NAV for {rows['date'][clashes[0]]}")
        if len(own):
            values[name or None] = rows[own[np.r_[True, ~repeated]]]
            said = fold(" ".join([label, *set(codes[own]), *set(signs[own])])).upper().split()
            currencies[name or None] = {"PLN" if word == "ZL" else word for word in said} & CURRENCIES
    return values, currencies
