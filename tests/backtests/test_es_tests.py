from itertools import product

import numpy as np
import pytest
from scipy import stats

from batch.backtests.es_tests import acerbi_szekely, mcneil_frey

NORMAL_VAR, NORMAL_ES = 1.959964, 2.337803  # at 97.5%, from scipy


def test_z2_by_hand():
    losses = np.r_[3.0, 5.0, 2.0, np.zeros(97)]  # the loss equal to the VaR is no exceedance
    assert acerbi_szekely(losses, 2, 4, 0.99).statistic == pytest.approx(1 - (3 / 4 + 5 / 4))


def test_critical_value_for_250_days_is_acerbi_and_szekelys():
    result = acerbi_szekely(np.zeros(250), NORMAL_VAR, NORMAL_ES, 0.975)
    assert result.critical_value == pytest.approx(-0.70, abs=0.005)
    assert (result.statistic, result.p) == (1, 1)


@pytest.mark.parametrize("days", [60, 1000])
def test_z2_for_other_lengths_matches_simulated_normal_losses(days):
    losses = np.random.default_rng(0).normal(size=(6000, days))
    z2 = 1 - np.sum(losses * (losses > NORMAL_VAR), axis=1) / (NORMAL_ES * days * 0.025)
    for path in range(10):
        result = acerbi_szekely(losses[path], NORMAL_VAR, NORMAL_ES, 0.975)
        assert result.p == pytest.approx(np.mean(z2 <= z2[path]), abs=0.03)
    assert np.mean(z2 < result.critical_value) == pytest.approx(0.05, abs=0.008)


def test_mcneil_frey_matches_students_t_and_a_full_bootstrap():
    losses, es = np.array([2.1, 2.4, 3.0, 3.7, 6.5]), np.array([2.5, 2.5, 2.6, 3.0, 2.8])
    residuals = losses / es - 1
    t = stats.ttest_1samp(residuals, 0).statistic
    resamples = np.array(list(product(residuals - residuals.mean(), repeat=5)))
    exact = np.mean(resamples.mean(axis=1) >= t * stats.sem(resamples, axis=1))
    result = mcneil_frey(np.r_[losses, 0.1], 2, np.r_[es, 9], simulations=20_000)
    assert result.statistic == pytest.approx(t)
    assert result.p == pytest.approx(exact, abs=0.01)


def test_es_tests_say_why_they_cannot_be_computed():
    assert "two exceedances" in mcneil_frey([3, 0, 0], 2, 2.5).note
    assert "different sizes" in mcneil_frey([3, 3, 0], 2, 2.5).note
    assert "positive ES" in mcneil_frey([3, 4, 0], [0, 2, 2], [0, 3, 3]).note
    assert "positive ES" in acerbi_szekely([3, 4, 0], [0, 2, 2], [0, 3, 3], 0.975).note
