import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from batch.backtests import coverage


def test_matlab_varbacktest_example():
    assert coverage.kupiec(1043, 57, 0.95) == pytest.approx((0.46147, 0.49694), abs=5e-6)
    assert coverage.binomial(1043, 57, 0.95) == pytest.approx((0.68905, 0.49079), abs=5e-6)
    assert coverage.christoffersen(932, 53, 53, 4) == pytest.approx((0.25866, 0.61104), abs=5e-6)
    assert coverage.ZONES[coverage.traffic_light(1043, 57, 0.95)] == "green"


@pytest.mark.parametrize(
    ("level", "accepted"),  # Kupiec (1995), as quoted by Jorion
    [
        (0.99, {255: (1, 6), 510: (2, 10), 1000: (5, 16)}),
        (0.975, {255: (3, 11), 510: (7, 20), 1000: (16, 35)}),
        (0.95, {255: (7, 20), 510: (17, 35), 1000: (38, 64)}),
    ],
)
def test_kupiec_accepts_the_counts_of_his_table(level, accepted):
    for days, (low, high) in accepted.items():
        _, p = coverage.kupiec(days, np.arange(days + 1), level)
        assert list(np.flatnonzero(p >= 0.05)) == list(range(low, high + 1))


def test_kupiec_at_extreme_counts():
    # By hand: -500 ln 0.99 and -500 ln 0.01. The third underflows as a product of probabilities.
    ratio, p = coverage.kupiec([250, 250, 5000], [0, 250, 300], [0.99, 0.99, 0.95])
    assert ratio == pytest.approx([5.025168, 2302.585093, 9.921106], abs=1e-6)
    assert p[0] == pytest.approx(0.024982, abs=1e-6)


def test_tiny_p_values_keep_their_digits():
    ratio, p = coverage.kupiec(250, 40, 0.99)
    assert p == pytest.approx(stats.chi2.sf(ratio, 1), rel=1e-9, abs=0)
    assert coverage.kupiec_exact_p(250, 40, 0.99) == pytest.approx(
        stats.binom.sf(39, 250, 0.01), abs=0, rel=1e-9
    )


@given(st.integers(1, 400), st.sampled_from([0.9, 0.95, 0.975, 0.99, 0.999]))
def test_exact_p_values_add_up_the_counts_at_least_as_extreme(days, level):
    counts = np.arange(days + 1)
    probabilities = stats.binom.pmf(counts, days, 1 - level)
    ratios = 2 * (
        stats.binom.logpmf(counts, days, counts / days) - stats.binom.logpmf(counts, days, 1 - level)
    )
    distances = np.abs(counts - days * (1 - level))
    for exact_p, sizes in ((coverage.kupiec_exact_p, ratios), (coverage.binomial_exact_p, distances)):
        expected = [probabilities[sizes >= size - 1e-9].sum() for size in sizes]
        assert exact_p(days, counts, level) == pytest.approx(expected, abs=1e-12)


def test_basel_zones_for_250_days():
    assert list(coverage.traffic_light(250, np.arange(12), 0.99)) == [0] * 5 + [1] * 5 + [2] * 2


def test_no_exceedance_is_green_however_short_the_sample():
    assert not coverage.traffic_light(np.arange(300)[:, None], 0, [0.95, 0.99, 0.999]).any()


def test_no_days_give_nan():
    assert np.isnan([*coverage.kupiec(0, 0, 0.99), *coverage.christoffersen(0, 0, 0, 0)]).all()
    assert np.isnan(coverage.kupiec_exact_p([0, 250], [0, 1], 0.99)).tolist() == [True, False]


def test_the_nightly_run_imports_nothing_heavy():
    code = "import sys, batch.backtests.battery, batch.backtests.ranking; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"pandas", "scipy.stats", "arch"} & set(loaded.stdout.split())
