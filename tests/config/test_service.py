import datetime as dt
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from apscheduler.triggers.cron import CronTrigger
from hypothesis import given
from hypothesis import strategies as st

from batch.config import load_settings
from batch.config.service import Cron
from batch.errors import InputError

WARSAW = ZoneInfo("Europe/Warsaw")


def firings(expression, start, zone=WARSAW):
    cron, moment = Cron(expression), dt.datetime.fromisoformat(start).replace(tzinfo=zone)
    while True:
        moment = cron.next_after(moment, zone)
        yield moment.astimezone(zone)


@pytest.mark.parametrize(
    ("expression", "days"),
    [  # 1 March 2027 is a Monday
        ("0 8 * * 0", [7, 14, 21]),
        ("0 8 * * 7", [7, 14, 21]),
        ("0 8 * * 1-5", [1, 2, 3, 4, 5, 8]),
        ("0 8 * * Fri-SUN", [5, 6, 7, 12]),
        ("0 8 * * 0-2", [1, 2, 7, 8]),
        ("30 4 1,15 * 5", [1, 5, 12, 15, 19]),  # crontab(5)'s example: either day field is enough
        ("0 8 */2 * 1", [1, 15, 29]),  # unless one of them starts with a star
        ("0 8 10/7 mar *", [10, 17, 24]),
        ("@weekly", [7, 14]),
    ],
)
def test_days_are_counted_as_cron_counts_them(expression, days):
    assert [one.day for one in islice(firings(expression, "2027-03-01"), len(days))] == days


@pytest.mark.parametrize("time", ["00:00", "00:30", "01:30", "02:00", "02:30", "03:00", "22:30", "23:59"])
def test_a_daily_time_fires_once_on_every_day_of_a_year(time):
    year = list(islice(firings(f"{time[3:]} {time[:2]} * * *", "2026-12-31 23:59:30"), 365))
    expected = {dt.date(2027, 1, 1) + dt.timedelta(days=n): time for n in range(365)}
    if time.startswith("02"):  # skipped in spring
        expected[dt.date(2027, 3, 28)] = f"03:{time[3:]}"
    assert [(one.date(), f"{one:%H:%M}") for one in year] == list(expected.items())


@pytest.mark.parametrize("start", ["2027-03-27 22:00", "2027-10-30 22:00"])
def test_a_round_the_clock_schedule_keeps_its_pace_through_a_change(start):
    seconds = [one.timestamp() for one in islice(firings("*/20 * * * *", start), 30)]
    assert [later - seconds[0] for later in seconds] == [1200 * n for n in range(30)]


def fields(high):
    numbers = st.integers(1, high - 3)
    return st.one_of(
        st.just("*"), numbers.map(str), numbers.map(lambda n: f"{n}-{high}/2"), st.just("*/5"), st.just("1,9")
    )


@given(st.tuples(fields(59), fields(59), fields(23), fields(28), fields(12)), st.integers(0, 10**8))
def test_agrees_with_apscheduler_where_that_is_right(values, offset):
    names = ("second", "minute", "hour", "day", "month")
    trigger = CronTrigger(**dict(zip(names, values, strict=True)), timezone="UTC")
    moment = dt.datetime(2026, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=offset + 0.5)
    assert Cron(" ".join([*values, "*"])).next_after(moment, dt.UTC) == trigger.get_next_fire_time(
        None, moment
    )


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("cron", "22:30", "write minute, hour"),
        ("cron", "60 22 * * *", "the minute must be from 0 to 59, not 60"),
        ("cron", "0 22 * * 8", "the weekday must be from 0 to 7"),
        ("cron", "*/0 22 * * *", "is not a number"),
        ("cron", "0 22-3 * * *", "runs backwards"),
        ("retry", "0 0 30 2 *", "never comes"),
        ("timezone", "Europe/Warszawa", "is unknown"),
        ("timezone", "Europe", "is unknown"),
    ],
)
def test_a_bad_schedule_is_refused(tmp_path, key, value, cause):
    (file := tmp_path / "v.toml").write_text(f'[schedule]\n{key} = "{value}"')
    with pytest.raises(InputError, match=f"schedule.{key}: .*{cause}"):
        load_settings(file, environment={})


def test_the_retry_can_be_turned_off(tmp_path):
    (file := tmp_path / "v.toml").write_text("[schedule]\nretry = false")
    assert load_settings(file, environment={}).schedule.retry is None


def test_urls_come_from_the_environment_and_stay_secret(tmp_path):
    urls = ["mailtos://me:hunter2@example.com?to=a@example.com,b@example.com", "jsons://example.com/hunter2"]
    (file := tmp_path / "v.toml").touch()
    settings = load_settings(file, environment={"VARWATCH_ALERTS__URLS": ", ".join(urls)})
    assert [url.get_secret_value() for url in settings.alerts.urls] == urls
    assert "hunter2" not in repr(settings) + settings.audit_json()
    with pytest.raises(InputError, match="URL 1 must start with a scheme") as refusal:
        load_settings(file, environment={"VARWATCH_ALERTS__URLS": "hunter2"})
    assert "hunter2" not in str(refusal.value)
