"""What `status`, the alerts and the daemon read of the runs and the prices."""

import datetime as dt
from dataclasses import dataclass

from sqlalchemy import Connection, Select, func, select

from batch.store import tables as t
from batch.store.runs import in_utc


@dataclass(frozen=True)
class PastRun:
    run_id: int
    command: str
    status: str
    started_at: dt.datetime
    finished_at: dt.datetime | None
    error: str | None
    counts: dict[str, int]
    problems: dict[str, str]  # what failed, by subject

    @property
    def completed(self) -> bool:
        return self.status in ("ok", "partial")


def recent_runs(connection: Connection, limit: int, command: str | None = None) -> list[PastRun]:
    """Newest first."""
    query = select(t.run).order_by(t.run.c.id.desc()).limit(limit)
    return _load(connection, query.where(t.run.c.command == command) if command else query)


def runs_since_completed(connection: Connection) -> tuple[PastRun | None, list[PastRun]]:
    """The last `run` that reached its end, and every run of any command after it, oldest first."""
    r = t.run.c
    last = connection.scalar(
        select(func.max(r.id)).where(r.command == "run", r.status.in_(("ok", "partial")))
    )
    found = _load(connection, select(t.run).where(r.id >= (last or 0)).order_by(r.id))
    return (found[0], found[1:]) if last else (None, found)


def _load(connection: Connection, query: Select) -> list[PastRun]:
    rows, p = connection.execute(query).all(), t.problem.c
    problems: dict[int, dict[str, str]] = {row.id: {} for row in rows}
    failures = select(t.problem).where(p.run_id >= min(problems, default=0), p.severity == "error")
    for problem in connection.execute(failures.order_by(p.id)):
        problems.get(problem.run_id, {}).setdefault(problem.subject, problem.message)
    return [
        PastRun(
            row.id,
            row.command,
            row.status,
            in_utc(row.started_at),
            row.finished_at and in_utc(row.finished_at),
            row.error,
            {name: getattr(row, name) for name in t.RUN_COUNTS},
            problems[row.id],
        )
        for row in rows
    ]


def last_price_dates(connection: Connection) -> dict[int, dt.date | None]:
    """By instrument. An imported series has no prices, so its last P&L stands in."""
    i, p, o = t.instrument.c, t.price.c, t.outcome.c
    price = select(func.max(p.date)).where(p.instrument_id == i.id).scalar_subquery()
    outcome = select(func.max(o.date)).where(o.instrument_id == i.id, o.log_return.is_not(None))
    return dict(connection.execute(select(i.id, func.coalesce(price, outcome.scalar_subquery()))).all())
