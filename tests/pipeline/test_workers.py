import os
import signal
import subprocess
import sys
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


# Prints whether a worker shares the parent's memory, and then whether the one that replaces it does.
INHERITANCE = """
import os, sqlite3, sys, threading
from batch.pipeline.workers import ProcessWorkers
{before}
sys.inherited = True
with ProcessWorkers(1) as workers:
    ask = lambda: workers.submit(eval, "hasattr(__import__('sys'), 'inherited')")()
    print(ask())
    os.kill(workers.submit(os.getpid)(), 9)
    print(ask())
"""


@pytest.mark.parametrize(
    ("before", "forked"),
    [
        ("", sys.platform == "linux"),
        ("sqlite3.connect('a.db').close()", sys.platform == "linux"),
        ("connection = sqlite3.connect('a.db')", False),
        ("threading.Thread(target=threading.Event().wait, daemon=True).start()", False),
    ],
)
def test_a_worker_is_forked_only_if_it_would_inherit_no_connection_or_thread(tmp_path, before, forked):
    script = INHERITANCE.format(before=before)
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == ([str(forked), "False"], "")
