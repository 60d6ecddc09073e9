import numpy as np
import pytest
from scipy import stats

from batch.backtests.battery import backtest
from batch.backtests.ranking import best_lookback, rank_models, rank_pooled
from batch.backtests.scoring import fz0_loss, quantile_loss
from batch.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(1)
SIGMA = np.repeat(RNG.choice([0.01, 0.03], 40), 50)
LOSSES = SIGMA * RNG.normal(size=2000)
VAR = SIGMA[:, None] * stats.norm.ppf(0.95) * [0.6, 1, 1.6]
ES = VAR * 1.254


def test_scores_by_hand():
    assert quantile_loss([0.05, -0.01], 0.02, 0.99) == pytest.approx([0.99 * 0.03, 0.01 * 0.03])
    assert fz0_loss([3, 0], 2, 4, 0.975) == pytest.approx(np.array([10, 0]) + 0.5 + np.log(4) - 1)


def test_the_true_model_wins_and_alone_passes():
    ranking = rank_models(LOSSES, VAR, ES, 0.95)
    assert ranking.best == ranking.best_passing == ranking.fz0.argmin() == 1
    assert ranking.passes.tolist() == ranking.in_mcs.tolist() == (ranking.dm_p > 0.05).tolist() == [0, 1, 0]
    assert ranking.mean_var == pytest.approx(VAR.mean(axis=0))


def test_coverage_agrees_with_the_battery():
    ranking, result = rank_models(LOSSES, VAR, None, 0.95), backtest(-LOSSES, VAR[:, 1], 0.95)
    assert (ranking.exceedances[1], ranking.rate[1]) == (result.exceedances, result.rate)
    assert ranking.kupiec_p[1] == result.tests["kupiec"].p
    assert ranking.conditional_coverage_p[1] == result.tests["conditional_coverage"].asymptotic_p


def test_the_right_count_in_one_cluster_does_not_pass():
    ranking = rank_models(np.arange(1000) < 10, np.full((1000, 1), 0.5), None, 0.99)
    assert (ranking.kupiec_p[0], ranking.best, ranking.best_passing) == (pytest.approx(1), 0, None)


def test_only_shared_days_count_and_a_model_without_forecasts_is_left_out():
    var = np.column_stack([VAR, np.full(2000, np.nan)])
    var[:500, 0] = np.nan
    ranking = rank_models(np.r_[LOSSES[:-1], np.nan], var, None, 0.95)
    expected = rank_models(LOSSES[500:-1], VAR[500:-1], None, 0.95)
    assert ranking.observations == 1499
    for name in ("mean_loss", "rate", "mean_var", "dm_p", "mcs_p"):
        np.testing.assert_allclose(getattr(ranking, name), [*getattr(expected, name), np.nan])
    assert not ranking.passes[3] and not ranking.in_mcs[3]


def test_one_es_that_is_not_positive_leaves_that_model_without_fz0():
    es = ES.copy()
    es[7, 0] = 0
    assert np.isnan(rank_models(LOSSES, VAR, es, 0.95).fz0).tolist() == [True, False, False]


@pytest.mark.parametrize("days", [0, 1, 19])
def test_short_samples_exclude_no_model(days):
    ranking = rank_models(LOSSES[:days], VAR[:days], ES[:days], 0.95)
    assert np.isnan(ranking.mcs_p).all()
    assert ranking.in_mcs.tolist() == [days > 0] * 3
    assert (ranking.best is None) == (days == 0)


def test_the_pooled_ranking_does_not_depend_on_the_unit():
    daily = 1 + np.random.default_rng(0).random((300, 5)) + np.linspace(0, 0.1, 5)
    assert rank_pooled(1e-9 * daily).mcs_p == pytest.approx(rank_pooled(daily).mcs_p)


def test_mismatched_shapes_are_refused():
    with pytest.raises(InputError, match="1,999 days"):
        rank_models(LOSSES[1:], VAR, ES, 0.95)


def test_best_lookback_ignores_a_lookback_that_only_a_good_method_uses():
    daily = np.random.default_rng(0).exponential(size=(500, 1)) * [2, 4, 1, 3, 0.1]
    choice = best_lookback(daily, ["a", "b", "a", "b", "a"], [50, 50, 100, 100, 250])
    assert (choice.best, choice.methods, choice.lookbacks.tolist()) == (100, ("a", "b"), [50, 100])
    np.testing.assert_allclose([choice.excess_low, choice.excess, choice.excess_high], [[0.5, 0]] * 3)
    assert choice.win_share.tolist() == [0, 1]


def test_the_interval_of_independent_losses_has_the_textbook_width():
    daily = np.random.default_rng(0).normal(1, 0.1, (2500, 2))
    daily /= daily.mean(axis=0) * [1, 0.9999]
    choice = best_lookback(daily, ["a", "a"], [50, 100])
    assert choice.win_share == pytest.approx([0.5, 0.5], abs=0.06)
    width = 2 * stats.norm.ppf(0.95) * 0.1 * np.sqrt(2 / 2500)
    assert choice.excess_high[1] - choice.excess_low[1] == pytest.approx(width, rel=0.2)


@pytest.mark.parametrize("days", [0, 5])
def test_best_lookback_on_too_few_days_claims_no_certainty(days):
    choice = best_lookback(np.ones((days, 2)) * [2, 1], ["a", "a"], [50, 100])
    assert choice.best == (100 if days else None)
    assert np.isnan(choice.win_share).all()
