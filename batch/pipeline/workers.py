"""Where tasks run: in this process, or in a pool of processes."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, Self, TypeVar

from batch.errors import VarwatchError
from batch.memory import tune_memory

T = TypeVar("T")

_ATTEMPTS = 3
_NICENESS = 5
_PROCESS = Path("/proc/self")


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

    def __exit__(self, *_error: object) -> None:
        self.close()


class ProcessWorkers(Workers):
    """Each thread here feeds one process through a pipe of its own.

    ProcessPoolExecutor shares one pipe, and hangs if a worker is killed while it is starting or answering.
    Tasks are pure, so one that is lost with its worker is simply run again.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size)
        self._own = threading.local()
        self._processes: list[BaseProcess] = []
        self._starting = threading.Lock()
        self._closed = False
        # A fork starts with this process's imports, which take longer than a night's fits.
        self._forked = [self._start("fork") for _ in range(size)] if _can_fork() else []

    def submit(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        return self._threads.submit(self._run, pickle.dumps(partial(function, *arguments))).result

    def _run(self, task: bytes) -> Any:
        for _ in range(_ATTEMPTS):
            try:
                pipe = self._own.pipe = getattr(self._own, "pipe", None) or self._next_worker()
                pipe.send_bytes(task)
                failed, result = pipe.recv()
            except (EOFError, OSError):
                self._own.pipe = None
                continue
            if failed:
                raise result
            return result
        raise VarwatchError("Worker processes keep dying. If memory is short, try a smaller --workers.")

    def _next_worker(self) -> Connection:
        with suppress(IndexError):
            return self._forked.pop()
        return self._start("spawn")

    def _start(self, method: str) -> Connection:
        context: Any = multiprocessing.get_context(method)
        ours, theirs = context.Pipe()
        with self._starting, theirs:
            if self._closed:
                raise CancelledError
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
            self._processes.append(process)
        return ours

    def close(self) -> None:
        # Nobody will ask for a running task's result, and it may have minutes to go.
        with self._starting:
            self._closed = True
        for process in self._processes:
            process.kill()
            process.join()
        self._threads.shutdown(cancel_futures=True)


def local_workers(size: int) -> Workers:
    return ProcessWorkers(size) if size > 1 else Workers()


def _can_fork() -> bool:
    """Only on Linux, and only while there is no other thread, connection or lock for a worker to inherit.

    Whatever a process has opened itself is closed on exec, unlike the streams that it was started with.
    """
    if sys.platform != "linux" or len(list(_PROCESS.glob("task/*"))) != 1:
        return False
    for file in list(_PROCESS.glob("fd/*")):
        with suppress(OSError):  # the listing's own is closed by now
            if not os.get_inheritable(int(file.name)):
                return False
    return True


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(os, "nice"):  # the parent feeds every worker and saves their results, so it goes first
        os.nice(_NICENESS)
    tune_memory()
    gc.freeze()  # scanning what a fork shares with its parent would copy it
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            task = pipe.recv()
            try:
                answer = False, task()
            except Exception as error:
                error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
                answer = True, error
            pipe.send_bytes(pickle.dumps(answer, pickle.HIGHEST_PROTOCOL))  # which copies arrays only once


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
