"""Alembic's entry point. varwatch passes in an open connection; `alembic` by hand makes its own."""

import os

from alembic import context
from sqlalchemy import Connection

from batch.store.database import Database
from batch.store.tables import metadata


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, transactional_ddl=True)
    with context.begin_transaction():
        context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    migrate(given)
else:
    with Database(os.environ.get("VARWATCH_DATABASE_URL", "varwatch.db")).connect() as opened, opened.begin():
        migrate(opened)
