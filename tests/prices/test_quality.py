from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from batch.prices.actions import Action, adjusted_returns
from batch.prices.delivery import Quotes
from batch.prices.quality import find_flags, staleness
from tests.prices.series import DAYS, XWAR, load, quotes, walk, zmiana

CLOSES = walk()


def flags(history, *actions):
    found = find_flags(history, adjusted_returns(history, actions), XWAR, actions)
    return [(int(DAYS.searchsorted(np.datetime64(flag.date))), flag.kind, flag.suspect) for flag in found]


def moved(rows, factor):
    closes = CLOSES.copy()
    closes[rows] *= factor
    return closes


@pytest.mark.parametrize("size", [0, 1, 2, 1900])
def test_a_clean_series_has_no_flags(size):
    assert flags(load(quotes(walk(size)))) == []


@pytest.mark.parametrize("factor", [0.1, 0.5, 2 / 3, 4])
def test_a_split_is_suspect(factor):
    assert flags(load(quotes(moved(slice(20, None), factor)))) == [(20, "suspected_split", True)]


def test_a_crash_is_noted_but_not_suspect():
    assert flags(load(quotes(moved(slice(30, None), 0.75)))) == [(30, "large_move", False)]


@pytest.mark.parametrize("factor", [0.01, 0.8, 1.25, 10])
def test_a_bad_tick_makes_two_days_suspect(factor):
    assert flags(load(quotes(moved(30, factor)))) == [(30, "bad_tick", True), (31, "bad_tick", True)]


def test_zmiana_explains_a_split():
    history = load(quotes(moved(slice(30, None), 0.1), changes=zmiana(CLOSES)))
    assert flags(history) == [(30, "corporate_action", False)]


def test_a_real_collapse_is_cleared_by_zmiana_or_a_stated_return():
    closes = moved(slice(30, None), 0.3)
    assert flags(load(quotes(closes, changes=zmiana(closes)))) == [(30, "large_move", False)]
    stated = Action("ACME", DAYS[30].item(), "return", closes[30] / closes[29] - 1)
    assert flags(load(quotes(closes)), stated) == [(30, "large_move", False), (30, "corporate_action", False)]


def test_a_split_with_the_wrong_ratio_or_date_stays_suspect():
    history = load(quotes(moved(slice(30, None), 0.1)))
    assert (30, "suspected_split", True) in flags(history, Action("ACME", DAYS[30].item(), "split", 2))
    late = Action("ACME", DAYS[70].item(), "split", 10)
    assert flags(history, late) == [(30, "suspected_split", True), (70, "unmatched_action", False)]


def test_a_stale_run_is_dated_on_the_day_that_catches_up():
    closes = CLOSES.copy()
    closes[11:15], closes[31:36], closes[55:] = closes[10], closes[30], closes[54]
    assert flags(load(quotes(closes))) == [(36, "stale_run", True), (59, "stale_run", False)]


def test_each_run_of_missing_days_is_one_flag():
    history = load(quotes(CLOSES, np.r_[:10, 13:20]), quotes(CLOSES, slice(40, 60)))
    assert flags(history) == [(13, "missing_days", True), (40, "missing_days", False)]
    assert (
        "3 trading days from 2019-01-16 to 2019-01-18" in find_flags(history, history.returns, XWAR)[0].detail
    )


def test_a_row_on_a_holiday_is_kept_and_flagged():
    dates = np.array(["2019-04-30", "2019-05-01", "2019-05-02"], "datetime64[D]")
    history = load(Quotes("ACME", dates, CLOSES[:3]))
    (flag,) = find_flags(history, history.returns, XWAR)
    assert (flag.date, flag.kind, len(history)) == (dates[1], "closed_day", 3)


def test_yields_are_checked_for_stale_runs():
    assert flags(load(quotes([-0.1] + [0.0] * 6 + [0.2]), levels=True)) == [(7, "stale_run", True)]


@given(st.lists(st.sampled_from([1.0, 2.0]), max_size=30))
def test_staleness_matches_a_plain_count(closes):
    runs = [len(list(run)) - 1 for _, run in groupby(closes)]
    found = staleness(np.array(closes))
    assert (found.days, found.unchanged_days) == (len(closes), sum(runs))
    assert found.longest_unchanged_run == max(runs, default=0)


@pytest.mark.parametrize(
    ("run", "days", "poor"), [(19, 200, False), (20, 200, True), (10, 50, False), (11, 50, True)]
)
def test_article_35_limits(run, days, poor):
    assert staleness(np.maximum(np.arange(days), run).astype(float)).poor == poor
