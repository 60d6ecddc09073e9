"""Sample quantiles, and confidence intervals for a quantile."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from batch.models import bootstrap, quantiles, records
from batch.models.estimators.checks import as_sample, probability, whole
from batch.models.forecasts import FALLBACK, OK, STATUSES, Forecasts
from batch.models.historical import QUANTILE
from batch.models.parameters import CONFIDENCE


@dataclass(frozen=True)
class Interval:
    """A quantile's estimate and interval. An end is None where the sample is too short to give one.

    `confidence` is the real one for the exact and record intervals, and the nominal one for bootstraps.
    """

    estimate: float
    low: float | None
    high: float | None
    confidence: float
    status: str = STATUSES[OK]


def sample_var(values: ArrayLike, level: float, quantile: str = QUANTILE.default) -> float:
    """The ceil(n a)-th largest value; or the `empirical` quantile; or Excel's `linear` interpolation."""
    level, rule = probability("level", level), QUANTILE.check("quantile", quantile)
    return quantiles.sample_quantile(as_sample(values, 2).descending, level, rule).item()


def sample_es(values: ArrayLike, level: float) -> float:
    """The mean of the n a largest values, the last one weighted by its fraction."""
    sample = as_sample(values, 2)
    return quantiles.sample_tail(sample.descending, sample.size, (probability("level", level),))[1].item()


def order_confidence(size: int, level: float, low: int, high: int) -> float:
    """The chance that the order statistics with ascending ranks `low` and `high` enclose the quantile."""
    size = whole("size", size, 2)
    low = whole("low", low, 1, size - 1)
    high = whole("high", high, low + 1, size)
    return quantiles.rank_confidence(size, probability("level", level), low, high)


def record_confidence(level: float, k: int, i: int, j: int) -> float:
    """The chance that the i-th and j-th k-th records enclose the quantile: P(i <= Poisson(-k ln a) < j)."""
    k, i = whole("k", k, 1), whole("i", i, 1)
    ends = np.array([i, whole("j", j, i + 1)])
    return np.diff(records.records_below(probability("level", level), k, ends)).item()


def exact_interval(values: ArrayLike, level: float, confidence: float = CONFIDENCE.default) -> Interval:
    """Zieliński's interval: the closest two order statistics that reach the confidence."""
    sample, level = as_sample(values, 2), probability("level", level)
    ranks = quantiles.exact_ranks(sample.size, level, CONFIDENCE.check("confidence", confidence))
    low, high = quantiles.order_statistics(sample.descending, list(ranks))[0]
    reached = quantiles.rank_confidence(sample.size, level, *ranks)
    return Interval(sample_var(values, level), _end(low), _end(high), reached)


def record_interval(values: ArrayLike, level: float, confidence: float = CONFIDENCE.default) -> Interval:
    """The interval between two k-th records, and the record whose expected tail probability is nearest.

    If that record does not exist, the estimate is the largest value and the status `fallback`.
    """
    sample, level = as_sample(values, 2), probability("level", level)
    k, i, j = records.record_design(level, CONFIDENCE.check("confidence", confidence))
    found = dict(enumerate(records.find_records(sample.values, k)[0], start=1))
    estimate, low, high = (_end(found.get(n, math.nan)) for n in (records.nearest_record(level, k), i, j))
    reached = record_confidence(level, k, i, j)
    if estimate is None:
        return Interval(float(sample.values.max()), low, high, reached, STATUSES[FALLBACK])
    return Interval(estimate, low, high, reached)


def bootstrap_interval(values: ArrayLike, level: float, confidence: float = CONFIDENCE.default) -> Interval:
    """The percentile bootstrap of the empirical quantile, with the bootstrap mean as the estimate."""
    settings = {"confidence": CONFIDENCE.check("confidence", confidence)}
    levels = (probability("level", level),)
    return _interval(bootstrap.percentile_bootstrap(as_sample(values, 2), levels, settings), confidence)


def semiparametric_interval(
    values: ArrayLike, level: float, confidence: float = CONFIDENCE.default, *, estimator: str = "auto"
) -> Interval:
    """The bootstrap with a GPD above the 0.9 quantile, with the bootstrap median as the estimate.

    `auto` fits by moments, or by probability-weighted moments if those find the variance infinite.
    If half the tail is tied, this is the percentile bootstrap, with the status `fallback`.
    """
    settings = {
        "confidence": CONFIDENCE.check("confidence", confidence),
        "estimator": bootstrap.ESTIMATOR.check("estimator", estimator),
    }
    levels = (probability("level", level),)
    return _interval(bootstrap.semiparametric_bootstrap(as_sample(values, 10), levels, settings), confidence)


def _interval(forecasts: Forecasts, confidence: float) -> Interval:
    low, high = (None if end is None else _end(end.item()) for end in (forecasts.var_low, forecasts.var_high))
    return Interval(forecasts.var.item(), low, high, float(confidence), STATUSES[forecasts.status.item()])


def _end(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
