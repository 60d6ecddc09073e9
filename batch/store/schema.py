"""The schema's version, and its upgrade through Alembic."""

import logging
import sqlite3
from contextlib import closing

from sqlalchemy import Connection, inspect, text

from batch.errors import InputError
from batch.resources import resource_folder
from batch.store import chain, tables
from batch.store.database import Database, DatabaseError
from batch.store.tallies import Tallies, difference

log = logging.getLogger(__name__)

_PAGES_WORTH_RELEASING = 256

# Listed here so that a current database opens without importing Alembic. A test compares them.
REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007", "0008", "0009", "0010", "0011")


def current_revision(connection: Connection, database: Database) -> str | None:
    """None for an empty database. One that this version does not know is refused."""
    names = set(inspect(connection).get_table_names())
    revision = None
    if "alembic_version" in names:
        revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is None and (clashes := sorted(names & set(tables.metadata.tables))):
        raise InputError(
            f"The database {database} has a table '{clashes[0]}' that varwatch did not make. "
            "Give varwatch a database of its own with --db."
        )
    if revision is not None and revision not in REVISIONS:
        raise DatabaseError(
            f"The database {database} has schema {revision}, from a newer version of varwatch or another "
            f"program; this version knows up to {REVISIONS[-1]}. Nothing was changed. Upgrade varwatch."
        )
    return revision


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate inside the caller's transaction, so that a failure leaves the old schema."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(resource_folder("migrations")).replace("%", "%%"))
    # What the migrations change is a link of its own. So an edit by hand from before them still shows.
    before = _measure(connection)
    with chain.unrecorded(connection):
        command.upgrade(config, revision)
    chain.add_link(connection, difference(_measure(connection, current=revision == "head"), before))


def _measure(connection: Connection, *, current: bool = False) -> Tallies:
    if current:
        return chain.measure(connection, tables.metadata.tables.values())
    return chain.measure_as_found(connection) if inspect(connection).has_table(tables.chain_link.name) else {}


def release_free_pages(connection: Connection) -> None:
    """Shrink a SQLite file that a migration has left largely empty. Call it outside a transaction."""
    with closing(connection.connection.cursor()) as cursor:
        free, pages = (cursor.execute(f"PRAGMA {n}").fetchone()[0] for n in ("freelist_count", "page_count"))
        if free < max(pages // 4, _PAGES_WORTH_RELEASING):
            return
        log.info("Compacting the database")
        try:
            cursor.execute("VACUUM")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        except sqlite3.OperationalError as error:
            log.warning(
                "The database was upgraded but not compacted (%s). New rows will fill its gaps.", error
            )


def reuse_replaced_rows(connection: Connection) -> None:
    """Every night replaces the tracks and the newest backtests, and PostgreSQL keeps the old rows.

    Autovacuum would do, but a catch-up of many runs outpaces it. Call this outside a transaction.
    """
    if connection.dialect.name == "postgresql":
        names = ", ".join(table.name for table in (tables.track, tables.backtest, tables.outcome))
        connection.execution_options(isolation_level="AUTOCOMMIT")
        with connection.begin():
            connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED, TRUNCATE false) {names}")
        connection.execution_options(isolation_level=connection.default_isolation_level)


def refresh_statistics(connection: Connection) -> None:
    """Without statistics, both planners may scan the forecasts for a query that an index serves."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("PRAGMA analysis_limit = 20000")
        connection.exec_driver_sql("ANALYZE")
    else:
        wide = (tables.forecast_bundle.name, tables.fit_bundle.name)
        names = ", ".join(f'"{name}"' for name in tables.metadata.tables if name not in wide)
        connection.exec_driver_sql(f"ANALYZE {names}")
        # Each of their many columns is sorted, though only the keys matter, so a fifth of the usual sample.
        connection.exec_driver_sql("SET LOCAL default_statistics_target = 20")
        connection.exec_driver_sql(f"ANALYZE {', '.join(wide)}")
