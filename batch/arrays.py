"""Names for the array types that cross package borders."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]  # always datetime64[D]


def same(a: NDArray[Any], b: NDArray[Any]) -> Bools:
    """Exact equality, with NaN equal to NaN."""
    return (a == b) | (np.isnan(a) & np.isnan(b))


def alike(a: NDArray[Any], b: NDArray[Any]) -> Bools:
    """Equality but for rounding, since two processors' exp and log can differ in the last bit.

    A return is a difference of numbers near 1, so its error does not shrink with its size.
    """
    return same(a, b) | (np.abs(np.subtract(a, b, dtype=float)) <= 1e-14 + 1e-12 * np.abs(a, dtype=float))


def locate(keys: NDArray[Any], wanted: NDArray[Any]) -> tuple[Ints, Bools]:
    """Where each wanted value is in the sorted `keys`, and whether it is there. An index may be len(keys)."""
    index = np.searchsorted(keys, wanted)
    found = keys.take(index, mode="clip") == wanted if len(keys) else np.zeros(np.shape(wanted), bool)
    return index, found


def day_number(date: dt.date) -> int:
    """Days since 1970, which is how the store keeps a day."""
    return int(np.datetime64(date).astype(np.int64))


def reindexed(values: NDArray[Any], dates: Dates | Ints, wanted: Dates | Ints) -> NDArray[Any]:
    """The values of the sorted `dates` on the `wanted` ones. Any other day gets NaN, or False among flags."""
    padded = np.append(values, False if values.dtype == bool else np.nan)
    rows, found = locate(dates, wanted)
    return padded[np.where(found, rows, -1)]


def as_slice(index: Ints) -> Ints | slice:
    """The same places as an ascending index. A slice copies many times faster, if they have no gap."""
    unbroken = len(index) and index[-1] - index[0] == len(index) - 1
    return slice(int(index[0]), int(index[-1]) + 1) if unbroken else index


def block_of(rows: Ints, columns: Ints) -> tuple[Ints, Ints | slice]:
    """Index a matrix at each of these rows in each of these ascending columns, as `np.ix_` does."""
    run = as_slice(columns)
    return (rows, run) if isinstance(run, slice) else (rows[:, None], columns)


def ranges(starts: Ints, stops: Ints) -> Ints:
    """The numbers from each start up to its stop, end to end."""
    sizes = stops - starts
    return np.repeat(stops - sizes.cumsum(), sizes) + np.arange(sizes.sum())


def joined(parts: Sequence[NDArray[np.void]]) -> NDArray[np.void]:
    """Records end to end, read-only. Many times faster than np.concatenate, which compares their fields."""
    return np.frombuffer(b"".join([part.tobytes() for part in parts]), parts[0].dtype)


def prepended(first: float, values: NDArray[Any]) -> NDArray[Any]:
    """The same as `np.r_[first, values]`, in a fraction of the time."""
    return np.concatenate([[first], values])
