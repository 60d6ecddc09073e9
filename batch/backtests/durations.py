"""Likelihood ratios of the waits between exceedances, one per history. NaN where there are too few."""

import numpy as np

from batch.arrays import Floats
from batch.backtests.coverage import kupiec
from batch.backtests.histories import Histories

# With equal waits the likelihood grows without limit in the shape.
_MAX_SHAPE = 10.0
_MAX_STEPS = 60


def first_failure_ratio(histories: Histories, level: float) -> Floats:
    """Kupiec's ratio for one exceedance in the days up to and including the first."""
    return kupiec(histories.first + 1, 1, level)[0]


def between_failures_ratio(histories: Histories, level: float) -> Floats:
    """Haas's sum of the first-failure ratios of all waits."""
    waits = histories.waits()
    lengths = np.flatnonzero(np.bincount(waits))
    ratios = np.zeros(histories.days + 1)
    ratios[lengths] = kupiec(lengths, 1, level)[0]
    return np.where(histories.counts > 0, histories.total(ratios[waits]), np.nan)


def weibull_ratio(histories: Histories) -> Floats:
    """Christoffersen and Pelletier's ratio of Weibull to exponential waits.

    The spells before the first exceedance and after the last are censored. With the scale profiled out, the
    log-likelihood of n complete waits is n ln b + b sum(ln complete) - n ln sum(all^b) plus a constant.
    """
    is_first = histories.is_first()
    log_waits = np.log(histories.waits())
    complete = np.where(histories.counts > 1, histories.counts - 1, np.nan)
    mean_log = histories.total(log_waits * ~is_first) / complete
    counted = ~is_first | (histories.hits > 0)
    last_spell = histories.days - 1 - histories.last
    log_last = np.log(np.maximum(last_spell, 1))

    def profile(shape: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood per complete wait, and its first two derivatives."""
        powers = np.exp(np.repeat(shape, histories.counts) * log_waits) * counted
        last_power = np.exp(shape * log_last) * (last_spell > 0)
        total = np.where(histories.counts > 1, histories.total(powers) + last_power, np.nan)
        powers *= log_waits
        mean = (histories.total(powers) + last_power * log_last) / total
        square = (histories.total(powers * log_waits) + last_power * log_last**2) / total
        value = np.log(shape) + shape * mean_log - np.log(total)
        return value, 1 / shape + mean_log - mean, mean**2 - square - 1 / shape**2

    shape = np.ones(len(complete))
    exponential, slope, curvature = profile(shape)
    for _ in range(_MAX_STEPS):
        # Newton's method on a concave function, with steps short enough to keep the shape positive.
        proposal = np.clip(shape - slope / curvature, shape / 2, np.minimum(1.5 * shape, _MAX_SHAPE))
        step, shape = proposal - shape, proposal
        weibull, slope, curvature = profile(shape)
        if not (np.abs(step) > 1e-4).any():
            break
    return np.maximum(2 * complete * (weibull - exponential), 0)
