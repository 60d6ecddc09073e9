"""Hands jobs to the workers, in tasks that are worth their overhead."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from batch.forecasting.compute import Computed, Job, ReturnWindows, WindowSource, compute
from batch.forecasting.pooling import Work, compute_together
from batch.pipeline.workers import Workers

_WINDOWS_PER_TASK = 500  # smaller jobs travel together
_TASKS_PER_WORKER = 4
_INSTRUMENTS_PER_POOL = 10
_CELLS_PER_POOL = 8_000_000  # a plan that waits holds about ten bytes for each series and day
_POOLS_IN_FLIGHT = 2


@dataclass(frozen=True)
class Pending:
    """One instrument's jobs, under way."""

    wait: Callable[[], list[Computed]]
    load: float  # its part of all that may be in flight at once, which bounds the memory


class Tasks:
    """An instrument with much to compute gets tasks of its own, and those with little share one."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._pool = _Pool(workers)

    def start(self, source: WindowSource, jobs: list[Job], cells: int) -> Pending:
        """`cells` is the size of the instrument's plan."""
        if not isinstance(source, ReturnWindows) or _windows(jobs) >= _WINDOWS_PER_TASK:
            self.flush()
            tasks = [self._workers.submit(compute, source, batch) for batch in _batches(jobs)]
            load = (len(tasks) + 1) / (_TASKS_PER_WORKER * self._workers.size)
            return Pending(lambda: [result for task in tasks for result in task()], load)
        share = max(_windows(jobs) / _WINDOWS_PER_TASK, cells / _CELLS_PER_POOL, 1 / _INSTRUMENTS_PER_POOL)
        if not self._pool.has_room(share):
            self.flush()
        return Pending(self._pool.add((source, jobs), share), share / _POOLS_IN_FLIGHT)

    def flush(self) -> None:
        """Send off the instruments that are waiting for company."""
        self._pool.send()
        self._pool = _Pool(self._workers)


class _Pool:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._works: list[Work] = []
        self._filled = 0.0
        self._task: Callable[[], list[list[Computed]]] | None = None
        self._results: list[list[Computed]] | None = None

    def has_room(self, share: float) -> bool:
        return self._task is None and self._filled + share <= 1

    def add(self, work: Work, share: float) -> Callable[[], list[Computed]]:
        self._works.append(work)
        self._filled += share
        return partial(self._result, len(self._works) - 1)

    def send(self) -> None:
        if self._task is None and any(jobs for _, jobs in self._works):
            self._task = self._workers.submit(compute_together, self._works)

    def _result(self, number: int) -> list[Computed]:
        source, jobs = self._works[number]
        if not jobs:
            return []
        if self._results is None:
            self.send()
            assert self._task
            self._results = []
            # One instrument's fault must not be the others', so after a failure each is computed alone.
            with suppress(Exception):
                self._results = self._task()
        return self._results[number] if self._results else self._workers.submit(compute, source, jobs)()


def _windows(jobs: list[Job]) -> int:
    return sum(len(job.days) for job in jobs)


def _batches(jobs: list[Job]) -> Iterator[list[Job]]:
    batch: list[Job] = []
    for job in jobs:
        batch.append(job)
        if _windows(batch) >= _WINDOWS_PER_TASK:
            yield batch
            batch = []
    if batch:
        yield batch
