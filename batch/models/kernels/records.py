"""k-th records: the values that the k-th largest observation so far has taken.

They are the observations that were among the k largest when they came, from the k-th largest of all down.
So one pass, which notes each observation's rank on arrival, serves every k.
"""

import math

from batch.arrays import Floats, Ints
from batch.models.kernels.jit import helper, kernel


@kernel
def record_rows(rows: Floats, k: int, values: Floats, ranks: Ints, latest: Floats, records: Floats) -> None:
    """Fill the start of each row of `records`."""
    for row in range(len(rows)):
        entrants = _rank_arrivals(rows[row], k, values, ranks)
        count = _latest_records(values[:entrants], ranks, k, entrants, latest)
        for i in range(count):
            records[row, i] = latest[count - 1 - i]


@kernel
def berred_rows(
    rows: Floats, k_min: int, k_max: int, values: Floats, ranks: Ints, latest: Floats, xi: Floats
) -> None:
    """Fill `xi` with the mean of Berred's estimator over the k for which it is defined, or NaN."""
    for row in range(len(rows)):
        entrants = _rank_arrivals(rows[row], k_max, values, ranks)
        total, terms = 0.0, 0
        for k in range(k_min, k_max + 1):
            if _latest_records(values[:entrants], ranks, k, 2 * k + 1, latest) > 2 * k:
                total += math.log((latest[0] - latest[k]) / (latest[k] - latest[2 * k]))
                terms += 1
        xi[row] = total / terms if terms else math.nan


@kernel
def mean_from_rows(rows: Floats, floors: Floats, means: Floats) -> None:
    """Fill `means`, (D, L), with the mean of each row's values at or above each of its `floors`."""
    for row in range(len(rows)):
        for column, floor in enumerate(floors[row]):
            excess, count = 0.0, 0
            for value in rows[row]:
                excess += max(value - floor, 0.0)
                count += value >= floor
            means[row, column] = floor + excess / count


@helper
def _rank_arrivals(x: Floats, k: int, values: Floats, ranks: Ints) -> int:
    """Count the observations that came among the k largest so far, and sort them into `values`, descending.

    Each one's rank is the number of earlier ones that were at least as large.
    """
    count = 0
    for value in x:
        if count < k or value > values[k - 1]:
            place = count
            while place > 0 and values[place - 1] < value:
                values[place], ranks[place] = values[place - 1], ranks[place - 1]
                place -= 1
            values[place], ranks[place] = value, place
            count += 1
    return count


@helper
def _latest_records(values: Floats, ranks: Ints, k: int, wanted: int, latest: Floats) -> int:
    """Put up to `wanted` k-th records in `latest`, the last one first, and count them. A tie is no record."""
    count, above = 0, math.inf
    for place in range(k - 1, len(values)):
        latest[count] = values[place]  # kept only if it is counted, which spares an unpredictable branch
        count += (ranks[place] < k) & (values[place] < above)
        above = values[place]
        if count == wanted:
            break
    return count
