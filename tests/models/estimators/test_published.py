"""Figures from the papers and from R packages."""

import numpy as np
import pandas as pd
import pytest

from batch.models import estimators
from benchmarks.validation.papers import LAMBDAS
from tests.models.samples import bossa, log_returns


@pytest.fixture(scope="module")
def danish(market_data):
    return pd.read_csv(market_data / "studies/danish.csv")["loss_mdkk"]


def mentel_cases(market_data):
    """Mentel and Brożyna (2014), Table 1."""
    for share, published in LAMBDAS.items():
        closes = bossa(market_data / f"wig20-2013/{share}.mst")["<CLOSE>"].loc[20100101:20121231]
        for shocks, decay in zip(("ged", "normal", "t"), published, strict=True):
            yield share, log_returns(closes), shocks, decay


def test_mentels_lambdas(market_data):
    """Boryszew's GED lambda needs a shape far below 1. With the default bound, 54 agree."""
    gaps = {}
    for share, returns, shocks, published in mentel_cases(market_data):
        fit = estimators.fit_ewma(returns, shocks, nu_min=0.3 if shocks == "ged" else None)
        gaps[share, shocks] = abs(fit.parameters["lambda"] - published)
    assert sum(gap <= 0.01 for gap in gaps.values()) >= 55
    assert np.median(list(gaps.values())) <= 0.001
    assert max(gap for (share, _), gap in gaps.items() if share == "PKOBP") < 0.002


def test_no_lambda_of_mentels_is_likelier_than_ours(market_data):
    for share, returns, shocks, published in mentel_cases(market_data):
        theirs = estimators.fit_ewma(returns, shocks, bounds=(min(published, 1), min(published, 1)))
        assert estimators.fit_ewma(returns, shocks).log_likelihood > theirs.log_likelihood - 1e-3, share


def test_the_dem_gbp_garch_benchmark(market_data):
    fit = estimators.fit_garch(pd.read_csv(market_data / "studies/dem2gbp.csv")["return_pct"])
    expected = {
        "mu": -0.00619041,
        "omega": 0.0107613,
        "alpha": 0.153134,
        "beta": 0.805974,
    }  # R rugarch, fGarch
    assert fit.parameters == pytest.approx(expected, rel=2e-5)
    assert fit.log_likelihood == pytest.approx(-1106.6079, abs=1e-4)
    assert fit.next_sigma == pytest.approx(0.383396, abs=1e-6)


def test_danish_fire_losses_above_10(danish):
    fit = estimators.fit_gpd(danish, 10)
    assert (fit.excesses, fit.xi, fit.beta) == pytest.approx((109, 0.496988, 6.97545), rel=1e-5)  # R evd


def test_port_pirie_sea_levels(market_data):
    fit = estimators.fit_gev(pd.read_csv(market_data / "studies/portpirie.csv")["sea_level_m"])
    # R ismev, whose simplex search stops a little short of the maximum.
    assert (fit.mu, fit.sigma, fit.xi) == pytest.approx((3.874747, 0.198041, -0.050088), abs=3e-5)


def test_stachuras_danish_var(danish):
    """Stachura and Wodecka, Table 2."""
    losses = danish[-1000:]
    empirical = [estimators.sample_var(losses, level, "empirical") for level in (0.95, 0.99)]
    assert empirical == pytest.approx([10.2041, 27.8293], rel=1e-4)
    m1, m2 = estimators.fit_gpd(losses), estimators.fit_gpd(losses, xi=0.8748)
    assert (m1.xi, m1.var(0.95), m1.var(0.99)) == pytest.approx((0.21054, 10.4766, 19.5096), rel=1e-4)
    assert (m2.beta, m2.var(0.95), m2.var(0.99)) == pytest.approx((2.0934, 30.4988, 132.05), rel=1e-4)


def test_stachuras_record_estimates(market_data, danish):
    """Table 2 again. The paper does not give its range of k, hence the tolerance."""
    dollar = pd.read_csv(market_data / "studies/usdpln.csv", index_col="date")["usd_pln"]
    series = [
        danish,
        bossa(market_data / "wig20-2013/PGNIG.mst")["<VOL>"].loc[:20110930],
        log_returns(dollar.loc[:"2011-09-30"]),
        log_returns(bossa(market_data / "indices/WIG.mst")["<CLOSE>"].loc[:20110930]),
    ]
    estimates = [estimators.record_estimator(np.asarray(values)[-1000:]) for values in series]
    assert estimates == pytest.approx([0.8748, 0.2243, 0.3429, -0.0766], abs=0.03)


@pytest.mark.parametrize(("xi", "var"), [(0.2, 4.102821), (1, 19), (5, 639999.8)])
def test_stachuras_true_var(xi, var):
    """Table 1."""
    assert estimators.GpdFit(xi, 1, 0, 1000, 1000, 0, "ok").var(0.95) == pytest.approx(var, rel=1e-7)


@pytest.mark.parametrize(
    ("design", "confidence"),
    [
        ((0.7, 3, 1, 9), 0.9611),
        ((0.6, 4, 1, 9), 0.9614),
        ((0.5, 5, 1, 9), 0.9594),
        ((0.8, 2, 1, 9), 0.9541),
        ((0.9, 2, 1, 10), 0.9703),
        ((0.9, 4, 1, 10), 0.5596),  # Table 3 misprints this one as 0.951
    ],
)
def test_dudzinskis_confidences(design, confidence):
    """Dudziński and Wasilewska, formula 8."""
    assert estimators.record_confidence(*design) == pytest.approx(confidence, abs=1e-4)


def test_dudzinskis_records(market_data):
    """Table 2, which was computed on the prices newest first."""
    returns = log_returns(pd.read_csv(market_data / "studies/pko-2017-2018.csv")["close"][::-1])
    third, fifth = (estimators.k_records(returns, k) for k in (3, 5))
    assert third[-5:] == pytest.approx([0.027558, 0.030326, 0.034828, 0.035216, 0.036378], abs=1e-6)
    assert fifth[-4:] == pytest.approx([0.027558, 0.030326, 0.034828, 0.034837], abs=1e-6)


def test_pekasiewiczs_confidence():
    assert estimators.order_confidence(1000, 0.99, 985, 998) == pytest.approx(0.94945, abs=1e-5)


@pytest.mark.parametrize("share", ["BYTOM", "ELZAB"])
def test_pekasiewiczs_order_of_widths(market_data, share):
    """Table 2. The paper's prices differ, so only the order carries over."""
    losses = -log_returns(bossa(market_data / f"studies/{share}.mst")["<CLOSE>"])
    kinds = (estimators.semiparametric_interval, estimators.bootstrap_interval, estimators.exact_interval)
    semiparametric, percentile, exact = (i.high - i.low for i in (kind(losses, 0.99) for kind in kinds))
    assert semiparametric < percentile < exact
