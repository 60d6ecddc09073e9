"""A connection that tallies every row that it adds, changes or removes, and commits the tallies with them.

So a table is covered as soon as it is in `tables.metadata`, if it is written with SQLAlchemy's insert, update
and delete or through bulk.py. SQL as text and upserts are not tallied, and would show as edits by hand.
A row that goes is subtracted as it was found, so an edit by hand still shows after its row has gone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Delete,
    Engine,
    Insert,
    Table,
    Update,
    event,
    insert,
    select,
    type_coerce,
)
from sqlalchemy.types import NullType

from batch.store import tables as t
from batch.store.tallies import Columns, Tallies, tally_columns, tally_rows, to_json, total

# The chain's own tables, and the tracks, which only repeat the forecasts and are rewritten every night.
UNTALLIED = frozenset({t.chain_link.name, t.unsealed.name, t.track.name})
# An execution option. PostgreSQL's doubles take far longer to print and to parse than to send as they are.
IN_BINARY = {"in_binary": True}
_ROWS_WORTH_A_PASS = 200  # fewer wait for the commit, and are summed together
_ROWS_WORTH_A_TASK = 5_000
_MOST_TASKS = 6  # in flight, since each holds a copy of its rows

_Task = Callable[[], Tallies]  # waits for its result
Submit = Callable[..., _Task]  # starts a function, with its arguments, in another process


class _Waiting(NamedTuple):
    table: Table
    added: bool
    rows: Sequence[Sequence[Any]]


class TallyingConnection(Connection):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._written: list[Tallies | _Waiting | _Task] = []
        self._submit: Submit | None = None
        self._savepoints: list[int] = []
        self._paused = False
        event.listen(self, "begin", lambda *_: self._forget(0))
        event.listen(self, "savepoint", lambda *_: self._savepoints.append(len(self._written)))
        event.listen(self, "release_savepoint", lambda *_: self._savepoints.pop())
        event.listen(self, "rollback_savepoint", lambda *_: self._forget(self._savepoints.pop()))
        event.listen(self, "commit", lambda *_: self._save_tallies())

    def execute(self, statement: Any, parameters: Any = None, **options: Any) -> Any:
        if not (isinstance(statement, Insert | Update | Delete) and self.tallies(statement.table)):
            return super().execute(statement, parameters, **options)
        table: Any = statement.table
        returning = statement.returning(*_as_stored(table)).execution_options(**IN_BINARY)
        # The drivers return the rows of many sets of parameters only for a plain insert.
        at_once = not isinstance(parameters, list) or (
            isinstance(statement, Insert) and statement.select is None
        )
        result = None
        for values in [parameters] if at_once else parameters:
            if isinstance(statement, Update):
                before = select(table).with_for_update(key_share=True)
                before = before if statement.whereclause is None else before.where(statement.whereclause)
                self._note_rows(table, False, super().execute(before, values).all())
            result = super().execute(returning, values, **options).freeze()
            rows = [row[-len(table.c) :] for row in result.data]
            self._note_rows(table, not isinstance(statement, Delete), rows)
        return result and result()

    def scalar(self, statement: Any, parameters: Any = None, **options: Any) -> Any:
        return self.execute(statement, parameters, **options).scalar()

    def tallies(self, table: Any) -> bool:
        known = isinstance(table, Table) and table.metadata is t.metadata
        return known and table.name not in UNTALLIED and not self._paused

    def note(self, tallies: Tallies) -> None:
        self._written.append(tallies)

    def note_columns(self, table: Table, columns: Columns, count: int) -> None:
        if not self._submit or count < _ROWS_WORTH_A_TASK:
            self.note(_tally_named(table.name, columns, count))
            return
        if len(tasks := list(filter(callable, self._written))) >= _MOST_TASKS:
            tasks[-_MOST_TASKS]()
        self._written.append(self._submit(_tally_named, table.name, columns, count))

    @contextmanager
    def helped_by(self, submit: Submit | None) -> Iterator[None]:
        """Large inserts are tallied elsewhere while they are written. The commit waits for the tallies."""
        self._submit = submit
        try:
            yield
        finally:
            self._submit = None

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._paused = True
        try:
            yield
        finally:
            self._paused = False

    def uncommitted(self) -> Tallies:
        """What this transaction has written so far."""
        parts, waiting = [], defaultdict[tuple[Table, bool], list[Sequence[Any]]](list)
        for entry in self._written:
            if isinstance(entry, _Waiting):
                waiting[entry.table, entry.added] += entry.rows
            else:
                parts.append(entry() if callable(entry) else entry)
        return total([*parts, *(_tallied(_Waiting(*key, rows)) for key, rows in waiting.items())])

    def _note_rows(self, table: Table, added: bool, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            entry = _Waiting(table, added, rows)
            self._written.append(entry if len(rows) < _ROWS_WORTH_A_PASS else _tallied(entry))

    def _forget(self, kept: int) -> None:
        del self._written[kept:]

    def _save_tallies(self) -> None:
        """Each transaction adds a row of its own, so that several writers never wait for each other."""
        try:
            if tallies := self.uncommitted():
                self.execute(insert(t.unsealed), {"tallies": to_json(tallies)})
        except BaseException:
            if not self.invalidated:  # SQLAlchemy takes a commit that raises to have ended the transaction
                self.connection.rollback()
            raise


@cache
def _as_stored(table: Table) -> tuple[ColumnElement[Any], ...]:
    """Its columns as the driver gives them, which spares SQLAlchemy's work on each value."""
    return tuple(type_coerce(column, NullType) for column in table.c)


def _tallied(entry: _Waiting) -> Tallies:
    tally = tally_rows(entry.table, entry.rows)
    return {entry.table.name: tally if entry.added else -tally}


def _tally_named(name: str, columns: Columns, count: int) -> Tallies:
    return {name: tally_columns(t.metadata.tables[name], columns, count)}


def tallying(connection: Connection) -> TallyingConnection:
    """Every connection that `Database` makes is one."""
    assert isinstance(connection, TallyingConnection)
    return connection


def note_inserted(connection: Connection, table: Table, columns: Columns, count: int) -> None:
    """For rows that went straight to the driver."""
    if isinstance(connection, TallyingConnection) and connection.tallies(table):
        connection.note_columns(table, columns, count)


def is_completed_by_database(table: Table, columns: Mapping[str, Any]) -> bool:
    """Whether an id or a default is left out, so that the rows can be tallied only by reading them back."""
    return any(name not in columns and (c.primary_key or c.server_default) for name, c in table.c.items())
