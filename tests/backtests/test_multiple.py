import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from batch.backtests.multiple import benjamini_hochberg, holm, kupiec_rejections, kupiec_size
from batch.errors import InputError


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_benjamini_hochberg_matches_scipy(p):
    assert benjamini_hochberg(p) == pytest.approx(stats.false_discovery_control(p))


def test_holm_by_hand_keeps_the_shape_and_skips_nan():
    adjusted = holm([[0.04, np.nan, 0.01], [0.03, 0.9, np.nan]])
    np.testing.assert_allclose(adjusted, [[0.09, np.nan, 0.04], [0.09, 0.9, np.nan]])


def test_percentages_are_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        holm([5, 0.3])


def test_kupiecs_real_size():
    count = stats.binom(255, 0.01)  # Kupiec's table accepts 1 to 6
    assert kupiec_size(255, 0.99, exact=False) == pytest.approx(count.pmf(0) + count.sf(6))
    assert kupiec_size(255, 0.99) == pytest.approx(count.sf(6))
    assert kupiec_size(np.arange(0, 3000, 97), 0.975).max() <= 0.05


@pytest.mark.parametrize("exact", [True, False])
def test_true_models_are_rejected_as_often_as_chance_says_and_not_after_adjustment(exact):
    days = np.repeat([0, 250, 1000], 4000)
    counts = np.random.default_rng(0).binomial(days, 0.01)
    counts[-3:] = 40
    summary = kupiec_rejections(days, counts, 0.99, exact=exact)
    assert summary.tests == 8000
    assert summary.rejected == pytest.approx(summary.expected_by_chance, abs=3 * summary.rejected**0.5)
    assert summary.after_holm == summary.after_benjamini_hochberg == 3


def test_no_series_give_no_rejections():
    assert set(vars(kupiec_rejections([], [], 0.99)).values()) == {0}
