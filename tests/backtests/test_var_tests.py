from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from batch.backtests import durations, var_tests
from batch.backtests.histories import Histories
from batch.backtests.quantile_regression import dynamic_quantile_statistic, hit_products
from batch.errors import InputError
from tests.backtests.examples import history, matlab_history, random_history

any_history = st.lists(st.booleans(), min_size=12, max_size=60).map(np.array)


@pytest.mark.parametrize(
    ("test", "statistic", "p"),
    [
        (var_tests.binomial, 0.68905, 0.49079),
        (var_tests.kupiec, 0.46147, 0.49694),
        (var_tests.time_until_first_failure, 1.7354, 0.18773),
        (lambda hits, level: var_tests.christoffersen(hits), 0.25866, 0.61104),
    ],
)
def test_matlab_varbacktest_example(test, statistic, p):
    result = test(matlab_history(), 0.95)
    assert (result.statistic, result.asymptotic_p) == pytest.approx((statistic, p), rel=3e-5)


def test_haas_adds_a_geometric_ratio_for_each_wait():
    waits = np.array([1, 1, 40, 7])
    ratio = 2 * np.sum(stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, 0.05))
    ratio += 2 * (stats.binom.logpmf(4, 100, 0.04) - stats.binom.logpmf(4, 100, 0.05))
    result = var_tests.time_between_failures(history(100, *(waits.cumsum() - 1)), 0.95)
    assert (result.statistic, result.asymptotic_p) == pytest.approx((ratio, stats.chi2.sf(ratio, 5)))


def plain_weibull_ratio(hits):
    days = np.flatnonzero(hits) + 1
    censored = [spell for spell in (days[0] * (not hits[0]), len(hits) - days[-1]) if spell]

    def log_likelihood(shape):
        # For a given shape the best scale is the textbook's closed form.
        spells = np.concatenate([np.diff(days), censored]).astype(float)
        scale = (np.sum(spells**shape) / (len(days) - 1)) ** (1 / shape)
        complete = stats.weibull_min.logpdf(np.diff(days), shape, scale=scale).sum()
        return complete + stats.weibull_min.logsf(censored, shape, scale=scale).sum()

    fit = optimize.minimize_scalar(lambda shape: -log_likelihood(shape), bounds=(0.01, 10), method="bounded")
    return 2 * (max(-fit.fun, log_likelihood(10)) - log_likelihood(1))


@pytest.mark.parametrize(
    "hits",
    [
        *(random_history(seed) for seed in range(5)),
        history(250, 0, 1, 2, 249),
        history(5000, 2500, 2501),
        history(250, 50, 100, 150, 200),
        history(250, 10, 200, 240),
        np.ones(30, dtype=bool),
    ],
)
def test_weibull_ratio_matches_a_censored_fit_by_scipy(hits):
    assert var_tests.weibull_duration(hits, 0.95).statistic == pytest.approx(
        plain_weibull_ratio(hits), abs=1e-5
    )


def plain_dynamic_quantile(hits, var, level, lags):
    demeaned = hits - (1 - level)
    lagged = [demeaned[lags - lag : -lag] for lag in range(1, lags + 1)]
    design = np.column_stack([np.ones(len(hits) - lags), var[lags:], *lagged])
    slopes, _, rank, _ = np.linalg.lstsq(design, demeaned[lags:], rcond=1e-10)
    return np.sum((design @ slopes) ** 2) / (level * (1 - level)), rank


@given(any_history, st.integers(0, 4), st.sampled_from([0, 0.01]))
def test_dynamic_quantile_matches_least_squares(hits, lags, spread):
    var = 0.02 + spread * np.random.default_rng(0).random(len(hits))
    statistic, rank = plain_dynamic_quantile(hits, var, 0.9, lags)
    result = var_tests.dynamic_quantile(hits, 0.9, var, lags=lags, simulations=9)
    assert result.statistic == pytest.approx(statistic)
    assert result.asymptotic_p == pytest.approx(stats.chi2.sf(statistic, rank), rel=1e-6, abs=0)


def test_statistics_of_many_histories_equal_those_of_each_alone():
    many = Histories.simulated(25, 0.9, 150, seed=3)
    each = [history(25, *hits) for hits in np.split(many.hits, many.bounds[1:-1])]
    var = np.random.default_rng(0).random((25, 1))
    statistics = [
        durations.weibull_ratio,
        lambda histories: durations.first_failure_ratio(histories, 0.9),
        lambda histories: durations.between_failures_ratio(histories, 0.9),
        lambda histories: dynamic_quantile_statistic(histories, hit_products(histories, 4), var, 0.9)[0],
    ]
    assert 0 in many.counts
    for statistic in statistics:
        alone = [statistic(Histories.observed(hits))[0] for hits in each]
        assert statistic(many) == pytest.approx(alone, abs=1e-6, nan_ok=True)
    pairs = [np.bincount(2 * hits[:-1] + hits[1:], minlength=4) for hits in each]
    assert np.array_equal(np.transpose(many.transitions()), pairs)


def test_simulated_days_are_exceeded_at_the_nominal_rate_from_first_to_last():
    simulated = Histories.simulated(50, 0.9, 20_000, seed=1)
    assert np.bincount(simulated.hits) / 20_000 == pytest.approx(np.full(50, 0.1), abs=0.008)


@pytest.mark.parametrize("test", [var_tests.conditional_coverage, var_tests.time_until_first_failure])
def test_monte_carlo_p_values_match_full_enumeration_despite_ties(test):
    histories = np.array(list(product([False, True], repeat=7)))
    results = [test(hits, 0.8, simulations=20_000) for hits in histories]
    statistics = np.array([result.statistic for result in results])
    weights = np.where(histories, 0.2, 0.8).prod(axis=1) * ~np.isnan(statistics)
    for result in results:
        if result.computed:
            exact = weights[statistics >= result.statistic - 1e-9].sum() / weights.sum()
            assert result.p == pytest.approx(exact, abs=0.012)


@pytest.mark.parametrize("count", [0, 1, 3, 6, 8, 9])
def test_the_independence_p_value_matches_every_ordering_of_the_exceedances(count):
    results = [var_tests.christoffersen(history(9, *days)) for days in combinations(range(9), count)]
    statistics = np.array([result.statistic for result in results])
    expected = [np.mean(statistics >= statistic - 1e-9) for statistic in statistics]
    assert [result.p for result in results] == pytest.approx(expected)


def test_too_many_scattered_exceedances_are_not_called_dependent():
    assert var_tests.christoffersen(history(250, *range(10, 250, 30))).p > 0.5


def test_a_monte_carlo_p_value_is_never_zero_and_follows_the_seed():
    assert var_tests.conditional_coverage(history(250, *range(20)), 0.99, simulations=99).p == 0.01
    first, again, other = (var_tests.weibull_duration(random_history(0), 0.95, seed=s).p for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("exceeded", [[], [0, 2], [0.0, np.nan], [-0.01, 0.02]])
def test_anything_but_true_and_false_is_refused(exceeded):
    with pytest.raises(InputError, match="True or False"):
        var_tests.kupiec(exceeded, 0.99)
