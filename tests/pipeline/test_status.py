import datetime as dt
import json
import subprocess
import sys
from pathlib import Path

import pytest

from batch.config import load_settings
from batch.pipeline.status import read_status
from batch.store.access import writing
from batch.store.database import Database
from tests.service import SMALL_SETTINGS, calm_closes, on_sqlite, today
from tests.support import execute, write_prices

CLOSES = calm_closes(120)


@pytest.fixture
def night(varwatch, db, monkeypatch):
    Path("varwatch.toml").write_text(SMALL_SETTINGS)
    monkeypatch.setenv("VARWATCH_DATABASE_URL", db)
    return lambda **closes: varwatch("run", write_prices("p.csv", closes), "--no-report")


def test_a_healthy_service(night, varwatch):
    night(AAA=CLOSES)
    assert varwatch("status", "--check").stdout == "Healthy.\n"
    found = json.loads(varwatch("status", "--json").stdout)
    assert found["healthy"]
    assert [(run["status"], run["counts"]["prices_added"]) for run in found["runs"]] == [("ok", 120)]
    assert found["instruments"] == [
        {"symbol": "AAA", "kind": "price", "last_date": str(today()), "days_behind": 0, "state": "current"}
    ]
    following = dt.datetime.fromisoformat(found["next_run"])
    assert f"{following:%H:%M}" == "22:30" and (following.date() - today()).days in (0, 1)
    assert f"Next run: {following:%a %Y-%m-%d} 22:30" in varwatch("status").stdout


@on_sqlite
def test_stale_prices_fail_the_check_unless_they_are_allowed(night, varwatch, monkeypatch):
    night(AAA=CLOSES, OLD=CLOSES[:-3])
    assert varwatch("status", "--check", status=1).stdout == "Problem: Stale prices: OLD.\n"
    assert "Stale prices" in varwatch("status").stdout
    with monkeypatch.context() as patch:
        patch.setenv("VARWATCH_ALERTS__STALE_DAYS", "3")
        assert json.loads(varwatch("status", "--check", "--json").stdout)["instruments"][1]["state"] == "late"
    entry = f'[[instruments]]\nsymbol = "OLD"\nuntil = {CLOSES.index[-4].date()}'
    Path("varwatch.toml").write_text(SMALL_SETTINGS + entry)
    varwatch("status", "--check")


def test_a_running_row_is_dead_unless_the_lock_is_held(night, varwatch, db):
    night(AAA=CLOSES)
    execute(db, "UPDATE run SET status = 'running', finished_at = NULL")
    with writing(Database(db)):
        found = json.loads(varwatch("status", "--check", "--json").stdout)
        assert found["runs"][0]["status"] == "running" and "pid" in found["lock_holder"]
        tomorrow = dt.datetime.now(dt.UTC) + dt.timedelta(hours=7)
        assert read_status(load_settings(), now=tomorrow).problems == ["Run 1 has been going for 7.0 hours."]
    assert "Run 1 is dead" in varwatch("status", "--check", status=1).stdout


@on_sqlite
def test_a_failure_stands_until_a_run_succeeds(night, varwatch, db):
    night(AAA=CLOSES)
    execute(db, "UPDATE run SET status = 'failed', error = 'Disk full.'")
    varwatch("ingest", "p.csv")
    assert varwatch("status", "--check", status=1).stdout == "Problem: Run 1 failed: Disk full.\n"
    night(AAA=CLOSES)
    varwatch("status", "--check")


@on_sqlite
def test_a_missed_night_is_noticed_by_the_schedule_that_the_runs_had(night, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("VARWATCH_SCHEDULE__CRON", "0 4 29 2 *")
        night(AAA=CLOSES)
    due = read_status(load_settings()).next_run
    assert f"{due:%m-%d %H:%M}" == "02-29 04:00"
    assert read_status(load_settings(), now=due + dt.timedelta(minutes=29)).problems == []
    late, stale = read_status(load_settings(), now=due + dt.timedelta(days=3)).problems
    assert "Is the daemon running?" in late and stale == "Stale prices: AAA."


def test_a_missing_database_is_not_healthy(varwatch, tmp_path):
    assert "no varwatch data" in varwatch("status", "--check", status=2).stderr
    assert not Path("varwatch.db").exists()
    down = varwatch("status", "--check", "--db", f"postgresql://me:hunter2@/v?host={tmp_path}", status=1)
    assert "Cannot use the database" in down.stderr and "hunter2" not in down.stderr


@on_sqlite
def test_status_imports_nothing_heavy(night):
    night(AAA=CLOSES)
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "batch", "status"], capture_output=True)
    imported = {line.split()[-1].partition(".")[0] for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0 and "sqlalchemy" in imported
    assert not imported & {"numba", "pandas", "scipy", "alembic", "apprise", "matplotlib"}
