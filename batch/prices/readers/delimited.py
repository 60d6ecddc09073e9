"""Delimited text to a grid."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np
from numpy.dtypes import StringDType

from batch.arrays import Ints
from batch.errors import InputError
from batch.prices.readers import limits
from batch.prices.readers.date_shapes import is_date
from batch.prices.readers.grid import Cells, Grid, to_cells

# By precedence: a comma may be a decimal mark and a space part of a name, but the others are rarely either.
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_HINT = re.compile(r'"?sep=(.)"?[;,\t ]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_CHUNK_ROWS = 20_000  # bounds the number of Python strings alive at once
_END = "\ue000"


def split_text(text: str, place: str, file: str, notes: tuple[str, ...] = ()) -> Grid:
    limits.check_cells(text.count("\n"), 1, place, limits.MAX_CELLS // 4)
    lines = text.split("\n")
    ends_in_mid_line = bool(lines[-1].strip())
    if not ends_in_mid_line:
        lines.pop()
    hint = _HINT.fullmatch(lines[0]) if lines else None
    if hint:
        lines[0] = ""
    elif _is_one_spreadsheet_column(lines[:20]):
        lines = [next(csv.reader([line.rstrip(";")]), [""])[0] if line[:1] == '"' else line for line in lines]
    separator = hint[1] if hint else _find_separator(lines)
    if separator == "," and all(line.endswith(";") for line in lines[:20]):
        lines = [line.rstrip(";") for line in lines]
    if not separator.strip(" "):
        cells, numbers, widths = _split_on_spaces(lines, separator, place)
    elif '"' in text:
        cells, numbers, widths = _split_quoted(lines, separator, place)
    else:
        cells, numbers, widths = _split_plain(lines, separator, place)
    notes = (*notes, f"separator {separator!r}")
    return Grid(place, file, cells, numbers, widths, None, separator, ends_in_mid_line, notes=notes)


def _is_one_spreadsheet_column(lines: list[str]) -> bool:
    """Whether a spreadsheet opened a CSV without splitting it, and then saved each line in quotes."""
    wrapped = [line for line in lines if re.fullmatch(r'"(?:[^"]|"")*[,;](?:[^"]|"")*";*', line)]
    return len(wrapped) >= max(len(lines) - 1, 2)


def _find_separator(lines: list[str]) -> str:
    """The separator that sets a date apart on the most lines, or failing that splits the most lines."""
    ends = lines if len(lines) <= 30 else lines[:15] + lines[-15:]
    sample = [_QUOTED.sub(_mask, line[:2000]) for line in ends]
    present = [mark for mark in _SEPARATORS if any(mark in line for line in sample)] or [","]
    if len(present) == 1:
        return present[0]
    rows = {mark: [line.split(mark) for line in sample if mark in line.strip(" ")] for mark in present}
    dated = {mark: sum(any(is_date(cell.strip()) for cell in row) for row in rows[mark]) for mark in present}
    # A space also sets a date apart from its time, so it has to do clearly better than a real separator.
    if any(dated[mark] for mark in present if mark.strip(" ")):
        dated = {mark: count if mark.strip(" ") else count // 3 for mark, count in dated.items()}
    if any(dated.values()):
        return max(present, key=dated.__getitem__)
    return max(present, key=lambda mark: len(rows[mark]) / (1 if mark.strip(" ") else 3))


def _mask(quoted: re.Match[str]) -> str:
    return "2000-01-31" if is_date(quoted[0][1:-1].strip()) else "x"


def _split_plain(lines: list[str], separator: str, place: str) -> tuple[Cells, Ints, Ints]:
    widths = np.fromiter(map(str.count, lines, repeat(separator)), np.int64, len(lines)) + 1
    width = int(widths.max(initial=1))
    limits.check_cells(len(lines), width, place)
    for short in np.flatnonzero(widths < width).tolist():
        lines[short] += separator * (width - widths[short])
    cells = np.empty(len(lines) * width, StringDType())
    for start in range(0, len(lines), _CHUNK_ROWS):
        flat = separator.join(lines[start : start + _CHUNK_ROWS]).split(separator)
        cells[start * width : start * width + len(flat)] = flat
    return cells.reshape(len(lines), width), np.arange(1, len(lines) + 1), widths


def _split_on_spaces(lines: list[str], separator: str, place: str) -> tuple[Cells, Ints, Ints]:
    field = re.compile(r'"[^"]*"|[^ ]+' if separator == " " else r'"[^"]*"|[^ ]+(?: [^ ]+)*')
    joined = ["\0".join(cell.strip('"') for cell in field.findall(line)) for line in lines]
    return _split_plain(joined, "\0", place)


def _split_quoted(lines: list[str], separator: str, place: str) -> tuple[Cells, Ints, Ints]:
    numbers: list[int] = []
    widths: list[int] = []
    width = max(map(str.count, lines, repeat(separator))) + 1
    chunks: list[Cells] = []
    rows: list[list[str]] = []
    for number, row in _records(lines, separator, place):
        numbers.append(number)
        widths.append(len(row))
        rows.append(row)
        if len(rows) == _CHUNK_ROWS:
            limits.check_cells(len(numbers), width, place)
            chunks.append(to_cells(rows, max(widths[-_CHUNK_ROWS:])))
            rows = []
    width = max(widths)
    limits.check_cells(len(numbers), width, place)
    cells = np.zeros((len(numbers), width), StringDType())
    for index, chunk in enumerate([*chunks, to_cells(rows, width)]):
        cells[index * _CHUNK_ROWS : index * _CHUNK_ROWS + len(chunk), : chunk.shape[1]] = chunk
    return cells, np.array(numbers), np.array(widths)


def _records(lines: list[str], separator: str, place: str) -> Iterator[tuple[int, list[str]]]:
    """Rows with their first line's number. An open quote shows by swallowing the end mark."""
    source = chain((line + "\n" for line in lines), [_END])
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if number > len(lines):
                return
            if reader.line_num > len(lines):
                raise InputError(
                    f"{place}, line {number}: a quotation mark is never closed, "
                    "so the file is truncated or damaged"
                )
            if reader.line_num > number and _holds_rows(row, separator):
                raise InputError(
                    f"{place}, line {number}: a stray quotation mark joins several rows into one"
                )
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{place}, line {number}: a quotation mark is never closed, or a cell is huge"
        ) from None


def _holds_rows(row: list[str], separator: str) -> bool:
    later_lines = [line for cell in row for line in cell.split("\n")[1:] if separator in line]
    return any(is_date(part.strip()) for line in later_lines for part in line.split(separator))
