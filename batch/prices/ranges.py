"""Each day's range, from its high and low, and which highs and lows cannot be believed."""

from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Floats, prepended

_OUTSIDE = 1e-3  # by which a vendor's adjusted close may lie outside its own range
_DECIMALS = 7  # carrying a high to a new scale moves the last bits of its ratio to the close
# A range may reach this many typical moves beyond the two closes, but always the least and never the most.
_REACH_TYPICAL, _LEAST_REACH, _MOST_REACH = 10, 0.1, 0.5
_TYPICAL_DAYS, _FEWEST_DAYS = 100, 20


@dataclass(frozen=True)
class DailyRanges:
    """One entry for each day. A day is judged by itself and the days before it, never by a later one."""

    values: Floats  # NaN if the day has no usable range
    one_sided: Bools  # it has a high but no low, or the reverse
    outside: Bools  # the close is not between them
    too_wide: Bools


def daily_ranges(returns: Floats, closes: Floats, highs: Floats, lows: Floats) -> DailyRanges:
    """The true range ln(max(H, C, P) / min(L, C, P)) of each day's high H, low L and close C.

    The previous close P is taken as C exp(-r), from the day's adjusted log return r. So the range rests on
    ratios within one day, which no split, dividend or change of scale disturbs. A day with H = L had one
    price at most, and has no range. All arrays are (days,), oldest first, with NaN for a missing figure.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        above, below = (
            np.log(np.where(ends > 0, ends, np.nan) / closes).round(_DECIMALS) for ends in (highs, lows)
        )
    ranges = np.maximum(np.maximum(above, 0), -returns) - np.minimum(np.minimum(below, 0), -returns)
    both = np.isfinite(above) & np.isfinite(below)
    one_sided = (np.isfinite(above) != np.isfinite(below)) & np.logical_or.accumulate(both)
    outside = both & ((above < -_OUTSIDE) | (below > _OUTSIDE))
    too_wide = ~outside & (ranges - np.abs(returns) > _greatest_reach(returns))
    usable = both & (above > below) & ~outside & ~too_wide
    return DailyRanges(np.where(usable, ranges, np.nan), one_sided, outside, too_wide)


def _greatest_reach(returns: Floats) -> Floats:
    """How far beyond its two closes each day's range may go, by the mean size of the moves before it."""
    known = np.isfinite(returns)
    sums, seen = prepended(0, np.abs(returns[known]).cumsum()), known.cumsum() - known
    days = np.minimum(seen, _TYPICAL_DAYS)
    typical = (sums[seen] - sums[seen - days]) / np.maximum(days, 1)
    reach = np.clip(_REACH_TYPICAL * typical, _LEAST_REACH, _MOST_REACH)
    return np.where(days < _FEWEST_DAYS, _MOST_REACH, reach)
