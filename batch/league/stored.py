"""The results of backtests, as they are read back from the store."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from batch.arrays import Dates, Floats
from batch.domain.series import SeriesKey
from batch.domain.verdicts import Verdicts
from batch.league.verdict import VERDICTS, judge


class StoredBacktest(NamedTuple):
    """One series' coverage tests over one period: a row of the view `backtests`."""

    key: SeriesKey
    period: str
    first_date: dt.date
    last_date: dt.date
    observations: int
    exceedances: int
    boundary_days: int
    fallback_days: int
    none_days: int
    kupiec_p: float | None
    kupiec_exact_p: float | None
    christoffersen_p: float | None
    conditional_coverage_p: float | None
    zone: str | None

    @property
    def expected(self) -> float:
        """The exceedances that a right model has on average: n (1 - level)."""
        return self.observations * (1 - self.key.level)

    @property
    def rate(self) -> float | None:
        return self.exceedances / self.observations if self.observations else None

    @property
    def verdict(self) -> str:
        """One of `VERDICTS`, or `untested`."""
        if self.kupiec_exact_p is None:
            return "untested"
        # A single day has no timing to test.
        coverage_p = 1 if self.conditional_coverage_p is None else self.conditional_coverage_p
        return _verdict(self.exceedances > self.expected, self.kupiec_exact_p, coverage_p)


@lru_cache(maxsize=10_000)  # a page has hundreds of series, and they have few distinct counts
def _verdict(too_many: bool, kupiec_exact_p: float, coverage_p: float) -> str:
    return VERDICTS[int(judge(too_many, kupiec_exact_p, coverage_p))]


@dataclass(frozen=True)
class VerdictTable:
    """How each of one instrument's series fared on each day. The verdicts are (keys, dates)."""

    keys: list[SeriesKey]
    dates: Dates
    losses: Floats  # a long position's log loss, NaN where it is not known
    verdicts: Verdicts


class RestatedExceedance(NamedTuple):
    """An exceedance that a restatement added or removed."""

    key: SeriesKey
    date: dt.date
    added: bool
    run_id: int
    reason: str
