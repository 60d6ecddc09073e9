"""Workbooks (xls, xlsx, xlsb, ods) to grids."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from batch.errors import InputError
from batch.readers import limits
from batch.readers.delimited import split_text
from batch.readers.grid import CellGrid, grid_of_values, quote
from batch.readers.typed_cells import TypedCells

_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'[<:]c [^>]*?r="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(data: bytes, place: str, file: str, sheet: str | None) -> Iterator[CellGrid]:
    """A grid for the sheet asked for, or else for each visible sheet."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [entry for entry in book.sheets_metadata if entry.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [entry.name for entry in sheets]
        visible = [entry.name for entry in sheets if entry.visible == calamine.SheetVisibleEnum.Visible]
        for name in visible if sheet is None else [choose_sheet(names, sheet, place)]:
            where = f"{place}, sheet {quote(name)}" if len(names) > 1 else place
            yield _sheet_grid(book.get_sheet_by_name(name), where, file)
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust code is not an Exception
        if isinstance(error, calamine.PasswordError):
            raise InputError(f"{place}: the workbook has a password. Save a copy without one") from None
        raise InputError(
            f"{place}: the workbook is truncated or damaged ({error}). Download or save it again"
        ) from None


def choose_sheet(names: list[str], wanted: str, place: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{place}: has no sheet {wanted!r}. --sheet can be {', '.join(map(quote, names))}")


def check_extent(archive: zipfile.ZipFile, place: str) -> None:
    """Refuse an xlsx with a far-off cell: calamine would allocate the whole rectangle and abort."""
    for member in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            continue
        xml = archive.read(member)
        stated = _DIMENSION.search(xml, 0, 4096)
        if stated and _column_number(stated[1]) * int(stated[2]) <= limits.MAX_SHEET_CELLS:
            continue
        # The stated extent includes cells that are only formatted, and those cost nothing.
        filled = _FILLED_CELL.findall(xml)
        rows = max((int(row) for _, row in filled), default=0)
        columns = max(map(_column_number, {letters for letters, _ in filled}), default=0)
        limits.check_cells(rows, columns, place, limits.MAX_SHEET_CELLS)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _sheet_grid(sheet: Any, place: str, file: str) -> CellGrid:
    if sheet.start is None:
        return grid_of_values([], place, file, sheet=sheet.name)
    top, left = sheet.start
    rows = sheet.to_python()
    if sheet.width == 1:  # a CSV that was opened without being split into columns
        text = "\n" * top + "".join(f"{row[0]}\n" for row in rows).replace("\0", "\ufffd")
        return replace(split_text(text, place, file), sheet=sheet.name)
    # A date or symbol merged down over several rows belongs to each of them.
    for (first, column), (last, last_column) in getattr(sheet, "merged_cell_ranges", None) or ():
        if column == last_column and first >= top and 0 <= column - left < sheet.width:
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
    cells, lines = TypedCells.of(rows, place), np.arange(top + 1, top + len(rows) + 1)
    widths, notes = np.full(len(rows), cells.shape[1]), (f"sheet {quote(sheet.name)}",)
    return CellGrid(place, file, cells, lines, widths, sheet.name, notes=notes)
