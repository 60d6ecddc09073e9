import signal
import time

import pytest
from sqlalchemy import NullPool, create_engine

from batch.cli.logs import start_logging
from batch.daemon.signals import until_signalled


class SignalledWhileCollected:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)


@pytest.fixture(autouse=True)
def own_handlers():
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def test_a_signal_that_lands_in_a_finaliser_still_stops_the_block():
    finished = False
    with until_signalled():
        SignalledWhileCollected()
        time.sleep(10)
        finished = True
    assert not finished


@pytest.mark.parametrize("step", ["do_rollback", "do_close"])
def test_a_signal_that_lands_while_a_connection_closes_logs_no_traceback(step, monkeypatch, capsys):
    start_logging()
    engine = create_engine("sqlite://", poolclass=NullPool)
    connection = engine.connect()
    monkeypatch.setattr(engine.dialect, step, lambda _: signal.raise_signal(signal.SIGTERM))
    with until_signalled():
        connection.close()
    assert [line.split(maxsplit=2)[2] for line in capsys.readouterr().err.splitlines()] == [
        "INFO Stopped by SIGTERM."
    ]
