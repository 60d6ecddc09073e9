"""What every method promises, whatever the window."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from batch.errors import InputError
from batch.models import METHODS, forecast_windows, make_model
from tests.models.samples import LEVELS, NONE, OK, bossa, clustered, hostile, log_returns, ordinary

MODELS = [make_model(name) for name in METHODS]
MANY_LEVELS = (0.9, 0.901, 0.92, 0.95, 0.951, 0.96, 0.975, 0.99, 0.999)

pytestmark = pytest.mark.filterwarnings("error")


def run(windows, levels=LEVELS, models=MODELS):
    return forecast_windows(windows, np.full(len(windows), 15_000), models, levels)


def assert_sound(windows, results):
    largest = np.abs(windows).max(axis=1, keepdims=True)
    for name, result in results.items():
        assert (result.status != NONE).all(), name
        assert (result.es >= result.var).all(), name
        assert (np.diff(result.var) >= 0).all(), name
        assert (np.abs(result.var) <= 5 * largest).all(), name
        assert (result.es <= 10 * largest).all(), name
        assert not np.isinf(result.fitted).any(), name
        assert result.fitted.shape == (len(windows), len(METHODS[name].fitted)), name
        assert (result.var_low is not None) == METHODS[name].interval, name
        if METHODS[name].interval:
            assert not (result.var_low > result.var).any(), name
            assert not ((result.var_high < result.var) | np.isinf(result.var_high)).any(), name


def assert_same_bits(part, whole, rows, columns=slice(None)):
    for name, result in part.items():
        for field, values in vars(result).items():
            if values is not None:
                expected = getattr(whole[name], field)[rows][:, slice(None) if field == "fitted" else columns]
                assert values.tobytes() == expected.tobytes(), (name, field)


def mixed(size):
    return np.vstack([ordinary(size), *hostile(size).values()])


@pytest.mark.parametrize("size", [30, 50, 109, 250, 2500])
def test_hostile_windows_give_sound_forecasts(size):
    windows = mixed(size)
    assert_sound(windows, run(windows, MANY_LEVELS))


@given(st.lists(st.sampled_from([0, 0, 0, 0.01, -0.01, -0.02, 1e-6, -0.7]), min_size=30, max_size=70))
def test_any_run_of_a_few_values_gives_sound_forecasts(values):
    windows = np.array([[*values, 0.003]])
    assert_sound(windows, run(windows, MANY_LEVELS))


@pytest.mark.parametrize("file", ["studies/BYTOM.mst", "studies/ELZAB.mst", "wig20-2013/BORYSZEW.mst"])
def test_real_illiquid_shares_give_sound_forecasts(market_data, file):
    returns = log_returns(bossa(market_data / file)["<CLOSE>"])
    windows = np.lib.stride_tricks.sliding_window_view(returns, 50)[::7]
    windows = windows[np.ptp(windows, axis=1) > 0]
    assert_sound(windows, run(windows, MANY_LEVELS))


@pytest.mark.parametrize("kind", ["half zeros", "mostly zeros", "suspended", "resumed", "one loss first"])
def test_unchanged_prices_never_give_a_vanishing_var(kind):
    windows = np.array([hostile(200, seed)[kind] for seed in range(10)])
    for name, result in run(windows).items():
        assert ((result.var > 1e-5) | (result.var == 0)).all(), name


@pytest.mark.parametrize("value", [0.0, 0.01, np.nan, np.inf])
def test_a_flat_or_broken_window_has_no_forecast_and_spoils_no_other(value):
    windows = ordinary(100, 3)
    whole = run(windows)
    windows[1, 0 if np.isfinite(value) else -1 :] = value
    results = run(windows)
    for name, result in results.items():
        assert (result.status[1] == NONE).all()
        assert np.isnan([*result.var[1], *result.es[1], *result.fitted[1]]).all()
        assert_same_bits({name: result.take([0, 2])}, whole, [0, 2])


def test_a_price_that_grows_at_a_fixed_rate_is_flat():
    returns = log_returns(100 * 1.0002 ** np.arange(101))
    assert np.ptp(returns) > 0
    assert all((result.status == NONE).all() for result in run(returns[None]).values())


@pytest.mark.parametrize("size", [50, 131])
def test_a_row_does_not_depend_on_the_others(size):
    windows = mixed(size)
    whole = run(windows)
    for row in range(len(windows)):
        assert_same_bits(run(windows[row : row + 1]), whole, [row])


def test_a_long_call_is_split_without_a_trace():
    windows, models = np.tile(ordinary(2000, 3), (20, 1)), [make_model("gpd"), make_model("monte_carlo")]
    assert_same_bits(run(windows[-3:], models=models), run(windows, models=models), [0, 1, 2])
    assert_same_bits(run(windows[-3:], models=models), run(windows, models=models), [57, 58, 59])


def test_a_level_or_model_does_not_depend_on_the_others():
    windows = mixed(100)
    whole = run(windows, MANY_LEVELS)
    for column, level in enumerate(MANY_LEVELS):
        assert_same_bits(run(windows, [level], MODELS[::-1]), whole, slice(None), [column])
    for model in MODELS:
        assert_same_bits(run(windows, MANY_LEVELS, [model]), whole, slice(None))


def test_memory_layout_changes_nothing():
    windows = mixed(77)
    whole = run(windows)
    unaligned = np.frombuffer(b"\0" + windows.tobytes(), offset=1).reshape(windows.shape)
    for copy in (unaligned, np.asfortranarray(windows), np.repeat(windows, 2, axis=1)[:, ::2]):
        assert_same_bits(run(copy), whole, slice(None))


@pytest.mark.parametrize("size", [50, 200])
def test_a_window_times_100_gives_var_times_100_and_the_same_shapes(size):
    windows = ordinary(size, 20)
    scaled = run(100 * windows)
    for name, result in run(windows).items():
        np.testing.assert_allclose(scaled[name].var, 100 * result.var, rtol=1e-6, err_msg=name)
        np.testing.assert_array_equal(scaled[name].status, result.status, err_msg=name)
        shapes = [i for i, fitted in enumerate(METHODS[name].fitted) if fitted in ("lambda", "nu", "xi")]
        np.testing.assert_allclose(scaled[name].fitted[:, shapes], result.fitted[:, shapes], rtol=1e-4)


def test_real_windows_in_percent_end_on_the_same_maxima(market_data):
    returns = log_returns(bossa(market_data / "wig20-2013/PGNIG.mst")["<CLOSE>"])
    windows = np.lib.stride_tricks.sliding_window_view(returns, 50)
    models = [make_model("garch_normal"), make_model("ewma_ged", parameters={"nu_min": 0.5})]
    scaled = run(100 * windows, models=models)
    for name, result in run(windows, models=models).items():
        np.testing.assert_allclose(scaled[name].var, 100 * result.var, rtol=1e-9, err_msg=name)


def test_a_crash_changes_no_forecast_up_to_its_own_day_and_exceeds_it():
    calm = clustered(110) / 2
    crashed = np.where(np.arange(110) == 105, -0.2, calm)
    before, after = (run(np.lib.stride_tricks.sliding_window_view(r, 100)) for r in (calm, crashed))
    for name, result in after.items():
        assert_same_bits({name: result.take(np.arange(6))}, before, np.arange(6))
        assert (result.var[5] < 0.2).all(), name
    assert (after["historical"].var[6, -1], after["historical"].status[6, -1]) == (0.2, OK)


def test_one_method_runs_twice_under_two_names():
    models = [make_model("riskmetrics"), make_model("slow", "riskmetrics", {"lambda": 0.97})]
    results = run(ordinary(100), models=models)
    assert (results["slow"].var != results["riskmetrics"].var).all()


def test_no_windows_give_no_forecasts():
    assert {result.var.shape for result in run(np.empty((0, 50))).values()} == {(0, 3)}


@pytest.mark.parametrize(
    ("windows", "levels", "models", "message"),
    [
        (np.ones(50), LEVELS, MODELS, "windows must be"),
        (np.ones((1, 29)), LEVELS, MODELS, "at least 30"),
        (np.ones((1, 50)), [99], MODELS, "levels must be from 0.9 to 0.999"),
        (np.ones((1, 50)), [], MODELS, "levels must be"),
        (np.ones((1, 50)), LEVELS, [*MODELS, make_model("gpd", "gev")], "two models are named 'gpd'"),
    ],
)
def test_bad_calls_are_refused(windows, levels, models, message):
    with pytest.raises(InputError, match=message):
        run(windows, levels, models)
