import datetime as dt
import time
from functools import partial
from zoneinfo import ZoneInfo

import exchange_calendars
import pytest

from batch.config import Settings
from batch.daemon.timers import Timetable, timers
from batch.pipeline.status import next_run

WARSAW = ZoneInfo("Europe/Warsaw")


def year_of_firings(**schedule):
    trigger = Timetable(partial(next_run, Settings(schedule=schedule)))
    now, firing, firings = dt.datetime(2027, 1, 1, tzinfo=WARSAW), None, []
    while (firing := trigger.get_next_fire_time(firing, now)).year == 2027:
        firings.append(f"{firing.astimezone(WARSAW):%Y-%m-%d %H:%M}")
    return firings


@pytest.mark.parametrize(
    ("at", "schedule"),
    [
        ("22:30", {}),
        ("00:30", {"cron": "30 0 * * 1-5", "trading_days_only": True}),
        ("02:30", {"cron": "30 2 * * *", "trading_days_only": True}),
    ],
)
def test_one_firing_on_each_trading_day_of_a_year(at, schedule):
    sessions = exchange_calendars.get_calendar("XWAR", start="2027-01-01", end="2027-12-31").sessions
    assert year_of_firings(**schedule) == [f"{day:%Y-%m-%d} {at}" for day in sessions]


def test_an_expression_of_ones_own_is_not_held_to_trading_days():
    assert len(year_of_firings(cron="0 8 * * 0")) == 52


def test_the_scheduler_rings_at_the_time_and_not_before():
    due = dt.datetime.now(WARSAW).replace(microsecond=0) + dt.timedelta(seconds=2)
    with timers(Settings(schedule={"cron": f"{due:%S %M %H} * * *", "retry": None})) as rings:
        assert rings.get(timeout=30) == "night"
        assert time.time() >= due.timestamp()
