"""A sheet's cells, kept as the workbook typed them. Text is made only of those that are asked for."""

import datetime
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batch.arrays import Bools, Floats
from batch.readers import limits

# Ends a number that was stored as a number. "1.234e0" cannot be taken for 1,234, as the text "1.234" can.
STORED_NUMBER = "e0"


@dataclass(frozen=True)
class TypedCells:
    """It answers as `Cells` does."""

    values: NDArray[np.object_]  # an empty cell is ""

    @classmethod
    def of(cls, rows: list[list[object]], place: str) -> "TypedCells":
        """The rows are of one length."""
        height, width = len(rows), len(rows[0])
        limits.check_cells(height, width, place)
        return cls(np.fromiter(chain.from_iterable(rows), object, height * width).reshape(height, width))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, key: Any) -> "TypedCells":
        return TypedCells(self.values[key])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def transposed(self) -> "TypedCells":
        return TypedCells(self.values.T)

    def filled(self) -> Bools:
        return np.not_equal(self.values, np.array("", object))

    def numbers(self) -> Floats | None:
        """One column's values, if all of them were stored as numbers."""
        return (
            self.values.astype(float) + 0.0 if set(map(type, self.values.tolist())) <= {float, int} else None
        )

    def texts(self) -> list[str]:
        """One row's or one column's cells, trimmed."""
        values = self.values.tolist()
        kinds = set(map(type, values))
        if kinds == {float}:
            return list(map(_number_text, values))
        is_text = kinds == {str} and "\0" not in "".join(values)
        return list(map(str.strip, values if is_text else map(as_text, values)))


@lru_cache(maxsize=2**16)  # prices repeat, and writing out a double is slow
def _number_text(value: float) -> str:
    text = repr(value + 0.0)
    if text.endswith(".0"):
        return text[:-2]
    return text + STORED_NUMBER if "." in text and "e" not in text else text


def as_text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("\0", "\ufffd")
    if isinstance(value, float):
        return _number_text(float(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)
