"""The two ways into the store: a consistent snapshot to read, or the connection that may write."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from batch.errors import InputError
from batch.store import chain, schema
from batch.store.database import Database, DatabaseError
from batch.store.lock import writer_lock


@contextmanager
def reading(database: Database) -> Iterator[Connection]:
    """A snapshot of a database that has data, and is up to date."""
    require_data(database)
    with snapshot(database) as connection:
        yield connection


@contextmanager
def snapshot(database: Database) -> Iterator[Connection]:
    """One transaction that sees a single moment, however long it lasts. It blocks no writer.

    It takes the schema on trust, so it is for use within a run.
    """
    with database.connect() as connection:
        if not database.path:
            connection.execution_options(isolation_level="REPEATABLE READ")
        with connection.begin():
            yield connection


def has_data(database: Database) -> bool:
    return _revision(database) is not None


def _revision(database: Database) -> str | None:
    if database.path and not database.path.exists():
        return None
    with database.connect() as connection:
        return schema.current_revision(connection, database)


def require_data(database: Database) -> None:
    """Refuse a database that no run has filled, and bring an older one up to date."""
    if (revision := _revision(database)) is None:
        raise InputError(
            f"There is no varwatch data in {database}. Start with 'varwatch run PATH', or name another "
            "database with --db."
        )
    if revision != schema.REVISIONS[-1]:
        with writing(database):
            pass


@contextmanager
def writing(database: Database) -> Iterator[Connection]:
    """Take the writer's lock and migrate. The caller wraps each unit of work in `connection.begin()`."""
    if database.path and not database.path.parent.is_dir():
        raise DatabaseError(f"Cannot use the database {database}: its folder does not exist.")
    with database.connect() as connection, writer_lock(connection, database):
        with connection.begin():
            revision = schema.current_revision(connection, database)
        if database.path:
            # Write-ahead logging lets analysts read during a run. It cannot be set in a transaction.
            cursor = connection.connection.cursor()
            cursor.execute("PRAGMA journal_mode = WAL")
            cursor.execute("PRAGMA wal_autocheckpoint = 10000")
            cursor.close()
        if revision != schema.REVISIONS[-1]:
            with connection.begin():
                schema.upgrade(connection)
            if database.path:
                schema.release_free_pages(connection)
        if database.path:
            # Each statement's undo log would otherwise go to a file. A migration's may not fit in memory.
            connection.connection.cursor().execute("PRAGMA temp_store = MEMORY").close()
        try:
            seal(connection)  # what a writer that failed or was killed has left
            yield connection
            connection.rollback()  # whatever the caller has left open, as closing would
            seal(connection)
        finally:
            if database.path:
                _empty_log(connection)


def seal(connection: Connection) -> None:
    """Make a link of the chain from what has been committed. Call it outside a transaction."""
    with connection.begin():
        chain.seal(connection)


def _empty_log(connection: Connection) -> None:
    """The -wal file outlives the connection, so its changes are moved into the database here.

    A reader is not waited for. What it still needs stays in the log, for the next writer to move.
    """
    with suppress(sqlite3.Error, SQLAlchemyError), closing(connection.connection.cursor()) as cursor:
        cursor.execute("PRAGMA busy_timeout = 0")
        cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
