"""APScheduler keeps the time. Its jobs only ring, and the daemon's main thread does the work."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from batch.config import Settings
from batch.pipeline.status import next_retry, next_run


class Timetable(BaseTrigger):
    def __init__(self, next_after: Callable[[dt.datetime], dt.datetime | None]) -> None:
        self._next_after = next_after

    def get_next_fire_time(
        self, previous_fire_time: dt.datetime | None, now: dt.datetime
    ) -> dt.datetime | None:
        return self._next_after(previous_fire_time or now)


@contextmanager
def timers(settings: Settings) -> Iterator[SimpleQueue[str]]:
    """A queue that receives `night`, `retry` and `alerts` when each is due."""
    rings: SimpleQueue[str] = SimpleQueue()
    # However late the machine wakes, a firing counts, and several overdue ones count once.
    defaults = {"misfire_grace_time": None, "coalesce": True}
    scheduler = BackgroundScheduler(timezone=dt.UTC, job_defaults=defaults)
    scheduler.add_job(rings.put, Timetable(partial(next_run, settings)), ["night"])
    if settings.schedule.retry:
        scheduler.add_job(rings.put, Timetable(partial(next_retry, settings)), ["retry"])
    # This one also makes the scheduler look at the clock after the machine was suspended.
    scheduler.add_job(rings.put, "interval", ["alerts"], seconds=settings.alerts.retry_seconds)
    scheduler.start()
    try:
        yield rings
    finally:
        scheduler.shutdown(wait=False)
