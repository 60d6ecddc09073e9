import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from batch.errors import InputError
from batch.models import estimators as est
from tests.models import plain
from tests.models.samples import clustered, forecast

pytestmark = pytest.mark.filterwarnings("error")

LOSSES = -clustered(500)


@pytest.mark.parametrize(("excesses", "xi"), [([1, 2, 3, 4, 5], -0.5), ([1, 2, 4, 8, 1000], 0.9)])
def test_five_excesses_give_a_bounded_flagged_fit(excesses, xi):
    fit = est.fit_gpd(excesses)
    assert (fit.xi, fit.status) == (xi, "boundary")
    assert fit.var(0.99) <= fit.es(0.99) < np.inf


@pytest.mark.parametrize("xi", [-0.3, 0, 1.5, 5])
def test_wide_bounds_reach_any_tail(xi):
    values = stats.genpareto.rvs(xi, scale=1e6, size=2000, random_state=0)
    free, fixed = est.fit_gpd(values, bounds=(-1, np.inf)), est.fit_gpd(values, xi=xi)
    error = 3 * (2 + xi) / np.sqrt(2000)  # above three standard errors of either estimate
    assert (free.xi, free.beta / 1e6, fixed.beta / 1e6) == pytest.approx((xi, 1, 1), abs=error)
    assert free.log_likelihood == pytest.approx(stats.genpareto.logpdf(values, free.xi, 0, free.beta).sum())
    assert free.log_likelihood >= fixed.log_likelihood >= stats.genpareto.logpdf(values, xi, 0, 1e6).sum()
    assert np.isinf(free.es(0.99)) == (xi > 1)


def test_a_bound_of_minus_one_leaves_the_likelihood_finite():
    fit = est.fit_gpd([1, 2, 3, 4, 5], bounds=(-1, 1))
    assert fit.status == "boundary"
    assert fit.log_likelihood == pytest.approx(-5 * np.log(5), abs=0.02)  # uniform up to 5


def test_gev_likelihood_is_scipys():
    maxima = est.block_maxima(LOSSES, 20)
    fit = est.fit_gev(maxima)
    assert fit.log_likelihood == pytest.approx(
        stats.genextreme.logpdf(maxima, -fit.xi, fit.mu, fit.sigma).sum()
    )


def test_the_estimators_give_the_rolling_methods_numbers():
    def rolling(method):
        result = forecast(method, -LOSSES, [0.95])
        return [x.item() for x in (result.var, result.es, result.var_low, result.var_high) if x is not None]

    gpd, gev = est.fit_gpd(LOSSES, count=50), est.fit_gev(est.block_maxima(LOSSES, 20))
    assert [gpd.var(0.95), gpd.es(0.95)] == rolling("gpd")
    assert [gev.var(0.95, 20), gev.es(0.95, 20)] == rolling("gev")
    assert [est.sample_var(LOSSES, 0.95), est.sample_es(LOSSES, 0.95)] == rolling("historical")[:2]
    for method, estimator in {
        "historical": est.exact_interval,
        "bootstrap": est.bootstrap_interval,
        "bootstrap_gpd": est.semiparametric_interval,
        "k_records": est.record_interval,
    }.items():
        interval, (var, _, low, high) = estimator(LOSSES, 0.95), rolling(method)
        np.testing.assert_equal(
            np.array([interval.estimate, interval.low, interval.high], float), [var, low, high]
        )


def test_garch_gives_its_sigmas_and_residuals():
    returns = pd.Series(-LOSSES, index=pd.date_range("2020-01-01", periods=500))
    fit = est.fit_garch(returns, "t")
    sigmas = plain.sigmas(-LOSSES, fit.parameters)
    assert [*fit.sigmas, fit.next_sigma] == pytest.approx(sigmas)
    assert fit.residuals == pytest.approx((-LOSSES - fit.parameters["mu"]) / sigmas[:-1])
    assert (fit.var(0.99), fit.es(0.99)) == pytest.approx(
        plain.volatility_risk(-LOSSES, "t", fit.parameters, 0.99)
    )


