"""Which forecasts exist, and how each one fared."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from batch.arrays import Bools, Ints, as_slice

STATUSES = ("ok", "boundary", "fallback", "none")
OK, BOUNDARY, FALLBACK, NONE = range(len(STATUSES))


@dataclass(frozen=True)
class Verdicts:
    """Matrices of (series, days). All are zero where there is no forecast."""

    present: Bools
    status: NDArray[np.int8]  # an index into STATUSES
    observed: Bools  # the day's loss is known
    exceeded: Bools

    @classmethod
    def blank(cls, series: int, days: int) -> "Verdicts":
        present, observed, exceeded = np.zeros((3, series, days), bool)
        return cls(present, np.zeros((series, days), np.int8), observed, exceeded)

    @property
    def tested(self) -> Bools:
        """There is both a VaR and a loss."""
        return self.observed & (self.status != NONE)

    @property
    def matrices(self) -> tuple[np.ndarray, ...]:
        return self.present, self.status, self.observed, self.exceeded

    def take(self, rows: Ints | Bools) -> "Verdicts":
        return Verdicts(*(matrix[rows] for matrix in self.matrices))

    def widened(self, series: int, days: int, columns: Ints) -> "Verdicts":
        """A larger copy, in which our series come first and our days are at `columns`."""
        wide = Verdicts.blank(series, days)
        for target, matrix in zip(wide.matrices, self.matrices, strict=True):
            target[: len(matrix), as_slice(columns)] = matrix
        return wide

    def differs_from(self, other: "Verdicts") -> Bools:
        return reduce(np.logical_or, map(np.not_equal, self.matrices, other.matrices))
