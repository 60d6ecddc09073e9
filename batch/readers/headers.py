"""Finds the header and the date column among titles, export details and rows of units."""

from dataclasses import dataclass

import numpy as np

from batch.readers.date_shapes import is_date
from batch.readers.grid import CellGrid, NoRowsError, NoTableError, quote
from batch.readers.numbers import is_missing, is_number
from batch.readers.table import describe, named_column
from batch.readers.words import Vocabulary, fold

_SEARCH_ROWS = 200
_SEARCH_CELLS = 400_000
_REACH = 10  # rows from a header to its first date


class NoDatesError(NoTableError):
    """No column holds dates."""


@dataclass(frozen=True)
class Head:
    labels: list[str]
    start: int  # the first row below the header
    date_index: int | None
    row: int | None  # None without a header


def find_dated_head(grid: CellGrid, vocabulary: Vocabulary, date_column: str | None) -> Head:
    rows = _TopRows(grid)
    head = _labelled_head(rows, vocabulary, date_column) or _unlabelled_head(rows, date_column)
    if head is None:
        raise _why_no_dates(rows, vocabulary, date_column)
    return head


def find_undated_head(grid: CellGrid, vocabulary: Vocabulary, *needs: set[str]) -> Head | None:
    """The first row that has a label for one of the roles in each of `needs`."""
    for index in _filled_top_rows(grid):
        labels = grid.row(index)
        roles = {vocabulary.role(label) for label in labels if any(map(str.isalpha, label))}
        if all(roles & wanted for wanted in needs):
            return Head(labels, index + 1, None, index)
    return None


