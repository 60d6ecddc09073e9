"""Real processes, killed and starved. The next run must end with the rows of an undisturbed one."""

import json
import os
import random
import resource
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from batch.forecasting import compute
from batch.store.access import writing
from batch.store.database import Database
from tests.postgres import temporary_server
from tests.support import (
    COMMAND,
    assert_same_results,
    assert_sealed,
    query,
    random_closes,
    run_process,
    write_prices,
)

# No method here loads a compiled kernel, so that a kill finds the run writing rather than starting up.
GRID = ("--methods", "historical,normal,gpd_hill", "--windows", "50,100", "--no-report")
SETTINGS = '[official]\nmethod = "historical"'
PRICES = {f"S{n}": random_closes(330, n) for n in range(8)}

# One statement, and so one moment: the three counts agree unless an update is half visible.
TORN = """
    SELECT symbol FROM instruments i
    WHERE (SELECT coalesce(sum(exceeded), 0) FROM forecasts WHERE symbol = i.symbol)
        <> (SELECT count(*) FROM exceedances WHERE symbol = i.symbol)
    OR (SELECT count(exceeded) FROM forecasts WHERE symbol = i.symbol)
        <> (SELECT coalesce(sum(observations), 0) FROM backtests WHERE symbol = i.symbol AND period = 'all')
    OR (SELECT count(DISTINCT method) FROM forecasts WHERE symbol = i.symbol AND lookback = 100) NOT IN (0, 3)
"""


@pytest.fixture(autouse=True)
def settings_file(tmp_path):
    (tmp_path / "varwatch.toml").write_text(SETTINGS)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    (folder / "varwatch.toml").write_text(SETTINGS)
    file, url = write_prices(folder / "p.csv", PRICES), str(folder / "reference.db")
    assert run_process("run", file, *GRID, "--db", url, "--workers", 1, cwd=folder).status == 0
    return url


@contextmanager
def started(db, *flags, until="Forecasting", prices=PRICES):
    """A run, once its log has reached `until`. Afterwards, none of its processes may be left."""
    command = [*COMMAND, "run", write_prices("p.csv", prices), *GRID, "--db", db, *map(str, flags)]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        try:
            log = ""
            while until not in log:
                line = run.stderr.readline()
                assert line, log
                log += line
            yield run
        finally:
            run.kill()
    wait_until(lambda: not processes_of(run))


def processes_of(run):
    found = []
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == run.pid and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def recover(varwatch, db, reference):
    varwatch("run", write_prices("p.csv", PRICES), *GRID, "--db", db)
    assert_same_results(db, reference)
    assert_sealed(db)
    statuses = query(db, "SELECT status FROM runs ORDER BY run_id")["status"].tolist()
    assert "running" not in statuses
    return statuses


def test_twenty_kills(varwatch, db, reference):
    chance = random.Random(0)
    for number in range(20):
        # Each run has corrections to restate, so that a kill finds it at work.
        prices = {symbol: closes.copy() for symbol, closes in PRICES.items()}
        for closes in prices.values():
            closes.iloc[chance.randrange(100, 300)] *= 1.05
        stage = "Reading files: 0" if number % 3 == 0 else "Forecasting"
        with started(db, "--workers", 1 + number % 2, until=stage, prices=prices):
            time.sleep(chance.uniform(0, 0.1 if number % 3 == 0 else 0.5))
        assert query(db, TORN).empty
    assert recover(varwatch, db, reference).count("interrupted") >= 10


def test_a_killed_worker_is_replaced(varwatch, db, reference):
    with started(db, "--workers", 2) as run:
        wait_until(lambda: [p for p in processes_of(run) if p.pid != run.pid])[0].kill()
        assert run.wait(120) == 0
    assert_same_results(db, reference)


def test_sigterm_is_recorded_and_stops_the_workers(varwatch, db, reference):
    with started(db, "--workers", 2) as run:
        run.send_signal(signal.SIGTERM)
        assert run.wait(120) == 1 and "Traceback" not in run.stderr.read()
    assert query(db, "SELECT status FROM runs")["status"].tolist() == ["interrupted"]
    recover(varwatch, db, reference)


