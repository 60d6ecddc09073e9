import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from batch.backtests import supervisory as rules

# The tables of CRR Articles 366 and 325bf; the zones are Basel's (1996).
TABLE = [
    (0, "green", 0, 0),
    (4, "green", 0, 0),
    (5, "yellow", 0.40, 0.20),
    (6, "yellow", 0.50, 0.26),
    (7, "yellow", 0.65, 0.33),
    (8, "yellow", 0.75, 0.38),
    (9, "yellow", 0.85, 0.42),
    (10, "red", 1.00, 0.50),
    (250, "red", 1.00, 0.50),
]


@pytest.mark.parametrize(("count", "zone", "crr", "frtb"), TABLE)
def test_the_table(count, zone, crr, frtb):
    assert (rules.zone(count), rules.addend("crr", count), rules.addend("frtb", count)) == (zone, crr, frtb)


def test_addends_exist_only_for_banks_at_250_days_and_99_percent():
    assert {
        rules.addend("ucits", 5),
        rules.addend("crr", 5, days=249),
        rules.addend("crr", 5, level=0.95),
    } == {None}


def test_an_equal_loss_is_no_overshooting():
    tally = rules.tally(np.full(3, 10.0), np.array([-10, -10.01, 11]), count_missing=False)
    assert tally.exceeded.tolist() == [False, True, False]


@given(st.integers(0, 1000), st.integers(1, 600), st.booleans())
def test_counts_match_a_loop(seed, days, count_missing):
    random = np.random.default_rng(seed)
    var, pnl = np.where(random.random(days) < 0.02, np.nan, 2.0), random.normal(size=days)
    pnl[1:][random.random(days - 1) < 0.02] = np.nan
    hits = [count_missing if np.isnan(v + p) else p < -v for v, p in zip(var, pnl, strict=True)]
    expected = [sum(hits[max(day - 249, 0) : day + 1]) for day in range(days)]
    assert rules.tally(var, pnl, count_missing=count_missing).counts.tolist() == expected


def test_pnl_that_was_never_supplied_has_no_count():
    pnl = np.array([np.nan, np.nan, 0, np.nan])
    assert rules.tally(np.ones(4), pnl, count_missing=True).counts.tolist() == [0, 0, 2, 3]


def test_the_ucits_limit_is_rescaled():
    # 20% / sqrt(20), and 20% x 1.645 / 2.326.
    assert rules.ucits_limit(0.99, horizon=1) == pytest.approx(0.0447, abs=5e-5)
    assert rules.ucits_limit(0.95) == pytest.approx(0.1414, abs=5e-5)


def test_weighted_lag():
    assert rules.weighted_lag(250) == 125.5
    assert rules.weighted_lag(250, 0.94) == pytest.approx(1 / 0.06, abs=1e-3)


def test_deadlines_skip_weekends_and_holidays():
    easter_monday = dt.date(2020, 4, 13)
    assert rules.working_days_after(dt.date(2020, 4, 9), 5, [easter_monday]) == dt.date(2020, 4, 17)
    assert rules.working_days_after(dt.date(2020, 4, 4), 1, []) == dt.date(2020, 4, 6)


def test_a_month_ends_on_its_last_day():
    assert rules.add_months(dt.date(2020, 1, 31), 1) == dt.date(2020, 2, 29)
    assert rules.add_months(dt.date(2020, 12, 15), 1) == dt.date(2021, 1, 15)
    assert rules.add_months(dt.date(2020, 2, 29), -12) == dt.date(2019, 2, 28)
