"""k-th records: Berred's tail index, and Dudziński and Wasilewska's interval for a quantile."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from batch.arrays import Floats, Ints
from batch.errors import InputError
from batch.models.forecasts import FALLBACK, OK, Forecasts, Levels, assemble
from batch.models.kernels.records import berred_rows, mean_from_rows, record_rows
from batch.models.parameters import DEFAULT_CONFIDENCE, Confidence
from batch.models.quantiles import decimal, shortest_span
from batch.models.tails.tail import Tail
from batch.models.windows import Sample

_MAX_ORDER = 100


def find_records(rows: Floats, k: int) -> Floats:
    """Each row's k-th records in order, padded with NaN to the rows' length.

    They are the values that the k-th largest observation so far takes, reading from the row's start.
    """
    records = np.full(rows.shape, np.nan)
    record_rows(np.ascontiguousarray(rows), k, *_scratch(rows), records)
    return records


def default_orders(size: int) -> tuple[int, int]:
    """The range of k over which Berred's estimator is averaged."""
    return max(2, size // 100), max(2, size // 10)


def berred_xi(rows: Floats, k_min: int, k_max: int) -> Floats:
    """Berred's xi for each row, ln((U(N) - U(N-k)) / (U(N-k) - U(N-2k))), averaged over k.

    U(1), ..., U(N) are the k-th records. A k with 2k records or fewer is skipped, and if all are, xi is NaN.
    """
    xi = np.empty(len(rows))
    berred_rows(np.ascontiguousarray(rows), k_min, k_max, *_scratch(rows), xi)
    return xi


def _scratch(rows: Floats) -> tuple[Floats, Ints, Floats]:
    return np.empty(rows.shape[1]), np.empty(rows.shape[1], np.int64), np.empty(rows.shape[1])


def records_below(level: float, k: int, counts: np.ndarray) -> Floats:
    """P(fewer than `counts` k-th records lie below the quantile). Their number is Poisson(-k ln a)."""
    return special.pdtr(counts - 1, -k * math.log1p(-level))


@lru_cache(maxsize=4096)
def record_design(level: float, confidence: float) -> tuple[int, int, int]:
    """The (k, i, j) that reaches the confidence with the smallest j - i, and then the smallest k."""
    designs = []
    for k in range(1, _MAX_ORDER + 1):
        counts = np.arange(1, 50 - 3 * k * math.log1p(-level))
        if span := shortest_span(records_below(level, k, counts), confidence):
            designs.append((span[1] - span[0], k, span[0] + 1, span[1] + 1))
            if designs[-1][0] > min(designs)[0] + 2:  # from here on the Poisson only spreads
                break
    if not designs:
        raise InputError(f"no k up to {_MAX_ORDER} gives confidence {confidence} for the level {level}")
    return min(designs)[1:]


def nearest_record(level: float, k: int) -> int:
    """The i whose expected tail probability, (k / (k + 1))^i, is nearest to 1 - level."""
    below = math.floor(math.log1p(-level) / math.log(k / (k + 1)))
    return min((below, below + 1), key=lambda i: abs((k / (k + 1)) ** i - (1 - level)))


@lru_cache(maxsize=1024)
def _point_records(level: float, confidence: float) -> dict[int, int]:
    """The record i that stands for the VaR, for the level's own k and each k that lower levels use.

    Records of different k are not in order, so the VaR is the largest of these. Levels share the k of
    their thousandth, which leaves a finite list to look through.
    """
    points = {}
    for thousandth in range(900, math.floor(1000 * decimal(level)) + 1):
        k = record_design(thousandth / 1000, confidence)[0]
        points[k] = nearest_record(min(level, (thousandth + 1) / 1000), k)
    return points


class RecordTail(Tail):
    """Dudziński and Wasilewska's interval between two k-th records of the losses, read oldest first.

    The interval (U(i), U(j)) has the confidence P(i <= Poisson(-k ln a) < j), and an end whose record does
    not exist is NaN. The point values are not in the paper: VaR is the `nearest_record`, and ES the mean of
    the losses from there up. The fallback is the largest loss, or a lower level's VaR if that is higher.
    A window that opens with a run of gains can spend its records before any loss, so this needs the limits.
    """

    interval = True

    confidence: Confidence = DEFAULT_CONFIDENCE

    def forecast(self, sample: Sample, levels: Levels) -> Forecasts:
        def record(k: int, i: int) -> Floats:
            if i > sample.size:
                return np.full(len(sample.values), np.nan)
            return sample.shared(("records", k), lambda: find_records(sample.values, k))[:, i - 1]

        var, low, high, own = np.empty((4, len(sample.values), len(levels)))
        for column, level in enumerate(levels):
            k, i, j = record_design(level, self.confidence)
            low[:, column], high[:, column] = record(k, i), record(k, j)
            own[:, column] = record(k, nearest_record(level, k))
            var[:, column] = np.max(
                [record(*point) for point in _point_records(level, self.confidence).items()], axis=0
            )
        status = np.where(var == own, OK, FALLBACK)
        var = np.where(np.isnan(var), sample.descending[:, :1], var)
        return assemble(var, _mean_from(sample, var), status, interval=(low, high))


def _mean_from(losses: Sample, var: Floats) -> Floats:
    """The mean of the losses at or above each VaR."""
    means = np.empty(var.shape)
    mean_from_rows(np.ascontiguousarray(losses.values), var, means)
    return means
