"""A rectangle of text cells, kept as offsets into one buffer.

Most columns of a price file are never looked at. Making a Python string of each cell would take most of
the time and memory, so strings are made only for the row or column that is asked for.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batch.arrays import Bools, Ints
from batch.readers import limits

END = "\0"  # ends each cell in the buffer
_CHUNK = 100_000
_FEW = 64


@dataclass(frozen=True)
class Cells:
    buffer: bytes  # UTF-8
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, key: Any) -> "Cells":
        return Cells(self.buffer, self.starts[key], self.ends[key])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.starts.shape

    def transposed(self) -> "Cells":
        return Cells(self.buffer, self.starts.T, self.ends.T)

    def filled(self) -> Bools:
        return self.ends > self.starts

    def numbers(self) -> None:
        """Text has to be parsed."""

    def texts(self) -> list[str]:
        """One row's or one column's cells, trimmed."""
        if len(self) <= _FEW:
            spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
            return [self.buffer[start:end].decode().strip() for start, end in spans]
        texts: list[str] = []
        for first in range(0, len(self), _CHUNK):
            texts += self[first : first + _CHUNK]._gather()
        return texts

    def _gather(self) -> list[str]:
        sizes = self.ends - self.starts + 1
        offsets = np.cumsum(sizes)
        positions = np.repeat(self.starts - (offsets - sizes), sizes) + np.arange(offsets[-1])
        joined = np.frombuffer(self.buffer, np.uint8)[positions].tobytes().decode()
        texts = joined[:-1].split(END)
        if joined.isascii() and not any(space in joined for space in " \t\n\r"):
            return texts
        return list(map(str.strip, texts))


def join_row(row: list[str]) -> bytes:
    return (END.join(row) + END).encode(errors="replace")


def pack(buffer: bytes, widths: Ints, place: str) -> Cells:
    """Cells from a buffer that holds rows of these widths. Short rows are padded with empty cells."""
    height, width = len(widths), int(widths.max(initial=1))
    limits.check_cells(height, width, place)
    ends = positions_of(buffer, END)
    starts = np.zeros_like(ends)
    starts[1:] = ends[:-1] + 1
    if len(ends) == height * width:
        return Cells(buffer, starts.reshape(height, width), ends.reshape(height, width))
    present = np.arange(width) < widths[:, None]
    padded = np.full((2, height, width), ends[0])
    padded[0][present], padded[1][present] = starts, ends
    return Cells(buffer, padded[0], padded[1])


def positions_of(buffer: bytes, character: str) -> NDArray[np.int32]:
    return np.flatnonzero(np.frombuffer(buffer, np.uint8) == ord(character)).astype(np.int32)
