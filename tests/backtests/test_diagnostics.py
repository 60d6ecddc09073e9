import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from batch.backtests import diagnostics
from batch.errors import InputError

# statsmodels comes with arch.
SERIES = np.convolve(np.random.default_rng(4).standard_t(5, 301), [1, 0.15], "valid")
TESTS = (diagnostics.jarque_bera, diagnostics.runs_test, lambda values: diagnostics.ljung_box(values, 3))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_tests_are_scipys_and_statsmodels_at_any_scale(scale):
    values = pd.Series(scale * SERIES)
    rho, box = acf(SERIES, nlags=10), acorr_ljungbox(SERIES, [10]).iloc[0]
    assert diagnostics.autocorrelation(values, 10) == pytest.approx(rho[1:])
    assert diagnostics.shape_moments(values) == pytest.approx(
        (stats.skew(SERIES), stats.kurtosis(SERIES) + 3)
    )
    for ours, theirs in (
        (diagnostics.jarque_bera(values), stats.jarque_bera(SERIES)),
        (diagnostics.runs_test(values), runstest_1samp(SERIES, "median", correction=False)),
        (diagnostics.ljung_box(values, 10), box),
    ):
        assert (ours.statistic, ours.p) == pytest.approx(tuple(theirs), rel=1e-9, abs=0)


def test_days_on_the_median_belong_to_no_run():
    # Three above and three below in 2 runs: the mean is 4 and the variance 1.2.
    assert diagnostics.runs_test([1, 0, 2, 0, 0, 3, -1, 0, -2, -3]).statistic == pytest.approx(-2 / 1.2**0.5)
    assert not diagnostics.runs_test([0, 0, 0, 0, 1, 2]).computed


@pytest.mark.parametrize("test", TESTS)
def test_a_constant_series_cannot_be_tested(test):
    result = test([0.1] * 30)
    assert not result.computed and math.isnan(result.p)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("values", [[], [1, 2, math.nan, 4, 5], ["a", "b"]])
def test_bad_values_are_refused(test, values):
    with pytest.raises(InputError, match="values"):
        test(values)


@pytest.mark.parametrize("lags", [0, 5, 1.5])
def test_lags_must_fit_the_series(lags):
    with pytest.raises(InputError, match="from 1 to 4"):
        diagnostics.autocorrelation([1, 3, 2, 5, 4], lags)
