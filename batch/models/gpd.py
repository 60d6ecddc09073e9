"""Peaks over a threshold, with xi from the likelihood, from Hill's estimator or from k-th records."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from batch.arrays import Bools, Floats
from batch.models import extremes
from batch.models.extremes import GPD_ESTIMATORS, XI_BOUNDS, TailFits
from batch.models.fallback import has_spread, on_losses, or_historical
from batch.models.forecasts import FALLBACK, Forecasts, Levels, assemble, flag_boundary
from batch.models.method import Method
from batch.models.parameters import Choice, Integer, Number, Parameter, Parameters
from batch.models.quantiles import decimal, empirical_rank, tail_count
from batch.models.records import berred_xi, default_orders
from batch.models.windows import Sample

XI_MIN, XI_MAX = (Number(bound, -0.95, 0.95) for bound in XI_BOUNDS)
_POSITIVE_XI_MAX = Number(XI_BOUNDS[1], 0.05, 0.95)
_THRESHOLD: dict[str, Parameter] = {
    "tail_fraction": Number(0.1, 0.001, 0.5),
    "min_excesses": Integer(10, 5, 1000),
}
_LEAST_XI = 1e-9  # ties give a xi of 0, which rounding must not make positive
_HILL_LIMIT = 2.0  # a larger estimate says only that the threshold is next to zero

# Given the number of excesses, which rows the model applies to, and their fits.
Estimator = Callable[[int], tuple[Bools, TailFits]]


def excess_count(size: int, tail_fraction: float, min_excesses: int) -> int:
    return min(max(min_excesses, math.floor(size * decimal(tail_fraction))), size // 2)


def excesses_of(sample: Sample, count: int) -> Floats:
    return sample.descending[:, :count] - sample.descending[:, count, None]


def gpd_tail(sample: Sample, levels: Levels, parameters: Parameters) -> Forecasts:
    def estimate(count: int) -> tuple[Bools, TailFits]:
        excesses, bounds = excesses_of(sample, count), (parameters["xi_min"], parameters["xi_max"])
        applies = has_spread(excesses)
        return applies, extremes.fit_gpd_rows(excesses[applies], parameters["estimator"], bounds)

    return _peaks(sample, levels, parameters, estimate)


def _hill_tail(sample: Sample, levels: Levels, parameters: Parameters) -> Forecasts:
    """A Pareto tail is the GPD with beta = xi u."""

    def estimate(count: int) -> tuple[Bools, TailFits]:
        threshold = sample.descending[:, count]
        raw = np.full(len(threshold), np.inf)
        raw[threshold > 0] = extremes.hill_rows(sample.descending[threshold > 0], count)
        applies = (raw > _LEAST_XI) & (raw < _HILL_LIMIT)
        xi = np.minimum(raw[applies], parameters["xi_max"])
        return applies, TailFits(xi, xi * threshold[applies], np.zeros(len(xi)), xi < raw[applies])

    return _peaks(sample, levels, parameters, estimate)


def _records_tail(sample: Sample, levels: Levels, parameters: Parameters) -> Forecasts:
    raw = berred_xi(sample.values, *default_orders(sample.size))

    def estimate(count: int) -> tuple[Bools, TailFits]:
        excesses = excesses_of(sample, count)
        applies = (raw > _LEAST_XI) & has_spread(excesses)
        xi = np.minimum(raw[applies], parameters["xi_max"])
        beta = extremes.fit_gpd_scale_rows(excesses[applies], xi)
        return applies, TailFits(xi, beta, np.zeros(len(xi)), xi < raw[applies])

    return _peaks(sample, levels, parameters, estimate)


def _peaks(sample: Sample, levels: Levels, parameters: Parameters, estimate: Estimator) -> Forecasts:
    """Forecast from one fit, except at levels so low that the threshold must be lowered to reach them."""
    count = excess_count(sample.size, parameters["tail_fraction"], parameters["min_excesses"])
    forecasts = _above_threshold(sample, levels, count, estimate)
    rows = np.flatnonzero(forecasts.status[:, 0] != FALLBACK)
    for column, level in enumerate(levels):
        needed = empirical_rank(sample.size, level)
        if needed > count:
            wider = _above_threshold(sample, (level,), needed, estimate)
            # No higher level's VaR is below this loss, so the cap keeps two fits' VaRs in order.
            forecasts.var[rows, column] = np.minimum(wider.var[rows, 0], sample.descending[rows, needed - 1])
            forecasts.es[rows, column] = wider.es[rows, 0]
            forecasts.status[rows, column] = wider.status[rows, 0]
    return forecasts


def _above_threshold(sample: Sample, levels: Levels, count: int, estimate: Estimator) -> Forecasts:
    applies, fits = estimate(count)
    tail = sample.descending[applies, count, None], fits.xi[:, None], fits.scale[:, None]
    odds = np.array([count / float(tail_count(sample.size, level)) for level in levels])
    var = extremes.gpd_quantile(*tail, odds)
    status, fitted = flag_boundary(fits.boundary), np.column_stack((fits.xi, fits.scale))
    return or_historical(
        sample, levels, applies, assemble(var, extremes.gpd_shortfall(*tail, var), status, fitted)
    )


GPD = Method(
    "Generalised Pareto tail",
    "Fits a generalised Pareto distribution to the losses above a high threshold.",
    partial(on_losses, gpd_tail),
    {"estimator": Choice("mle", GPD_ESTIMATORS), **_THRESHOLD, "xi_min": XI_MIN, "xi_max": XI_MAX},
    ("xi", "beta"),
)
GPD_HILL = Method(
    "Hill's tail",
    "Extends the largest losses by a power law, with Hill's estimate of the tail index.",
    partial(on_losses, _hill_tail),
    {**_THRESHOLD, "xi_max": _POSITIVE_XI_MAX},
    ("xi", "beta"),
)
GPD_RECORDS = Method(
    "Pareto tail from records",
    "Fits a generalised Pareto tail whose index comes from the window's k-th record losses.",
    partial(on_losses, _records_tail),
    {**_THRESHOLD, "xi_max": _POSITIVE_XI_MAX},
    ("xi", "beta"),
)
