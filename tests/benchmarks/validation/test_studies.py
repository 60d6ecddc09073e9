"""Quick versions of the simulations. The published figures are in the modules, with their sources."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from benchmarks.validation import coverage, fits, mentel, papers, pekasiewicz, stachura
from benchmarks.validation.checks import STANDARD_ERRORS, share_error


def assert_all_hold(checks, count):
    assert len(checks) == count
    assert [check for check in checks if not check.holds] == []


@pytest.mark.parametrize("xi", stachura.MEDIANS)
def test_stachuras_table_1(xi):
    assert_all_hold(stachura.study(xi, 100, seed=1), 8)


@pytest.mark.parametrize("name", ["t(3)", "t(2)"])
def test_pekasiewiczs_table_1(name):
    assert_all_hold(pekasiewicz.study(name, 400, seed=1), 5)


@pytest.mark.parametrize(("name", "least", "shape"), [("Pareto(2, 3)", 2, 3), ("Pareto(1, 1.5)", 1, 1.5)])
def test_formula_11_gives_one_width_as_printed_and_one_as_corrected(name, least, shape):
    def expected(rank):  # the tail probability of the k-th largest of n is Beta(k, n - k + 1)
        return least * special.beta(rank - 1 / shape, 1001 - rank) / special.beta(rank, 1001 - rank)

    printed = float(pekasiewicz.ROWS[name].exact_width)
    assert expected(3) - expected(16) == pytest.approx(printed, abs=1e-4)  # a difference of two rounded means


def test_the_published_figures_on_real_data(market_data):
    assert_all_hold(papers.mentel(papers.fit_lambdas(market_data)), 5)
    for group, count in (
        (papers.stachura, 13),
        (papers.dudzinski, 14),
        (papers.pekasiewicz, 3),
        (fits.fits, 12),
    ):
        assert_all_hold(group(market_data), count)


@pytest.mark.parametrize("lookback", coverage.LOOKBACKS)
def test_the_guaranteed_intervals_cover(lookback):
    assert_all_hold([one.check for one in coverage.measure(lookback, 1000, seed=1) if one.check], 6)


def test_measured_coverage_is_the_binomials_where_that_is_known():
    found = {(one.method, one.level): one for one in coverage.measure(200, 4000, seed=2)}
    # 200 days cannot bound a 99% VaR from above. The interval starts at the 6th largest loss.
    one, expected = found["historical", 0.99], stats.binom.cdf(5, 200, 0.01)
    assert one.covered == pytest.approx(expected, abs=STANDARD_ERRORS * share_error(expected, 4000))
    assert (one.no_upper_bound, one.covered_if_bounded) == (1, None)
    assert found["historical", 0.95].no_upper_bound == 0


def test_mentels_band_counts_both_sides_from_past_days_only():
    dates = pd.bdate_range("2009-08-03", "2010-12-31")
    returns = pd.Series(0.01 * np.random.default_rng(3).standard_t(4, len(dates)), dates)
    results = mentel.backtest_share(returns, lookbacks=(50, 100))

    # At 97.5%, the VaR of 100 days is the third largest loss.
    edges = [returns.rolling(100).apply(lambda x, at=at: np.sort(x)[at], raw=True).shift() for at in (2, -3)]
    outside = ((returns < edges[0]) | (returns > edges[1]))["2010":]
    row = results.set_index(["method", "lookback"]).loc["historical", 100]
    assert (row["days"], row["outside"]) == (len(outside), outside.sum())


def test_mentels_findings_follow_the_results():
    def results(best, worst, lookback):
        rows = [
            (name, days, 1000, 50 + gap, gap, "A")
            for name in mentel.METHODS
            for days in (50, 100)
            for gap in [(0 if name == best else 9 if name in worst else 4) + (days != lookback)]
        ]
        return pd.DataFrame(rows, columns=["method", "lookback", "days", "outside", "score", "share"])

    assert mentel.report(results("ewma_t", mentel.SIMULATION_METHODS, 100)).count("Agrees") == 6
    assert mentel.report(results("historical", ("ewma_t", "monte_carlo"), 50)).count("Disagrees") == 6
