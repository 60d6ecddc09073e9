import numpy as np
import pytest
from arch.bootstrap import MCS, CircularBlockBootstrap

from batch.backtests.comparison import diebold_mariano, model_confidence_set, range_p_values, resampled_means
from batch.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


def scores(seed, days=400, models=8, spread=0.3):
    return np.random.default_rng(seed).exponential(size=(days, models)) + np.linspace(0, spread, models)


@pytest.mark.parametrize("nearness", [1, 1e-2, 1e-8])
@pytest.mark.parametrize("seed", range(4))
def test_on_the_same_resamples_the_confidence_set_is_archs(seed, nearness):
    table = scores(seed)
    table[:, 1] = table[:, 0] + nearness * (table[:, 1] - table[:, 0])
    reference = MCS(table, 0.1, reps=200, block_size=20, method="R", bootstrap="circular", seed=seed)
    reference.compute()
    resampled = CircularBlockBootstrap(20, table, seed=seed).apply(lambda days: days.mean(axis=0), 200)
    expected = reference.pvalues.sort_index()["Pvalue"].to_numpy()
    assert range_p_values(table.mean(axis=0), resampled) == pytest.approx(expected)


def test_resampled_means_vary_as_archs_do_on_persistent_scores():
    table = np.repeat(scores(0, days=41), 10, axis=0)
    reference = CircularBlockBootstrap(20, table, seed=0).apply(lambda days: days.mean(axis=0), 3000)
    resampled = resampled_means(table, 3000, seed=0)
    assert resampled.std(axis=0) == pytest.approx(reference.std(axis=0), rel=0.08)
    assert resampled.mean(axis=0) == pytest.approx(table.mean(axis=0), rel=0.02)


@pytest.mark.parametrize("noise", [0, 1e-15])
def test_copies_share_a_p_value_and_change_no_other(noise):
    table = scores(1)
    alone = model_confidence_set(table)
    assert model_confidence_set(np.hstack([table, table * (1 + noise)])).tolist() == 2 * alone.tolist()
    assert diebold_mariano(table[:, 0], table[:, 0] * (1 + noise)) == (0, 1)


def test_constant_scores():
    assert model_confidence_set(np.zeros((50, 3))).tolist() == [1, 1, 1]
    assert model_confidence_set(np.ones((50, 3)) * [0.2, 0.1, 0.1]).tolist() == [0, 1, 1]


def test_one_wild_forecast_does_not_shelter_bad_models():
    table = scores(2, spread=2)
    table[100, 0] = 1e6
    assert (model_confidence_set(table)[3:] < 0.1).all()


def test_diebold_mariano_keeps_its_size_on_autocorrelated_scores():
    noise = np.random.default_rng(0).normal(size=(1001, 1000))
    _, p = diebold_mariano(5 + noise[1:] + noise[:-1], np.full(1000, 5))
    assert 0.03 < np.mean(p < 0.05) < 0.08


def test_short_samples_give_nan_and_gaps_are_refused():
    table = scores(0, days=19)
    assert np.isnan([*model_confidence_set(table), *diebold_mariano(table[:, 0], table[:, 1])]).all()
    with pytest.raises(InputError, match="finite"):
        model_confidence_set(table * np.nan)
