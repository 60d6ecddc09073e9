"""The record of each run: who, with what, what it did and what went wrong."""

import json
import platform
import socket
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from sqlalchemy import Connection, Row, insert, select, update

from batch.store import tables as t
from batch.version import __version__

_NUMERIC_LIBRARIES = ("numpy", "scipy", "numba")


def mark_dead(connection: Connection, cause: str | None = None) -> None:
    """The caller holds the writer's lock, so any run still marked as running has died."""
    dead = update(t.run).where(t.run.c.status == "running")
    error = cause or "The process ended before the run did."
    connection.execute(dead.values(status="interrupted", error=error))


def start_run(connection: Connection, command: str, config: str) -> int:
    mark_dead(connection)
    environment = {
        "host": socket.gethostname(),
        "platform": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{name: version(name) for name in _NUMERIC_LIBRARIES},
    }
    row = {
        "command": command,
        "status": "running",
        "started_at": datetime.now(UTC),
        "version": __version__,
        "environment": json.dumps(environment),
        "config": config,
        **dict.fromkeys(t.RUN_COUNTS, 0),
    }
    return int(connection.execute(insert(t.run).values(row).returning(t.run.c.id)).scalar_one())


def add_counts(connection: Connection, run_id: int, counts: Counter[str]) -> None:
    """Called in the transaction that did the work, so the counts are right after a crash too."""
    if +counts:
        sums = {name: t.run.c[name] + int(count) for name, count in counts.items()}
        connection.execute(update(t.run).where(t.run.c.id == run_id).values(sums))


def add_problem(connection: Connection, run_id: int, severity: str, subject: str, message: str) -> None:
    connection.execute(
        insert(t.problem).values(run_id=run_id, severity=severity, subject=subject, message=message)
    )


def finish_run(
    connection: Connection, run_id: int, status: str, timings: Mapping[str, float], error: str | None = None
) -> None:
    connection.execute(
        update(t.run)
        .where(t.run.c.id == run_id)
        .values(status=status, finished_at=datetime.now(UTC), timings=json.dumps(timings), error=error)
    )


def run_counts(connection: Connection, run_id: int) -> dict[str, int]:
    query = select(*(t.run.c[name] for name in t.RUN_COUNTS)).where(t.run.c.id == run_id)
    return dict(zip(t.RUN_COUNTS, connection.execute(query).one(), strict=True))


def latest_runs(connection: Connection, limit: int, command: str | None = None) -> list[Row[Any]]:
    """Newest first. The times need `in_utc`."""
    query = select(t.run).order_by(t.run.c.id.desc()).limit(limit)
    return list(connection.execute(query.where(t.run.c.command == command) if command else query))


def run_problems(connection: Connection, run_id: int) -> list[Row[Any]]:
    return list(
        connection.execute(select(t.problem).where(t.problem.c.run_id == run_id).order_by(t.problem.c.id))
    )


def load_run(connection: Connection, run_id: int) -> Row[Any]:
    return connection.execute(select(t.run).where(t.run.c.id == run_id)).one()


def run_config(connection: Connection, run_id: int) -> dict[str, Any]:
    return dict(json.loads(load_run(connection, run_id).config))


def in_utc(moment: datetime) -> datetime:
    """SQLite gives times without a zone, and PostgreSQL in the connection's."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
