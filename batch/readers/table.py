"""A grid's table: its header, its rows of data, and its columns by meaning."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from batch.arrays import Dates, Ints
from batch.errors import InputError
from batch.readers.date_shapes import is_date
from batch.readers.dates import Stamps
from batch.readers.grid import CellGrid, Column, quote
from batch.readers.numbers import Numbers, is_missing, is_number, marks_shown, parse_numbers, stored_numbers
from batch.readers.options import ReadOptions
from batch.readers.words import Vocabulary, fold

_SAMPLE_ROWS = 200
_FOOTER_ROWS = 5


@dataclass
class Table:
    grid: CellGrid
    vocabulary: Vocabulary
    options: ReadOptions
    header: list[str]  # all empty where the table has none
    header_width: int  # before padding
    rows: Ints  # the grid's rows that hold data
    context: list[list[str]] = field(default_factory=list)  # other rows above the data, nearest first
    date_index: int | None = None
    stamps: Stamps = field(default_factory=lambda: Stamps.of_days(np.empty(0, "datetime64[D]")))
    notes: list[str] = field(default_factory=list)

    @property
    def dates(self) -> Dates:
        return self.stamps.dates

    def note(self, text: str | None) -> None:
        if text and text not in self.notes:
            self.notes.append(text)

    @cached_property
    def roles(self) -> list[str]:
        roles = [self.vocabulary.role(label) for label in self.header]
        if self.date_index is not None:
            roles[self.date_index] = "date"
        return roles

    @cached_property
    def titles(self) -> list[str]:
        """The lines of text above and below the table."""
        below = range(self.rows[-1] + 1, min(self.rows[-1] + 1 + _FOOTER_ROWS, len(self.grid)))
        rows = [list(filter(None, row)) for row in (*self.context, *map(self.grid.row, below))]
        # A sentence may hold the separator, but a row of labels or of units has no spaces in its first cell.
        return [
            " ".join(row)[:200]
            for row in rows
            if row and " " in row[0] and len(row) <= (2 if self.grid.separator else 1)
        ]

    @cached_property
    def stated_name(self) -> str | None:
        """The instrument in a line above the table, such as Bloomberg's "Security, PKO PW Equity"."""
        rows = (list(filter(None, row)) for row in self.context)
        return next((r[1] for r in rows if len(r) == 2 and self.vocabulary.role(r[0]) == "symbol"), None)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.grid.place}: {cause}")

    def label(self, index: int) -> str:
        return quote(self.header[index]) if self.header[index] else f"column {index + 1}"

    def describe_columns(self) -> str:
        return describe(self.header)

    def best(self, role: str) -> list[int]:
        """The columns with any value that have the role at its best rank."""
        ranks = {
            index: self.vocabulary.meaning(self.header[index]).rank
            for index, found in enumerate(self.roles)
            if found == role and not self.is_blank(index)
        }
        return [index for index, rank in ranks.items() if rank == min(ranks.values())]

    def find(self, role: str, remedy: str = "Remove or rename one") -> int | None:
        """The one column with the role. Two that differ are an error."""
        candidates = self.best(role)
        if not candidates:
            return None
        first, *others = candidates
        for other in others:
            if self.column(other).cells != self.column(first).cells:
                raise self.error(
                    f"both {self.label(first)} and {self.label(other)} may be the {role}. {remedy}"
                )
        return first

    def column(self, index: int) -> Column:
        return self.grid.column(index, self.rows)

    def sample(self, index: int) -> list[str]:
        """Some of a column's filled cells, from all along it."""
        cells = self.grid.column(index, self.rows[:: len(self.rows) // 20 + 1]).cells
        if filled := [cell for cell in cells if not is_missing(cell)]:
            return filled
        return [cell for cell in dict.fromkeys(self.column(index).cells) if not is_missing(cell)][
            :_SAMPLE_ROWS
        ]

    def is_blank(self, index: int) -> bool:
        if self.roles[index] == "symbol":  # where NA is a name
            return not (self.grid.row(self.rows[0])[index] or any(self.column(index).cells))
        first = self.grid.column(index, self.rows[:1]).cells
        return all(map(is_missing, first)) and not self.sample(index)

    def is_numeric(self, index: int) -> bool:
        return any(map(is_number, self.sample(index)))

    def numbers(self, index: int) -> Numbers:
        return stored_numbers(self.grid.cells[self.rows, index].numbers()) or self.parse(self.column(index))

    def parse(self, column: Column) -> Numbers:
        numbers = parse_numbers(column, self.options.decimal, lambda: set(self._marks))
        if numbers.decimal_comma:
            self.note("decimal comma")
        return numbers

    @cached_property
    def _marks(self) -> set[str]:
        rows = map(self.grid.row, self.rows[:: len(self.rows) // _SAMPLE_ROWS + 1])
        return marks_shown(
            cell
            for row in rows
            for role, cell in zip(self.roles, row, strict=True)
            if role not in ("date", "time", "symbol") and not is_date(cell)
        )


def describe(labels: list[str]) -> str:
    named = [quote(label) for label in labels if label]
    return ", ".join(named[:12]) + (", ..." if len(named) > 12 else "")


def named_column(header: list[str], wanted: str) -> int | None:
    """The column that a flag names, by its label or by its number from 1."""
    for same in (str.strip, fold):
        for index, label in enumerate(header):
            if same(label) == same(wanted) != "":
                return index
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(header) else None
