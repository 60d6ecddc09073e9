"""Many series' backtests at once, beside a plain loop over each series and period."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from batch.backtests.periods import RECENT_DAYS, ROLLING_PERIODS, backtest_periods


def log_likelihood(hits, rate=None):
    return stats.bernoulli.logpmf(hits, np.mean(hits) if rate is None else rate).sum() if len(hits) else 0


def plain_backtest(days, level):
    """`days` are (date, status, exceeded)."""
    hits = [int(exceeded) for _, status, exceeded in days if status != 3]
    kupiec = 2 * (log_likelihood(hits) - log_likelihood(hits, 1 - level))
    after = [[today for before, today in pairwise(hits) if before == state] for state in (0, 1)]
    independence = 2 * (sum(map(log_likelihood, after)) - log_likelihood(hits[1:]))
    return {
        "observations": len(hits),
        "exceedances": sum(hits),
        "none_days": len(days) - len(hits),
        "fallback_days": sum(status == 2 for _, status, _ in days),
        "kupiec_p": stats.chi2.sf(kupiec, 1) if hits else np.nan,
        "conditional_coverage_p": stats.chi2.sf(kupiec + independence, 2) if len(hits) > 1 else np.nan,
    }


@pytest.mark.parametrize(("seed", "series"), [(0, 1), (1, 12), (2, 40)])
def test_each_series_gets_the_tests_of_its_own_days_and_level(seed, series):
    random = np.random.default_rng(seed)
    dates = np.datetime64("2021-12-30") + np.arange(400)
    # A few patterns in many mixtures, so that series share their counts and differ in their level or days.
    patterns = [np.ones(400, bool), np.arange(400) > 380, random.random(400) < 0.9, np.zeros(400, bool)]
    observed = np.array(patterns)[np.arange(series) % 4]
    statuses = random.choice(4, (2, 400), p=[0.9, 0.03, 0.03, 0.04])[random.integers(2, size=series)]
    exceeded = (random.random((2, 400)) < 0.05)[random.integers(2, size=series)] & observed & (statuses != 3)
    levels = random.choice([0.95, 0.99], series)

    expected = {}
    for row in np.flatnonzero(observed.any(axis=1)):
        days = [(dates[n].item(), statuses[row, n], exceeded[row, n]) for n in np.flatnonzero(observed[row])]
        periods = dict(zip(ROLLING_PERIODS, (days, days[-RECENT_DAYS:]), strict=True))
        periods |= {str(year): [day for day in days if day[0].year == year] for year in (2022, 2023)}
        expected |= {(row, name): plain_backtest(own, levels[row]) for name, own in periods.items() if own}

    table = backtest_periods(dates, observed, statuses, exceeded, levels, from_year=2022)
    keys = list(zip(table["row"], table["period"], strict=True))
    assert sorted(keys) == sorted(expected)
    for place, key in enumerate(keys):
        assert {name: table[name][place] for name in expected[key]} == pytest.approx(
            expected[key], nan_ok=True
        )
