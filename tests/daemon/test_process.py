"""A real daemon process, with real runs beneath it."""

import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from batch.store.access import writing
from batch.store.database import Database, DatabaseError
from tests.postgres import temporary_server
from tests.service import SMALL_SETTINGS, TOKEN, Webhook, calm_closes, on_sqlite, serving, today, wait_for
from tests.support import COMMAND, query, write_prices

INBOX = '[[sources]]\nkind = "inbox"\npath = "inbox"\nsettle_seconds = 0\n'
NEVER, EVERY_SECOND = "0 4 29 2 *", "* * * * * *"


class Daemon:
    def __init__(self, db, hook):
        self.db, self.hook, self.process = db, hook, None

    def start(self, cron, retry="off", sources=INBOX):
        service = f'[schedule]\nretry = "{retry}"\nwait_seconds = 0.2\n[alerts]\nretry_seconds = 0.3\n'
        Path("service.toml").write_text(SMALL_SETTINGS + sources + service)
        command = [*COMMAND, "daemon", "--config", "service.toml", "--cron", cron, "--out", "site"]
        with Path("daemon.log").open("w") as log:
            self.process = psutil.Popen([*command, "--db", self.db], stdout=log, stderr=subprocess.STDOUT)

    def log(self):
        return Path("daemon.log").read_text()

    def wait(self, condition):
        def met():
            assert self.process.poll() is None, self.log()
            with suppress(DatabaseError):
                return condition()

        return wait_for(met, self.log)

    def statuses(self):
        return query(self.db, "SELECT status FROM runs ORDER BY run_id")["status"].tolist()

    def child(self):
        return self.wait(lambda: [one for one in self.process.children() if "run" in one.cmdline()])[0]

    def stop(self):
        """Twice, as an impatient operator would."""
        family = self.process.children(recursive=True)
        for _ in range(2):
            self.process.send_signal(signal.SIGTERM)
            time.sleep(0.01)
        assert self.process.wait(20) == 0, self.log()
        assert not any(map(alive, family))
        assert "Traceback" not in self.log() and TOKEN not in self.log()


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def daemon_on(varwatch, monkeypatch, tmp_path):
    Path("inbox").mkdir()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    with serving(Webhook()) as hook:
        monkeypatch.setenv("VARWATCH_ALERTS__URLS", hook.url)
        daemon = Daemon(None, hook)

        def on(db):
            daemon.db = db
            return daemon

        yield on
        if daemon.process and daemon.process.poll() is None:
            daemon.process.kill()
            daemon.process.wait()


@pytest.fixture
def silent_source():
    """A source that never answers, so that a run stays in progress."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        yield f'[[sources]]\nkind = "nbp"\nurl = "{url}"\nsymbols = ["EUR"]\ntimeout = 600\n'


def test_a_file_in_the_inbox_is_reported_and_alerted_once(daemon_on, varwatch, db):
    daemon = daemon_on(db)
    daemon.start("*/2 * * * * *")
    daemon.wait(lambda: "Run 1 ended as ok" in daemon.log())
    status = ("status", "--check", "--db", db, "--config", "service.toml")
    assert varwatch(*status).stdout == "Healthy. Waiting for the first prices.\n"

    write_prices("draft.csv", {"PKO": calm_closes(shocks=[150, -1])}).rename("inbox/prices.csv")
    daemon.wait(daemon.hook.lines)
    assert "PKO" in Path("site/index.html").read_text(encoding="utf-8")
    (reader,) = query(db, "SELECT run_id FROM runs WHERE files_read = 1")["run_id"]
    daemon.wait(lambda: f"Run {reader + 1} ended as ok" in daemon.log())
    assert varwatch(*status).stdout == "Healthy.\n"
    daemon.stop()
    assert [line[:17] for line in daemon.hook.lines()] == [f"PKO on {today()}"]
    assert reader > 1 and daemon.log().count("since it is the scheduled time") >= reader


@on_sqlite
def test_it_outlives_a_killed_run_retries_it_and_delivers_the_alert_later(daemon_on, db, silent_source):
    daemon = daemon_on(db)
    daemon.hook.status = 500
    write_prices("inbox/prices.csv", {"PKO": calm_closes(102)})
    daemon.start(NEVER, retry=EVERY_SECOND, sources=silent_source)
    daemon.wait(lambda: "Starting a run" in daemon.log() and daemon.statuses() == ["running"])
    assert db not in " ".join(daemon.child().cmdline())
    Path("service.toml").write_text(SMALL_SETTINGS + INBOX)  # which the next run reads
    daemon.child().kill()

    daemon.wait(lambda: "Run 2 ended as ok" in daemon.log())
    assert daemon.hook.refused and not daemon.hook.received
    daemon.hook.status = 200
    daemon.wait(daemon.hook.lines)
    time.sleep(1.2)  # the retry's time comes again, with nothing to retry
    daemon.stop()
    assert daemon.statuses() == ["interrupted", "ok"] and daemon.log().count("Starting a run") == 2
    (line,) = daemon.hook.lines()
    assert line.startswith("Run 1") and "killed by signal 9" in line


@on_sqlite
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"])
def test_it_waits_for_a_lock_and_its_run_ends_with_it(daemon_on, db, silent_source, ending):
    daemon = daemon_on(db)
    with writing(Database(db)):
        daemon.start(NEVER, sources=silent_source)
        daemon.wait(lambda: "holds the lock" in daemon.log())
    daemon.wait(lambda: daemon.statuses() == ["running"])
    child = daemon.child()
    if ending == "SIGTERM":
        daemon.stop()
        assert daemon.statuses() == ["interrupted"]
    else:
        daemon.process.kill()
        daemon.process.wait()
        wait_for(lambda: not alive(child), seconds=10)
    assert not daemon.hook.received


def test_it_waits_for_postgresql_and_outlives_its_restart_in_mid_run(daemon_on):
    write_prices("inbox/prices.csv", {"PKO": calm_closes(120)})
    with temporary_server() as server:
        daemon = daemon_on(server.url())
        with writing(Database(daemon.db)):
            pass  # creates the tables
        server.stop()
        daemon.start(NEVER)
        daemon.wait(daemon.hook.lines)

        daemon.process.suspend()  # until a lock is in place that will hold its run up
        server.start()
        blocker = psycopg.connect(daemon.db)
        blocker.execute("LOCK TABLE delivery")
        daemon.process.resume()
        daemon.wait(lambda: daemon.statuses() == ["running"])
        server.stop()
        blocker.close()
        daemon.wait(lambda: "The run failed" in daemon.log())
        server.start()

        daemon.wait(lambda: "Run 2 ended as ok" in daemon.log())
        daemon.stop()
        assert daemon.statuses() == ["interrupted", "ok"]
        assert len(query(daemon.db, "SELECT * FROM forecasts WHERE level = 0.99")) == 20
        assert ["Cannot use the database" in line for line in daemon.hook.lines()] == [True, True]
        assert len(query(daemon.db, "SELECT * FROM alerts WHERE sent_at IS NOT NULL")) == 2