def _filled_top_rows(grid: CellGrid) -> list[int]:
    rows = min(_SEARCH_ROWS, max(_SEARCH_CELLS // grid.cells.shape[1], _REACH))
    return np.flatnonzero(grid.cells[:rows].filled().any(axis=1)).tolist()


def dates_run_across(grid: CellGrid) -> bool:
    """Whether the top row is dates, with a row for each instrument below it."""
    for index in range(min(len(grid) - 1, _REACH)):
        cells = [cell for cell in grid.row(index)[:50] if cell]
        dates = sum(map(is_date, cells))
        if dates >= 3 and dates >= len(cells) - 2:
            return not any(map(is_date, grid.row(index + 1)[:50]))
    return False


class _TopRows:
    """The rows where a header can be, fetched only as far as the search goes."""

    def __init__(self, grid: CellGrid) -> None:
        self.grid = grid
        self.indices = _filled_top_rows(grid)
        self._rows: dict[int, list[str]] = {}

    def __getitem__(self, index: int) -> list[str]:
        if index not in self._rows:
            self._rows[index] = self.grid.row(index)
        return self._rows[index]

    def below(self, index: int, column: int) -> list[str]:
        stop = min(index + 1 + _REACH, len(self.grid))
        return [self[row][column] for row in range(index + 1, stop)]

    def filled_above(self, index: int) -> list[int]:
        return [row for row in range(index - 1, max(index - _REACH, 0) - 1, -1) if any(self[row])]


def _date_labels(labels: list[str], vocabulary: Vocabulary, date_column: str | None) -> list[int]:
    """Columns labelled as dates, best first. A column called "time" may hold the dates too."""
    if date_column is not None:
        index = named_column(labels, date_column)
        named = index is not None and labels[index] and not is_date(labels[index], labelled=True)
        return [index] if index is not None and named and sum(map(bool, labels)) > 1 else []
    meanings = [(vocabulary.meaning(label), index) for index, label in enumerate(labels)]
    return [index for meaning, index in sorted(meanings) if meaning.role in ("date", "time")]


def _labelled_head(rows: _TopRows, vocabulary: Vocabulary, date_column: str | None) -> Head | None:
    found = None
    for index in rows.indices:
        labels = rows[index]
        if any(map(is_date, labels)) or (found and is_date(labels[found[1]], labelled=True)):
            if found:
                break
            continue  # export details, such as "Date:,2024-01-31"
        for column in _date_labels(labels, vocabulary, date_column):
            if any(is_date(cell, labelled=True) for cell in rows.below(index, column)):
                if found is None or sum(map(bool, labels)) > sum(map(bool, rows[found[0]])):
                    found = (index, column)
                break
    if found is None:
        return None
    index, column = found
    labels = list(rows[index])
    if sum(map(bool, labels)) == 1 and (above := rows.filled_above(index)):
        # pandas writes the index's name on a row of its own, below the columns' names.
        names = list(rows[above[0]])
        names[column] = labels[column]
        return Head(names, index + 1, column, above[0])
    return Head(_with_second_line(labels, rows[index + 1], column, vocabulary), index + 1, column, index)


def _with_second_line(
    labels: list[str], below: list[str], date_index: int, vocabulary: Vocabulary
) -> list[str]:
    """Join labels such as "Kurs" over "otwarcia" and "zamknięcia", where the upper may span both."""
    if below[date_index] or any(map(is_number, below)):
        return labels
    joined, upper = [], ""
    for label, lower in zip(labels, below, strict=True):
        upper = label or upper
        whole = f"{upper} {lower}"
        meant = lower and vocabulary.role(whole) and (vocabulary.role(lower) or not vocabulary.role(upper))
        joined.append(whole if meant else label)
    return joined


def _unlabelled_head(rows: _TopRows, date_column: str | None) -> Head | None:
    if date_column is not None and not date_column.isdecimal():
        return None
    for index in rows.indices:
        cells = rows[index]
        for column, cell in enumerate(cells):
            if date_column is not None and column != int(date_column) - 1:
                continue
            if not is_date(cell, labelled=date_column is not None or (column == 0 and len(cell) == 13)):
                continue
            others = cells[:column] + cells[column + 1 :]
            later = [cell for cell in rows.below(index, column) if cell]
            has_values = any(map(is_number, others)) or (bool(later) and all(map(is_missing, others)))
            if has_values and (not later or is_date(later[0], labelled=True)):
                return _head_above(rows, index, column)
    return None


def _head_above(rows: _TopRows, first: int, date_index: int) -> Head:
    """The nearest row above the data that names its columns. A title fills too few cells for that."""
    values = [column for column, cell in enumerate(rows[first]) if cell and column != date_index]
    for index in rows.filled_above(first):
        labels = rows[index]
        named = sum(bool(labels[column]) for column in values)
        if fold(labels[date_index]) in (
            "currency",
            "waluta",
            "isin",
        ):  # details of each column, under its name
            continue
        if any(labels[1:]) and 2 * named >= len(values) and not labels[0].startswith("#"):
            if all(is_number(labels[column]) or not labels[column] for column in values) and values:
                return Head([""] * len(labels), index, date_index, None)  # data with a damaged date
            return Head(labels, index + 1, date_index, index)
    return Head([""] * len(rows[first]), first, date_index, None)


def _why_no_dates(rows: _TopRows, vocabulary: Vocabulary, date_column: str | None) -> NoTableError:
    place = rows.grid.place
    filled = [index for index in rows.indices if any(rows[index])]
    if not filled:
        return NoRowsError(f"{place}: is empty")
    for index in filled:
        for column in _date_labels(rows[index], vocabulary, date_column)[:1]:
            if index == filled[-1]:
                return NoRowsError(f"{place}: has a header but no rows of data")
            example = next(filter(None, rows.below(index, column)), "")
            return NoDatesError(
                f"{place}: the column {quote(rows[index][column])} holds {quote(example)}, not a day's date. "
                "Name the column of dates with --date-column"
            )
    start = describe(rows[filled[0]])
    if date_column is not None:
        return NoTableError(
            f"{place}: has no column {date_column!r} of dates (--date-column). It begins {start}"
        )
    return NoDatesError(f"{place}: has no column of dates. It begins {start}")
