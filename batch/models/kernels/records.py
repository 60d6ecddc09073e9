"""k-th records: the values that the k-th largest observation so far has taken."""

import math

from batch.arrays import Floats
from batch.models.kernels.jit import helper, kernel


@kernel
def record_rows(rows: Floats, k: int, heap: Floats, records: Floats) -> None:
    """Fill the start of each row of `records`."""
    for row in range(len(rows)):
        _find_records(rows[row], k, heap, records[row])


@kernel
def berred_rows(rows: Floats, k_min: int, k_max: int, heap: Floats, records: Floats, xi: Floats) -> None:
    """Fill `xi` with the mean of Berred's estimator over the k for which it is defined, or NaN."""
    for row in range(len(rows)):
        total, terms = 0.0, 0
        for k in range(k_min, k_max + 1):
            last = _find_records(rows[row], k, heap, records) - 1
            if last >= 2 * k:
                middle = records[last - k]
                total += math.log((records[last] - middle) / (middle - records[last - 2 * k]))
                terms += 1
        xi[row] = total / terms if terms else math.nan


@helper
def _find_records(x: Floats, k: int, heap: Floats, records: Floats) -> int:
    """Keep the k largest values in a heap, and note each rise of its root."""
    for i in range(k):
        heap[i] = -math.inf
    count, record = 0, -math.inf
    for value in x:
        if value > record:
            parent, child = 0, 1
            while child < k:
                child += child + 1 < k and heap[child + 1] < heap[child]
                if heap[child] >= value:
                    break
                heap[parent] = heap[child]
                parent, child = child, 2 * child + 1
            heap[parent] = value
            if heap[0] > record:
                record = records[count] = heap[0]
                count += 1
    return count
