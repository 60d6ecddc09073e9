import os
import signal
import threading

import pytest

from batch import VarwatchError
from batch.pipeline.workers import ProcessWorkers


def test_results_come_in_order_and_errors_come_back():
    with ProcessWorkers(2) as workers:
        assert list(workers.map(abs, range(0, -20, -1))) == list(range(20))
        with pytest.raises(ValueError, match="seven"):
            workers.submit(int, "seven")()


@pytest.mark.parametrize("delay", [0.01, 0.05, 0.1])
def test_a_worker_killed_in_the_middle_of_an_answer(delay):
    with ProcessWorkers(1) as workers:
        pid = workers.submit(os.getpid)()
        killer = threading.Timer(delay, os.kill, (pid, signal.SIGKILL))
        killer.start()
        assert [len(answer) for answer in workers.map(bytes, [20_000_000] * 10)] == [20_000_000] * 10
        killer.join()
        assert workers.submit(os.getpid)() != pid


def test_a_task_that_always_kills_its_worker_is_given_up():
    with ProcessWorkers(2) as workers, pytest.raises(VarwatchError, match="keep dying"):
        workers.submit(os._exit, 1)()
