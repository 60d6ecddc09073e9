"""Outputs of R's rugarch 1.5.6, GAS 0.3.4, esback 0.3.1 and forecast 9.0.2, recorded by vetted 0.1.0."""

import json

import numpy as np
import pytest

from batch.backtests import es_tests, var_tests
from batch.backtests.battery import backtest
from batch.backtests.comparison import diebold_mariano
from batch.backtests.scoring import fz0_loss, quantile_loss

paths = pytest.mark.parametrize(
    "path", [f"{model}_{days}" for model in ("correct", "underestimated", "static") for days in (250, 1000)]
)
levels = pytest.mark.parametrize(("column", "level"), [("var99", 0.99), ("var975", 0.975)])


@pytest.fixture(scope="module")
def recorded(market_data):
    inputs, outputs = (
        json.loads((market_data / "r-backtests" / f"backtest_{name}.json").read_text())
        for name in ("fixtures", "oracle")
    )
    return lambda path, key=None: ({k: np.array(x) for k, x in inputs[path].items()}, outputs[key or path])


@paths
@levels
def test_coverage_matches_rugarch(recorded, path, column, level):
    series, outputs = recorded(path)
    result, r = backtest(series["pnl"], series[column], level), outputs[column]
    assert result.exceedances == r["exceptions"]
    if result.exceedances:  # rugarch fails without any
        for name, prefix in (("kupiec", "rugarch_uc"), ("conditional_coverage", "rugarch_cc")):
            test = result.tests[name]
            assert (test.statistic, test.asymptotic_p) == pytest.approx(
                (r[f"{prefix}_stat"], r[f"{prefix}_p"])
            )


@paths
@levels
def test_dynamic_quantile_and_quantile_loss_match_gas(recorded, path, column, level):
    series, outputs = recorded(path)
    losses, var, r = -series["pnl"], series[column], outputs[column]
    regressors = np.column_stack([var, np.roll(losses, 1) ** 2])  # GAS adds yesterday's squared return
    result = var_tests.dynamic_quantile(losses > var, level, regressors)
    assert result.statistic == pytest.approx(r["gas_dq_stat"][0][0])
    if not path.startswith("static"):  # GAS counts a constant VaR as a degree of freedom
        assert result.asymptotic_p == pytest.approx(r["gas_dq_p"][0][0])
    assert quantile_loss(losses, var, level).mean() == pytest.approx(r["gas_quantile_loss"])


@paths
def test_fz0_matches_gas(recorded, path):
    series, r = recorded(path)
    scores = fz0_loss(-series["pnl"], series["var975"], series["es975"], 0.975)
    assert [scores.mean(), *scores[:5]] == pytest.approx([r["fz0_loss_mean"], *r["fz0_loss_first5"]])


@pytest.mark.parametrize("path", ["underestimated_250", "underestimated_1000", "correct_1000", "static_1000"])
@pytest.mark.parametrize("kind", ["simple", "standardized"])
def test_exceedance_residuals_match_esback_under_its_bootstrap(recorded, path, kind):
    # esback records only p-values, and centres the resampled t-ratios where we centre the residuals.
    series, r = recorded(path)
    losses, var, es = -series["pnl"], series["var975"], series["es975"]
    scale = series["scale"] if kind == "standardized" else 1
    t = es_tests.mcneil_frey(losses, var, es, scale).statistic
    residuals = ((losses - es) / scale)[losses > var]
    draws = np.random.default_rng(0).choice(residuals, (20_000, len(residuals)))
    ratios = draws.mean(axis=1) / draws.std(axis=1, ddof=1) * np.sqrt(len(residuals))
    expected = r["esback_er"][f"pvalue_onesided_{kind}"]
    assert np.mean(ratios - ratios.mean() >= t) == pytest.approx(
        expected, abs=0.015
    )  # two simulations' error


@pytest.mark.parametrize("horizon", [1, 5])
def test_diebold_mariano_matches_forecast(recorded, horizon):
    series, outputs = recorded("compare_1000", "dm")
    garch, static = (
        quantile_loss(-series["pnl"], series[name], 0.99) for name in ("var_garch", "var_static")
    )
    r = outputs[f"{horizon}_bartlett_two.sided"]
    assert diebold_mariano(garch, static, lags=horizon - 1) == pytest.approx((r["statistic"], r["p"]))
