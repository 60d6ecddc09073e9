"""Windows of equal length, with the sorts, moments and fits that several methods share.

A row's result must not depend on the other rows. So rows are summed in a fixed order by `row_sums`,
and logarithms and powers of rows come from scipy.special or a kernel: numpy's vectorised ones may
round differently with an array's layout.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import special

from batch.arrays import Floats, Ints
from batch.domain.series import Side
from batch.models.forecasts import Levels
from batch.models.kernels.sums import sum_rows

T = TypeVar("T")

_FEW_VALUES = 10_000  # numpy sums these to the same bits, sooner than a kernel is loaded


def row_sums(values: Floats) -> Floats:
    """Sum the last axis from left to right."""
    if values.size < _FEW_VALUES:
        return values.cumsum(axis=-1)[..., -1]
    sums = np.empty(values.shape[:-1])
    sum_rows(np.ascontiguousarray(values, np.float64).reshape(sums.size, -1), sums.reshape(-1))
    return sums


def row_exp(values: Floats) -> Floats:
    """An exponential that rounds alike for every array layout."""
    return special.inv_boxcox(values, 0.0)


@dataclass(frozen=True)
class _SharedResults:
    _results: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a result once for all the methods that ask for it. They must not change it."""
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]


@dataclass(frozen=True)
class Sample(_SharedResults):
    """Rows of losses, (D, n), oldest first."""

    values: Floats

    @property
    def size(self) -> int:
        """The number of days in a row, n."""
        return self.values.shape[1]

    @cached_property
    def descending(self) -> Floats:
        """Each row from its largest loss to its smallest."""
        return np.sort(self.values, axis=1)[:, ::-1]

    @cached_property
    def mean(self) -> Floats:
        """Each row's mean loss, (D,)."""
        return row_sums(self.values) / self.size

    @cached_property
    def variance(self) -> Floats:
        """The mean squared deviation, with divisor n."""
        return row_sums(np.square(self.values - self.mean[:, None])) / self.size

    @cached_property
    def deviation(self) -> Floats:
        """The standard deviation, with divisor n - 1."""
        return np.sqrt(self.variance * (self.size / (self.size - 1)))


@dataclass(frozen=True)
class Windows(_SharedResults):
    """Rows of log returns, (D, n), with the day that each forecasts and the levels wanted.

    The returns are the position's, so they are negated for the short `side`. `inputs` holds the further
    figures that methods declare, (D, n) each, as the instrument has them. NaN is a missing figure.
    """

    returns: Floats
    days: Ints
    levels: Levels
    inputs: Mapping[str, Floats] = field(default_factory=dict)
    side: Side = Side.LONG
    of_portfolio: bool = False

    @cached_property
    def losses(self) -> Sample:
        """The position's losses, -r."""
        return Sample(0.0 - self.returns)  # negation would turn an unchanged price into a loss of -0.0
