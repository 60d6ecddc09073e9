"""Reads files of prices in their order, on the workers if there are many."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from batch.pipeline.workers import Workers
from batch.prices.delivery import Delivery
from batch.readers import ReadOptions, is_actions_file, read_file

_MANY_FILES = 16
# Several tasks are in flight for each worker, so larger files are read one at a time, to bound the memory.
_MOST_BYTES_PER_FILE = 2**21
_BYTES_PER_TASK, _FILES_PER_TASK = 2**20, 8

Content = Delivery | Exception | None  # the quotes, why there are none, or None for corporate actions


def is_worth_sharing(paths: Sequence[Path]) -> bool:
    return len(paths) >= _MANY_FILES and max(map(_size, paths)) <= _MOST_BYTES_PER_FILE


def read_in_turn(
    paths: Sequence[Path], options: ReadOptions, workers: Workers
) -> Iterator[tuple[Path, Content]]:
    step = min(_BYTES_PER_TASK // max([1, *map(_size, paths)]), _FILES_PER_TASK) or 1
    tasks = (paths[start : start + step] for start in range(0, len(paths), step))
    return zip(paths, chain.from_iterable(workers.map(partial(_read_all, options), tasks)), strict=True)


def _read_all(options: ReadOptions, paths: Sequence[Path]) -> list[Content]:
    return [_read(path, options) for path in paths]


def _read(path: Path, options: ReadOptions) -> Content:
    try:
        return None if is_actions_file(path) else read_file(path, options)
    except Exception as error:  # it is reported in its turn, and stops no other file
        return error


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0  # the reader will say why
