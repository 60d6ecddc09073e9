"""Where tasks run: in this process, in a pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from functools import partial
from types import TracebackType
from typing import Any, Self, TypeVar

from batch.errors import VarwatchError

T = TypeVar("T")

_ATTEMPTS = 3


class Workers:
    """Runs each task in this process, when its result is asked for."""

    size = 1

    def submit(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """Start a task. The result is a function that waits for it."""
        return partial(function, *arguments)

    def map(self, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        """Results in order, with a bounded number of tasks in flight."""
        waiting: list[Callable[[], T]] = []
        for item in items:
            waiting.append(self.submit(function, item))
            if len(waiting) > 2 * self.size:
                yield waiting.pop(0)()
        while waiting:
            yield waiting.pop(0)()

    def close(self) -> None:
        """Stop whatever was started."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.close()


class ProcessWorkers(Workers):
    """Tasks are pure, so those lost with a killed worker are simply run again."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        # Spawned, not forked, so that no worker inherits the database's connection or lock.
        return ProcessPoolExecutor(self.size, multiprocessing.get_context("spawn"), _start_worker)

    def submit(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        task = partial(function, *arguments)
        return partial(self._wait, task, *self._start(task))

    def _start(self, task: Callable[[], T]) -> tuple[ProcessPoolExecutor, Future[T]]:
        try:
            return self._pool, self._pool.submit(task)
        except BrokenExecutor:
            self._restart()
            return self._pool, self._pool.submit(task)

    def _wait(self, task: Callable[[], T], pool: ProcessPoolExecutor, future: Future[T]) -> T:
        for _ in range(_ATTEMPTS):
            try:
                return future.result()
            except BrokenExecutor:
                if pool is self._pool:
                    self._restart()
                pool, future = self._start(task)
        raise VarwatchError("Worker processes keep dying. If memory is short, try a smaller --workers.")

    def _restart(self) -> None:
        self._pool.shutdown()
        self._pool = self._new_pool()

    def close(self) -> None:
        # Nobody will ask for a running task's result, and it may have minutes to go.
        for process in list((self._pool._processes or {}).values()):
            process.kill()
        self._pool.shutdown(cancel_futures=True)


def local_workers(size: int) -> Workers:
    return ProcessWorkers(size) if size > 1 else Workers()


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
