"""New rows of many instruments, gathered so that a table takes them in one statement."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Table

from batch.store.bulk import insert_columns, insert_numbers

_MOST_ROWS = 50_000


class PendingRows:
    """No query sees them until they are saved."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._parts: dict[Table, list[Mapping[str, NDArray[Any]]]] = defaultdict(list)
        self._count = 0

    def add(self, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
        """Each part of one table has the same columns. NaN stands for NULL."""
        if count := len(next(iter(columns.values()))):
            self._parts[table].append(columns)
            self._count += count
        if self._count >= _MOST_ROWS:
            self.save()

    def save(self) -> None:
        for table, parts in self._parts.items():
            columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            numeric = all(values.dtype.kind in "if" for values in columns.values())
            (insert_numbers if numeric else insert_columns)(self._connection, table, columns)
        self._parts.clear()
        self._count = 0


@contextmanager
def pending_rows(connection: Connection, shared: PendingRows | None = None) -> Iterator[PendingRows]:
    """The rows are saved at the end, unless they join `shared` ones, which their owner saves."""
    yield (pending := shared or PendingRows(connection))
    if shared is None:
        pending.save()
