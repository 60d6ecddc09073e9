"""The backtesting rules of CRR Article 366, CRR Article 325bf (FRTB) and CESR/10-788 (UCITS).

VaR is a loss, so it is positive. P&L is a gain, so a loss is negative. NaN is a missing figure.
"""

import calendar
import datetime as dt
from dataclasses import dataclass

import numpy as np
from scipy import special

from batch.arrays import Bools, Floats, Ints
from batch.backtests.coverage import ZONES, traffic_light

DAYS = 250
LEVEL = 0.99
# Article 325bf: the most overshootings that a desk may have at each level.
DESK_LIMITS = {0.99: 12, 0.975: 30}
UCITS_HORIZON = 20

# For 4 or fewer overshootings, then 5 to 9, then 10 or more.
_ADDENDS = {
    "crr": (0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.00),
    "frtb": (0.0, 0.20, 0.26, 0.33, 0.38, 0.42, 0.50),
}


@dataclass(frozen=True)
class Tally:
    """One VaR series against one kind of P&L, day by day."""

    exceeded: Bools
    missing: Bools  # no VaR or no P&L
    counted: Bools  # exceeded, or missing where that counts
    counts: Ints  # over the 250 days up to each day


def tally(var: Floats, pnl: Floats, *, count_missing: bool) -> Tally:
    """A loss equal to the VaR is no overshooting. A kind of P&L has no count until it is first supplied."""
    exceeded = -pnl > var
    missing = np.isnan(var) | np.isnan(pnl)
    counted = exceeded | (missing & count_missing)
    running = np.cumsum(counted)
    counts = running - np.r_[np.zeros(DAYS, np.int64), running][: len(running)]
    return Tally(exceeded, missing, counted, counts * np.logical_or.accumulate(~np.isnan(pnl)))


def zone(count: int, days: int = DAYS, level: float = LEVEL) -> str:
    return ZONES[int(traffic_light(days, count, level))]


def addend(regime: str, count: int, days: int = DAYS, level: float = LEVEL) -> float | None:
    """None where there is no table: for UCITS, and for anything but 250 days at 99%."""
    if regime not in _ADDENDS or days != DAYS or level != LEVEL:
        return None
    return _ADDENDS[regime][min(max(count - 4, 0), 6)]


def ucits_limit(level: float, limit: float = 0.20, horizon: int = UCITS_HORIZON) -> float:
    """The limit on 20-day 99% VaR, rescaled by normal quantiles and the square root of time."""
    return float(limit * special.ndtri(level) / special.ndtri(LEVEL) * np.sqrt(horizon / UCITS_HORIZON))


def weighted_lag(lookback: int, decay: float = 1.0) -> float:
    """The mean age, in days, of a window whose weights fall by `decay` a day. The newest day has age 1."""
    ages = np.arange(1, lookback + 1)
    return float(np.average(ages, weights=decay ** (ages - 1.0)))


def working_days_after(date: dt.date, days: int, holidays: list[dt.date]) -> dt.date:
    return np.busday_offset(date, days, roll="backward", holidays=holidays).astype(dt.date)


def add_months(date: dt.date, months: int) -> dt.date:
    """The same day of the month, or the month's last if it is shorter."""
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    return dt.date(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))
