"""Opening a database, and putting its errors in words that hold no password."""

import math
import os
import re
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from batch.errors import InputError, VarwatchError
from batch.store.tallying import IN_BINARY, TallyingConnection

__all__ = ["Connection", "Database", "DatabaseError", "is_database_error"]

_URL_HELP = "give a file's path, sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME"
_SHOWN_OPTIONS = ("host", "port", "dbname", "service", "sslmode")  # any other may be a misspelt password
_KEYWORD_PASSWORD = re.compile(r"password\s*=", re.IGNORECASE)


class DatabaseError(VarwatchError):
    """The database cannot be reached or written, so no further work is possible."""

    status_for_daemon = 69  # EX_UNAVAILABLE of sysexits.h


def parse_url(text: str) -> URL:
    """Accept a URL or a plain path to a SQLite file. Errors never repeat the text."""
    if "://" not in text:
        if not text.strip() or _KEYWORD_PASSWORD.search(text) or (":" in text and "@" in text):
            raise InputError(f"The database URL is not valid: {_URL_HELP}.")
        return _sqlite_url(text)
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(f"The database URL is not valid: {_URL_HELP}.") from None
    backend = url.drivername.partition("+")[0]
    if backend == "sqlite":
        if url.database in (None, "", ":memory:"):
            raise InputError(f"A SQLite database needs a file: {_URL_HELP}.")
        return _sqlite_url(str(url.database))
    if backend not in ("postgres", "postgresql"):
        raise InputError(f"Only SQLite and PostgreSQL are supported, not {backend}: {_URL_HELP}.")
    # An unescaped @ would push the rest of the password into the host's name, and so into messages.
    if "@" in (url.host or "") or "@" in (url.database or ""):
        raise InputError("The database URL has more than one '@'. Write an '@' in the password as %40.")
    return url.set(drivername="postgresql+psycopg")


def _sqlite_url(path: str) -> URL:
    return URL.create("sqlite", database=str(Path(path).expanduser().resolve()))


class Database:
    """A database's address. It holds no connection, so it can be handed to a worker process."""

    def __init__(self, url: str) -> None:
        self.url = parse_url(url)

    def __str__(self) -> str:
        if self.path:
            return str(self.path)
        shown = {name: value for name, value in self.url.query.items() if name in _SHOWN_OPTIONS}
        return self.url.set(drivername="postgresql", query=shown).render_as_string(hide_password=True)

    @property
    def path(self) -> Path | None:
        """The file, on SQLite."""
        return Path(str(self.url.database)) if self.url.drivername == "sqlite" else None

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A connection with no look at the schema. `reading` and `writing` in access.py add that."""
        try:
            with ExitStack() as last_to_close, TallyingConnection(_engine(self.url)) as connection:
                try:
                    yield connection
                finally:
                    if self.path:
                        _keep_log_files(self.path, last_to_close)
        except Exception as error:
            if is_database_error(error):
                raise DatabaseError(self.explain(error)) from None
            raise

    def explain(self, error: BaseException) -> str:
        cause = " ".join(str(getattr(error, "orig", None) or error).split())
        if self.path and _lacks_log_files(self.path):
            cause += (
                f". An account that cannot write in its folder needs {self.path.name}-wal and "
                f"{self.path.name}-shm beside it. Run 'varwatch status' as its owner to put them back."
            )
        return f"Cannot use the database {self}: {cause}"


@lru_cache(maxsize=8)
def _engine(url: URL) -> Engine:
    """An engine holds no connection here. It is kept for the statements that it has compiled."""
    if url.drivername != "sqlite":
        defaults = {"connect_timeout": "10", "keepalives_idle": "60", "client_encoding": "utf8"}
        engine = create_engine(url.set(query={**defaults, **url.query}), poolclass=NullPool)
        event.listen(engine, "before_cursor_execute", _choose_format, named=True)
        return engine
    engine = create_engine(url, poolclass=NullPool, connect_args={"timeout": 30})
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    return engine


def _choose_format(cursor: Any, context: Any, **_others: Any) -> None:
    if context and IN_BINARY.items() <= context.execution_options.items():
        cursor.format = cursor.format.BINARY


def is_database_error(error: BaseException) -> bool:
    """Bulk rows go straight to the driver, so its errors arrive unwrapped too."""
    return isinstance(error, DBAPIError | sqlite3.Error) or type(error).__module__.startswith("psycopg")


def _keep_log_files(path: Path, last_to_close: ExitStack) -> None:
    """SQLite deletes the -wal and -shm files with the last connection, unless that one is read-only.

    An account that cannot write in the folder cannot make them again, and cannot read without them.
    """
    with suppress(sqlite3.Error):
        keeper = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=1)
        last_to_close.enter_context(closing(keeper)).execute("PRAGMA schema_version").fetchall()


def _lacks_log_files(path: Path) -> bool:
    """Whether this account could read the database, if only it had them."""
    if os.access(path.parent, os.W_OK) or not os.access(path, os.R_OK):
        return False
    return not all(Path(f"{path}-{suffix}").exists() for suffix in ("wal", "shm"))


def _prepare_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    # The driver's own BEGIN leaves out DDL and reads, so the engine issues it instead.
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA cache_size = -65536")
    connection.execute("PRAGMA journal_size_limit = 67108864")
    # For bulk.py. A function written in Python would turn a Ctrl-C into a database error.
    connection.create_function("struct_pack", -1, struct.pack, deterministic=True)
    try:
        connection.execute("SELECT exp(0)")
    except sqlite3.OperationalError:  # a build without the math functions
        connection.create_function("exp", 1, lambda x: None if x is None else math.exp(x), deterministic=True)
