import numpy as np
import pytest

from batch.backtests import capital

ROOT_10 = 10**0.5
DATES = np.busday_offset("2010-01-04", np.arange(900))


def test_the_charge_multiplies_the_mean_of_the_last_sixty_days():
    charge = capital.charge(np.arange(1.0, 101), 3.4)
    assert (charge.latest, charge.days) == (pytest.approx(100 * ROOT_10), 60)
    assert charge.requirement == pytest.approx(3.4 * 70.5 * ROOT_10)


def test_a_jump_in_the_latest_var_sets_the_charge():
    assert capital.charge(np.r_[np.ones(59), 50], 3).requirement == pytest.approx(50 * ROOT_10)


def test_missing_figures_are_not_zeros():
    charge = capital.charge(np.array([2, np.nan, 4, np.nan]), None)
    assert (charge.average, charge.days, charge.requirement) == (pytest.approx(3 * ROOT_10), 2, None)
    assert capital.charge(np.array([np.nan]), 3) is None
    assert capital.spread(np.array([2, 7, np.nan, 3])) == capital.Spread(7, 4, 2, 3)


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_year_matches_a_search(seed):
    returns = np.random.default_rng(seed).standard_t(4, 900) / 100
    highest = max(-sorted(returns[start : start + 250])[2] for start in range(651))
    assert capital.stressed_var(returns[capital.worst_year(DATES, returns)]) == highest


def test_a_stress_period_is_twelve_whole_months():
    returns = np.random.default_rng(0).normal(0, 0.01, 900)
    assert capital.worst_year(DATES[:249], returns[:249]) is None
    assert capital.worst_year(DATES[::3], returns[::3]) is None
    returns[:3], returns[100] = -0.5, np.nan
    assert capital.worst_year(DATES, returns).start > 100
