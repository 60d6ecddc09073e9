"""When a run is due, and what is refused at start."""

import datetime as dt
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from batch.config import load_settings
from batch.daemon.service import reason_to_run
from batch.pipeline.status import next_retry
from tests.service import SMALL_SETTINGS, on_sqlite
from tests.support import execute, random_closes, write_prices

TO_FRIDAY = random_closes(130, start="2024-01-02")[:"2024-06-14"]


def at(moment):
    return dt.datetime.fromisoformat(moment).replace(tzinfo=ZoneInfo("Europe/Warsaw"))


@pytest.fixture
def fridays_run(varwatch, db, monkeypatch):
    Path("varwatch.toml").write_text(SMALL_SETTINGS.replace('"daily"', '"XWAR"'))
    monkeypatch.setenv("VARWATCH_DATABASE_URL", db)

    def run(closes):
        varwatch("run", write_prices("p.csv", {"PKO": closes}), "--no-report")
        execute(db, "UPDATE run SET started_at = '2024-06-14 20:30:01+00:00'")
        return load_settings()

    return run


def test_the_start_catches_up_only_if_something_is_owed(fridays_run, db):
    settings = fridays_run(TO_FRIDAY)
    assert reason_to_run(settings, "start", at("2024-06-17 22:29")) is None
    missed = reason_to_run(settings, "start", at("2024-06-17 22:31"))
    assert missed == "the run of 2024-06-17 22:30:00 CEST was missed"
    changed = load_settings(flags={"grid.windows": "75"})
    assert reason_to_run(changed, "start", at("2024-06-15 12:00")) == "the last run had other settings"
    execute(db, "UPDATE run SET status = 'running'")
    assert reason_to_run(settings, "start", at("2024-06-14 22:35")) == "run 1 did not finish"


@on_sqlite
def test_fridays_miss_is_retried_on_saturday_morning(fridays_run, db):
    settings = fridays_run(TO_FRIDAY[:-1])
    morning = next_retry(settings, at("2024-06-14 22:31"))
    assert morning == at("2024-06-15 09:15")
    assert reason_to_run(settings, "retry", morning) == "prices are missing"
    fridays_run(TO_FRIDAY)
    for day in (15, 16, 17):
        assert reason_to_run(settings, "retry", at(f"2024-06-{day} 09:15")) is None
    execute(db, "UPDATE run SET status = 'failed' WHERE id = 2")
    assert reason_to_run(settings, "retry", morning) == "run 2 did not finish"


@pytest.mark.parametrize(
    ("settings", "flags", "cause"),
    [
        ("", ["--cron", "61 * * * *"], "--cron: the minute must be"),
        ("[schedule]\ntrading_days_only = true", ["--cron", "0 8 * * 0"], "never falls on a trading day"),
        ("", ["--methods", "nosuch"], "nosuch"),
        ("[calendar]\nclosed = [2027-01-04]\nopened = [2027-01-04]", [], "both closed and opened"),
        ('[alerts]\nurls = ["nosuch://x"]', [], "cannot use URL 1"),
        ("", ["--db", "absent/v.db"], "its folder does not exist"),
        ("", ["--db", "mysql://x/y"], "Only SQLite and PostgreSQL"),
    ],
)
def test_bad_settings_are_refused_at_start(varwatch, settings, flags, cause):
    Path("varwatch.toml").write_text(settings)
    assert cause in varwatch("daemon", *flags, status=2).stderr
    assert not Path("varwatch.db").exists()
