"""What a method returns: VaR, ES, an interval and a status for each window and level."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from batch.arrays import Bools, Floats
from batch.domain.verdicts import BOUNDARY, FALLBACK, NONE, OK, STATUSES

__all__ = ["BOUNDARY", "FALLBACK", "NONE", "OK", "STATUSES", "Codes", "Forecasts", "Levels"]

Codes = NDArray[np.int8]
Levels = tuple[float, ...]


@dataclass(frozen=True)
class Forecasts:
    """One model's forecasts for D windows and L levels. Losses are positive, and NaN means null.

    `var`, `es`, `status` and the interval's ends are (D, L). A status code indexes `STATUSES`.
    `fitted` has one row per window and one column per name in the method's `fitted`.
    """

    var: Floats
    es: Floats
    status: Codes
    fitted: Floats
    var_low: Floats | None = None
    var_high: Floats | None = None

    def take(self, rows: np.ndarray) -> "Forecasts":
        """The forecasts of these rows alone."""
        return replace(
            self, **{name: column[rows] for name, column in vars(self).items() if column is not None}
        )

    def put(self, rows: np.ndarray | slice, part: "Forecasts") -> None:
        """Overwrite these rows with `part`."""
        for name, column in vars(self).items():
            if column is not None:
                column[rows] = getattr(part, name)


def flag_boundary(on_bound: Bools) -> np.ndarray:
    """The status of each row's fit, as a column."""
    return np.where(on_bound, BOUNDARY, OK)[:, None]


def assemble(
    var: Floats,
    es: Floats,
    status: np.ndarray | int = OK,
    fitted: Floats | None = None,
    interval: tuple[Floats, Floats] | None = None,
) -> Forecasts:
    """Build forecasts, with `status` broadcast to (D, L) and the interval widened to hold the VaR."""
    codes = np.empty(var.shape, np.int8)
    codes[:] = status
    low, high = (np.minimum(interval[0], var), np.maximum(interval[1], var)) if interval else (None, None)
    fitted = np.empty((len(var), 0)) if fitted is None else fitted
    # Rounding can leave the mean of tied losses a last digit below them.
    return Forecasts(var, np.maximum(es, var), codes, fitted, low, high)
