"""Stachura and Wodecka's Table 1: medians over samples of 1,000 from a GPD with beta = 1."""

import math

import numpy as np

from batch.arrays import Floats
from batch.models import estimators as e
from benchmarks.validation.checks import Check, as_printed, median_error, simulated

SIZE, LEVEL = 1000, 0.95
TRUE_VAR = {0.2: "4.102821", 1: "19.0", 5: "639999.8"}
QUANTITIES = ("sample quantile", "M1 VaR", "M2 VaR", "M1 xi", "M1 beta", "record xi", "M2 beta")
MEDIANS = {
    0.2: ("4.087", "4.114", "4.191", "0.2006", "1.0010", "0.2186", "0.9859"),
    1: ("18.81", "18.92", "19.56", "0.9981", "1.000", "1.007", "0.9901"),
    5: ("592900", "626400", "756700", "4.991", "1.001", "5.065", "0.989"),
}


def study(xi: float, samples: int, seed: int) -> list[Check]:
    uniform = np.random.default_rng([seed, round(10 * xi)]).random((samples, SIZE))
    draws = np.array([_estimates(values) for values in ((1 - uniform) ** -xi - 1) / xi])
    true = e.GpdFit(xi, 1, 0, SIZE, SIZE, math.nan, "ok").var(LEVEL)
    return [as_printed(f"xi = {xi}: true VaR", TRUE_VAR[xi], true)] + [
        simulated(f"xi = {xi}: {name}", published, float(np.median(column)), median_error(column), samples)
        for name, published, column in zip(QUANTITIES, MEDIANS[xi], draws.T, strict=True)
    ]


def _estimates(values: Floats) -> tuple[float, ...]:
    m1 = e.fit_gpd(values, bounds=(-1, math.inf))
    m2 = e.fit_gpd(values, xi=e.record_estimator(values, 10, 100))
    quantile = e.sample_var(values, LEVEL, "empirical")
    return quantile, m1.var(LEVEL), m2.var(LEVEL), m1.xi, m1.beta, m2.xi, m2.beta
