"""When two returns agree, and what a return across missing days is."""

import numpy as np

from batch.arrays import Bools, Dates, Floats, prepended
from batch.domain.calendar import Calendar

# Two deliveries agree when their returns are this close.
TOLERANCE = 1e-4
# Zmiana is rounded to 0.01 point, so it matches a return a little less closely.
CHANGE_TOLERANCE = 2e-4
# An implied adjustment factor further than this from 1 is a corporate action.
EVENT_THRESHOLD = 0.005
# A log move of this size is more often a split than a trade.
JUMP = 0.25
# And one of this size is rare enough to count against a reading of the closes that produces it.
UNUSUAL_MOVE = 0.05
# Trading days that may be missing between closes from separate deliveries.
MAX_BRIDGED_SESSIONS = 5
# Calendar days that may lie between neighbouring rows of one file.
MAX_SUSPENSION_DAYS = 370


def across_gaps(
    dates: Dates, moves: Floats, official: Floats, vouched: Bools, stated: Bools, calendar: Calendar
) -> Floats:
    """Each row's return, given the log `moves` from the row before it.

    After missing trading days the return is that day's Zmiana (`official`), which covers one day alone.
    Without it, the move stands across a few days, or across a suspension that one delivery has `vouched` for.
    A return that a file has `stated` always stands.
    """
    if not len(dates):
        return moves
    missing = prepended(0, calendar.count_between(dates[:-1], dates[1:]))
    if not missing.any():
        return moves
    recent = np.diff(dates, prepend=dates[0]) <= np.timedelta64(MAX_SUSPENSION_DAYS, "D")
    spanned = np.where((missing <= MAX_BRIDGED_SESSIONS) | (vouched & recent), moves, np.nan)
    # After a suspension Zmiana confirms the move, which has more digits.
    one_day = np.where(recent & (np.abs(moves - official) <= CHANGE_TOLERANCE), moves, official)
    return np.where(stated | (missing == 0), moves, np.where(np.isnan(official), spanned, one_day))


def rounding_error(closes: Floats) -> Floats:
    """Half a unit in the last place of each close, for a file written to fixed decimals or fixed digits."""
    decimals = np.full(len(closes), 9)
    for places in range(2, 9):
        decimals[(decimals == 9) & (np.abs(closes.round(places) - closes) <= 1e-12 * closes)] = places
        if decimals.max() < 9:
            break
    magnitude = np.floor(np.log10(closes)) + 1
    digits = np.fmax.reduce(decimals + magnitude, initial=5)
    return 0.5 * np.maximum(10.0 ** -decimals.max(), 10.0 ** (magnitude - digits))
