"""Sums of rows, in a fixed order."""

from batch.arrays import Floats
from batch.models.kernels.jit import kernel


@kernel
def sum_rows(rows: Floats, sums: Floats) -> None:
    """Fill `sums` with each row's sum from left to right."""
    for row in range(len(rows)):
        total = rows[row, 0]
        for t in range(1, rows.shape[1]):
            total += rows[row, t]
        sums[row] = total
