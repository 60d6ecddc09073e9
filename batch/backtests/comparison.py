"""Whether differences between models' daily scores are more than noise."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from batch.arrays import Floats, Ints
from batch.backtests.inputs import check_draws
from batch.backtests.result import SEED
from batch.errors import InputError

RESAMPLES = 1000

# With fewer days there are too few blocks to resample, and no comparison is made.
MIN_DAYS = 20

# Scores that differ by less than this share of their size differ by rounding.
_ROUNDING = 1e-10
_NEARLY_EQUAL = 1e-4


def diebold_mariano(first: ArrayLike, second: ArrayLike, lags: int | None = None) -> tuple[Floats, Floats]:
    """Diebold and Mariano's (1995) statistic, positive when `first` scores worse, and its two-sided p-value.

    Days run down the first axis; columns are compared separately. The variance is Newey and West's, by
    default with 4 (n / 100)^(2/9) lags, and the test has Harvey, Leybourne and Newbold's correction and
    Student's t. Equal scores give 0 and 1. Fewer than `MIN_DAYS` days give NaN.

    DM = mean(d) / sqrt(V / n) for the daily differences d = first - second, whose long-run variance is V. A
    missing score raises InputError.
    """
    one, other = _finite(first), _finite(second)
    if len(one) != len(other):
        raise InputError(f"The scores cover {len(one):,} and {len(other):,} days. Give the same days.")
    difference, days = (one.T - other.T).T, len(one)
    if days < MIN_DAYS:
        undefined = np.full(difference.shape[1:], np.nan)[()]
        return undefined, undefined
    horizon = 1 + (int(4 * (days / 100) ** (2 / 9)) if lags is None else lags)
    if not 0 < horizon < days:
        raise InputError(f"lags is {lags}. With {days:,} days it must lie between 0 and {days - 2:,}.")
    mean = difference.mean(axis=0)
    centred = difference - mean
    variance = np.sum(centred**2, axis=0)
    for lag in range(1, horizon):
        variance += 2 * (1 - lag / horizon) * np.sum(centred[lag:] * centred[:-lag], axis=0)
    correction = np.sqrt((days + 1 - 2 * horizon + horizon * (horizon - 1) / days) / days)
    equal = np.abs(mean) <= _ROUNDING * np.abs(one).mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where(equal, 0, correction * mean * days / np.sqrt(np.maximum(variance, 0)))[()]
    return statistic, 2 * special.stdtr(days - 1, -np.abs(statistic))


def model_confidence_set(scores: ArrayLike, *, resamples: int = RESAMPLES, seed: int = SEED) -> Floats:
    """Hansen, Lunde and Nason's (2011) p-value for each column of `scores`, of shape (days, models).

    The models with p >= 0.10 form the 90% set. Equal columns get equal p-values, and the lowest mean gets 1.
    Fewer than `MIN_DAYS` days give NaN.

    Models are dropped one by one, worst first, by the largest t-ratio of a difference in mean score. A
    model's p-value is the largest bootstrap p-value up to its own step. A missing score raises InputError.
    """
    table = _finite(scores)
    if table.ndim != 2:
        raise InputError(f"scores must have the shape (days, models), not {table.shape}.")
    if len(table) < MIN_DAYS or not table.size:
        return np.full(table.shape[1], np.nan)
    return range_p_values(table.mean(axis=0), resampled_means(table, resamples, seed))


def resampled_means(scores: Floats, resamples: int, seed: int) -> Floats:
    """Column means under the circular block bootstrap, with shape (resamples, models).

    Blocks of sqrt(days) days keep the runs in which one model leads, which last as long as its memory.
    """
    check_draws(resamples, seed)
    days = len(scores)
    length = int(np.sqrt(days))
    blocks = round(days / length)
    around, block_sums = (
        np.ascontiguousarray(np.concatenate([scores, scores[:length]])),
        np.zeros(scores.shape),
    )
    for shift in range(length):
        block_sums += around[shift : shift + days]
    starts = np.random.default_rng(seed).integers(days, size=(blocks, resamples))
    totals = np.zeros((resamples, scores.shape[1]))
    for start in starts:
        totals += np.take(block_sums, start, axis=0)
    return totals / (blocks * length)


def range_p_values(means: Floats, resampled: Floats) -> Floats:
    """The model confidence set by the range statistic, the largest t-ratio between two remaining models.

    This is arch's `MCS(method="R")`, reordered. The order of elimination does not depend on the resamples'
    maxima, so those are built up from the last survivor backwards and each pair is visited once.
    """
    errors = np.ascontiguousarray((resampled - means).T)
    gaps = means[:, None] - means
    rounding = _ROUNDING * np.maximum.outer(np.abs(means), np.abs(means)) + np.finfo(np.float64).tiny
    deviations = np.maximum(_pair_deviations(errors), rounding)
    twins = (deviations == rounding) & (np.abs(gaps) <= rounding)
    # Of models that are equal but for rounding, one stands for all.
    leaders, leader_of = np.unique(twins.argmax(axis=1), return_inverse=True)
    pairs = np.ix_(leaders, leaders)
    order, statistics = _eliminate(gaps[pairs] / deviations[pairs])
    errors, deviations = errors[leaders[order]], deviations[np.ix_(leaders[order], leaders[order])]
    p, largest, spare = np.ones(len(order)), np.zeros(len(resampled)), np.empty_like(errors)
    for step in range(len(order) - 2, -1, -1):
        ratios = np.subtract(errors[step + 1 :], errors[step], out=spare[step + 1 :])
        ratios /= deviations[step, step + 1 :, None]
        largest = np.maximum(largest, np.abs(ratios, out=ratios).max(axis=0))
        p[step] = np.count_nonzero(largest >= statistics[step]) / len(largest)
    return np.maximum.accumulate(p)[np.argsort(order)][leader_of]


def _pair_deviations(errors: Floats) -> Floats:
    """The root mean square of the difference between each pair of rows, from (a - b)^2 = a^2 + b^2 - 2ab."""
    products = errors @ errors.T
    sizes = np.add.outer(products.diagonal(), products.diagonal())
    squares = sizes - 2 * products
    # That sum cancels where two rows are nearly equal, so those are subtracted after all.
    for row, close in enumerate(squares <= _NEARLY_EQUAL * sizes):
        squares[row, close] = np.sum((errors[close] - errors[row]) ** 2, axis=1)
    return np.sqrt(squares / errors.shape[1])


def _eliminate(ratios: Floats) -> tuple[Ints, Floats]:
    """The models from worst to best, and the largest t-ratio among those left as each one goes."""
    ratios = ratios.copy()
    order, statistics = np.empty(len(ratios), np.int64), np.empty(len(ratios))
    for step in range(len(ratios)):
        worst_ratios = ratios.max(axis=1)
        order[step] = worst = worst_ratios.argmax()
        statistics[step] = worst_ratios[worst]
        ratios[worst] = ratios[:, worst] = -np.inf
    return order, statistics


def _finite(scores: ArrayLike) -> Floats:
    table = np.atleast_1d(np.asarray(scores, dtype=np.float64))
    if not np.isfinite(table).all():
        raise InputError("Scores must be finite. Keep only the days that all the models share.")
    return table