def test_hill_and_moment_estimators_by_hand():
    values = np.exp([0, 1, 2, 3, -1])  # log excesses 1, 2, 3: M1 = 2, M2 = 14/3
    assert est.hill(values, 3) == pytest.approx(2)
    assert est.moment_estimator(values, 3) == pytest.approx(2 + 1 - 0.5 / (1 - 4 / (14 / 3)))


@given(st.lists(st.integers(-5, 20), min_size=6, max_size=60), st.integers(1, 6))
def test_records_are_the_rises_of_the_kth_largest(values, k):
    assert est.k_records(values, k).tolist() == plain.records(values, k)


def test_record_estimator_takes_a_range_of_k():
    assert est.record_estimator(LOSSES, 3, 7) == pytest.approx(plain.berred(LOSSES, range(3, 8)))


def test_blocks_end_on_the_latest_value():
    assert est.block_maxima([9, 1, 2, 4, 3], 2).tolist() == [2, 4]


def test_mean_excess():
    found = est.mean_excess([1, 2, 2, 7])
    assert (found.thresholds.tolist(), found.counts.tolist()) == ([1, 2], [3, 1])
    assert found.means == pytest.approx([8 / 3, 5])
    np.testing.assert_equal(est.mean_excess([1, 2, 2, 7], [0, 7]).means, [3, np.nan])


def test_a_short_sample_has_an_open_interval():
    upper, lower = est.exact_interval(LOSSES[:50], 0.99), est.exact_interval(-LOSSES[:50], 0.01)
    assert (upper.high, lower.low) == (None, None)
    assert upper.low == -lower.high
    assert min(upper.confidence, lower.confidence) >= 0.95


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: est.fit_gpd([1, 2, np.nan, 4]), "position 2 is nan"),
        (lambda: est.fit_gpd(["a", "b", "c"]), "series of numbers"),
        (lambda: est.fit_gpd(pd.date_range("2020-01-01", periods=9)), "dates"),
        (lambda: est.fit_gpd(np.ones((3, 3))), "one series"),
        (lambda: est.fit_gpd([]), "at least 3"),
        (lambda: est.fit_gpd(LOSSES, 1), "only 0 values exceed 1"),
        (lambda: est.fit_gpd(LOSSES, 0, count=9), "not both"),
        (lambda: est.fit_gpd([0] * 30 + [1, 2, 3], count=20), "tie with the threshold"),
        (lambda: est.fit_gpd(LOSSES, bounds=(1, 0)), "bounds must be"),
        (lambda: est.fit_gpd(LOSSES, estimator="pwm", xi=0.1), "maximum likelihood"),
        (lambda: est.fit_gpd(LOSSES, count=10).var(0.9), "below the threshold"),
        (lambda: est.fit_gev([2, 2, 2, 2]), "all equal"),
        (lambda: est.fit_garch(np.zeros(50)), "all equal"),
        (lambda: est.fit_garch(LOSSES, "ged"), "one of normal, t"),
        (lambda: est.fit_ewma(LOSSES, bounds=(0.9, 1.1)), "bounds must be"),
        (lambda: est.fit_ewma(LOSSES, nu_min=3), "does not apply"),
        (lambda: est.fit_garch(LOSSES, "t", nu_min=2), "from 2.05 to 500"),
        (lambda: est.fit_garch(1e-170 * LOSSES), "rescale"),
        (lambda: est.hill(LOSSES, 400), "number of positive values"),
        (lambda: est.moment_estimator([1, 2, 2], 2), "to differ"),
        (lambda: est.record_estimator(np.arange(50)[::-1]), "too few"),
        (lambda: est.k_records([1, 2], 3), "k must be a whole number from 1 to 2"),
        (lambda: est.exact_interval(LOSSES, 99), "level must be between 0 and 1"),
        (lambda: est.record_confidence(0.9, 2, 5, 5), "j must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