def test_analysts_never_see_half_an_update(varwatch, db):
    looks = 0
    with started(db, "--workers", 2) as run:
        while run.poll() is None:
            assert query(db, TORN).empty
            looks += 1
    assert run.returncode == 0 and looks > 1


def test_a_second_writer_is_told_who_holds_the_lock(varwatch, db):
    file = write_prices("p.csv", PRICES)
    with writing(Database(db)):
        assert f"pid {os.getpid()}" in varwatch("run", file, *GRID, "--db", db, status=1).stderr
    assert query(db, "SELECT * FROM runs").empty


def test_two_runs_started_together_do_no_harm(varwatch, db, reference):
    command = [*COMMAND, "run", write_prices("p.csv", PRICES), *GRID, "--db", db]
    runs = [subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    endings = [("holds the lock" in run.communicate()[1], run.returncode) for run in runs]
    assert (False, 0) in endings and set(endings) <= {(False, 0), (True, 1)}
    assert_same_results(db, reference)


def test_postgresql_restarts_in_mid_run(varwatch, reference):
    with temporary_server() as server:
        db = server.url()
        with started(db, "--workers", 2) as run:
            wait_until(lambda: query(db, "SELECT forecasts_added FROM runs")["forecasts_added"][0])
            run.send_signal(signal.SIGSTOP)  # or it might finish before the server has gone
            server.stop()
            server.start()
            run.send_signal(signal.SIGCONT)
            assert run.wait(120) == 1
            complaint = run.stderr.read()
        assert "Cannot use the database" in complaint and "Traceback" not in complaint
        assert recover(varwatch, db, reference) == ["failed", "ok"]


def test_a_file_size_limit_on_sqlite(varwatch, reference):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    finished = run_process("run", write_prices("p.csv", PRICES), *GRID, preexec_fn=limit)
    assert finished.status == 1 and "Cannot use the database" in finished.stderr
    assert query("varwatch.db", TORN).empty
    recover(varwatch, "varwatch.db", reference)


@pytest.fixture
def small_disk():
    # Not under pytest's folder, which PostgreSQL's account may not enter.
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", folder]
        if subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("this user may not mount a file system")
        yield Path(folder)
        subprocess.run(["umount", "-l", folder], check=True)


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_full_disk(varwatch, reference, small_disk, kind, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(small_disk))
    with temporary_server() as server:
        db = server.url() if kind == "postgresql" else str(small_disk / "full.db")
        (ballast := small_disk / "ballast").write_bytes(
            bytes(psutil.disk_usage(str(small_disk)).free - 1_500_000)
        )
        finished = varwatch("run", write_prices("p.csv", PRICES), *GRID, "--db", db, status=1)
        # PostgreSQL's words depend on whether a part of the page still fitted.
        causes = ["No space left", "Check free disk space"] if kind == "postgresql" else ["disk is full"]
        assert any(cause in finished.stderr for cause in causes), finished.stderr
        ballast.unlink()
        recover(varwatch, db, reference)


def test_a_fault_in_one_instrument_stops_no_other(varwatch, monkeypatch):
    real, bad = compute.forecast_windows, random_closes(60, seed=2)
    marked = np.log(bad.iloc[20] / bad.iloc[19])

    def faulty(windows, *rest, **options):
        results = real(windows, *rest, **options)
        results["normal"].var[np.isclose(windows, marked, rtol=0, atol=1e-12).any(axis=1)] = float("inf")
        return results

    monkeypatch.setattr(compute, "forecast_windows", faulty)
    file = write_prices("p.csv", {"BAD": bad, "GOOD": random_closes(70)})
    (problem,) = json.loads(varwatch("run", file, *GRID, "--json", status=3).stdout)["problems"]
    assert "BAD" in problem and "inf" in problem
    assert query("varwatch.db", "SELECT DISTINCT symbol FROM forecasts")["symbol"].tolist() == ["GOOD"]
