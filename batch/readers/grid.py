"""Cells as text in rows and columns: the one form that every kind of file is brought to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from batch.arrays import Ints
from batch.errors import InputError
from batch.readers.cells import END, Cells, join_row, pack
from batch.readers.typed_cells import STORED_NUMBER, TypedCells, as_text

_DIGITS_TO_NINES = str.maketrans("012345678", "9" * 9)


class NoTableError(InputError):
    """The grid holds something else than what is sought. Another sheet may yet hold that."""


class NoRowsError(NoTableError):
    """The grid is empty, or a header and no more."""


@dataclass(frozen=True)
class CellGrid:
    """A text file, a sheet or an HTML table. Short rows are padded with empty cells."""

    place: str  # names it in messages
    file: str  # the file or the archive's member
    cells: Cells | TypedCells
    lines: Ints  # the number by which a user finds each row
    widths: Ints  # the cells that each row had before padding
    sheet: str | None = None
    separator: str | None = None  # text files only
    ends_in_mid_line: bool = False
    from_nbp: bool = False
    block: int | None = None  # its number, where it is one of several tables side by side
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.cells)

    def row(self, index: int) -> list[str]:
        return self.cells[index].texts()

    def column(self, index: int, rows: Ints) -> "Column":
        return Column(self.cells[rows, index].texts(), rows, self)

    @property
    def row_prefix(self) -> str:
        return f"{self.place}, {'line' if self.separator else 'row'}"

    def at(self, row: int) -> str:
        return f"{self.row_prefix} {self.lines[row]}"

    def transposed(self) -> "CellGrid":
        height, width = self.cells.shape
        return replace(
            self,
            place=f"{self.place} (turned, so that its columns count as rows)",
            cells=self.cells.transposed(),
            lines=np.arange(1, width + 1),
            widths=np.full(width, height),
            separator=None,
            ends_in_mid_line=False,
            notes=(*self.notes, "dates run across the columns"),
        )


@dataclass(frozen=True)
class Column:
    """Trimmed cells, and the rows of the grid that they are from."""

    cells: list[str]
    rows: Ints
    grid: CellGrid

    def error(self, index: int | np.integer[Any], cause: str) -> InputError:
        return InputError(f"{self.grid.at(self.rows[index])}: {quote(self.cells[index])} {cause}")


def quote(cell: str) -> str:
    """A cell as a message shows it: short, and with control characters spelled out."""
    if cell.endswith(STORED_NUMBER) and cell[:-2].lstrip("-").replace(".", "").isdigit():
        cell = cell[:-2]
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


def shape_of(cell: str) -> str:
    return cell.translate(_DIGITS_TO_NINES)


def factorize(cells: list[str]) -> tuple[list[str], Ints]:
    """The distinct cells in order of appearance, and each cell's position among them."""
    distinct = list(dict.fromkeys(cells))
    if len(distinct) == 1:
        return distinct, np.zeros(len(cells), np.int64)
    if len(distinct) == len(cells):
        return distinct, np.arange(len(cells))
    codes = {cell: code for code, cell in enumerate(distinct)}
    return distinct, np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells))


def shapes_of(cells: list[str]) -> tuple[list[str], Ints]:
    """Factorize cells with every digit as 9. A column has few shapes, and each is parsed only once."""
    if not cells:
        return factorize(cells)
    joined, first = shape_of(END.join(cells)), shape_of(cells[0])
    if len(joined) + 1 == len(cells) * (len(first) + 1) and joined + END == (first + END) * len(cells):
        return [first], np.zeros(len(cells), np.int64)
    return factorize(joined.split(END))


def grid_of_values(values: Iterable[Iterable[object]], place: str, file: str, **details: Any) -> CellGrid:
    """A grid from the typed cells of a web page or JSON."""
    rows = [[as_text(value) for value in row] or [""] for row in values]
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    cells = pack(b"".join(map(join_row, rows)), widths, place)
    lines = np.arange(1, len(rows) + 1)
    return CellGrid(place, file, cells, lines, np.full(len(rows), widths.max(initial=1)), **details)
