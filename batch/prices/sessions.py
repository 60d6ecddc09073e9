"""Which calendar a series follows, and which of its rows fall on days when its exchange was closed."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from batch.arrays import Bools, Dates
from batch.domain.calendar import Calendar, get_calendar
from batch.prices.delivery import Bars

# The exchanges are tried only if none of the plain calendars fits exactly, since they are slow to load.
_PLAIN = ("XWAR", "NBP", "weekdays", "daily")
_EXCHANGES = ("XNYS", "XLON", "XETR", "XPAR", "XSWX", "XWBO", "XTKS")
# A series plainly observes a calendar's weekends, or its holidays, if it trades on few of many.
_MANY_CLOSED_DAYS, _FEW_TRADED = 10, 0.2
_DAYS_A_YEAR = 250
_STRAY_MOVE = 0.15


class Basis(StrEnum):
    STATED = "stated"  # by the settings or a delivery
    RECOGNISED = "recognised"  # from the series' own dates
    ASSUMED = "assumed"


@dataclass(frozen=True)
class Sessions:
    calendar: Calendar
    basis: Basis
    closed: Dates  # the days whose rows make no return


def find_sessions(bars: Bars, calendar: Calendar, *, stated: bool) -> Sessions:
    """`bars` has one row for each day, and `calendar` is the default one unless it is `stated`.

    Under a stated calendar, every row on a closed day is set aside. Otherwise a row that shows a trade is set
    aside only if it has no volume to prove it, and the series plainly observes the default calendar.
    """
    dates = bars["date"]
    closed = calendar.is_closed(dates)
    if stated or not closed.any():
        return Sessions(calendar, Basis.STATED if stated else Basis.ASSUMED, dates[closed])
    traded = _shows_a_trade(bars) & ~_is_stray_tick(bars, calendar)
    best = _best_fit(dates, traded, calendar) if (closed & traded).any() else calendar
    idle = ~traded
    if best is calendar:
        idle |= _observes(dates, traded, calendar) & ~(bars["volume"] > 0)
    return Sessions(
        best, Basis.ASSUMED if best is calendar else Basis.RECOGNISED, dates[best.is_closed(dates) & idle]
    )


def _shows_a_trade(bars: Bars) -> Bools:
    """By its volume where the series has volumes, and otherwise by a price that moved."""
    volumes, closes = bars["volume"], bars["close"]
    moved = np.where(np.isnan(closes), bars["log_return"] != 0, np.r_[True, closes[1:] != closes[:-1]])
    has_volumes = 2 * np.count_nonzero(volumes > 0) > np.count_nonzero(np.isfinite(volumes))
    return np.where(np.isfinite(volumes) & has_volumes, volumes > 0, moved)


def _is_stray_tick(bars: Bars, calendar: Calendar) -> Bools:
    """A row on a closed day, with no volume, whose price is far from both neighbouring sessions."""
    closed, stray = calendar.is_closed(bars["date"]), np.zeros(len(bars), bool)
    rows, sessions = np.flatnonzero(closed & ~(bars["volume"] > 0)), np.flatnonzero(~closed)
    if len(rows) and len(sessions):
        after, levels = sessions.searchsorted(rows), np.log(bars["close"])
        before, later = (levels[sessions.take(at, mode="clip")] for at in (after - 1, after))
        away = np.minimum(np.abs(levels[rows] - before), np.abs(levels[rows] - later))
        stray[rows] = away > np.maximum(_STRAY_MOVE, 3 * np.abs(later - before))
    return stray


def _best_fit(dates: Dates, traded: Bools, default: Calendar) -> Calendar:
    """The fewest trades on closed days and sessions without a row. The default wins a tie."""

    def misfit(calendar: Calendar) -> int:
        missing = calendar.count_between(dates[:-1], dates[1:]).sum()
        return int(np.count_nonzero(calendar.is_closed(dates) & traded) + missing)

    best = min([default, *map(get_calendar, _PLAIN)], key=misfit)
    for name in _EXCHANGES:
        best = min(best, get_calendar(name), key=misfit) if misfit(best) else best
    return best


def _observes(dates: Dates, traded: Bools, calendar: Calendar) -> Bools:
    """For each row, whether the series plainly observes closed days of its sort: weekends, or holidays."""
    span = np.arange(dates[0], dates[-1] + 1)
    closed, observes = span[calendar.is_closed(span)], np.zeros(len(dates), bool)
    # Another country's exchange can share most of these holidays, but it also has its own every year.
    missing = calendar.count_between(dates[:-1], dates[1:])[calendar.is_certain(dates[:-1])].sum()
    for weekday in (True, False) if missing * _DAYS_A_YEAR < len(dates) else (False,):
        days = closed[np.is_busday(closed) == weekday]
        if len(days) >= _MANY_CLOSED_DAYS and np.isin(days, dates[traded]).mean() <= _FEW_TRADED:
            observes |= np.is_busday(dates) == weekday
    return observes
