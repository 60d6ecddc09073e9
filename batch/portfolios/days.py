"""The days on which a portfolio is valued."""

from collections.abc import Mapping, Sequence

import numpy as np

from batch.arrays import Dates, Floats
from batch.portfolios.members import Leg, Member
from batch.portfolios.settings import PortfolioSettings


def closing_days(settings: PortfolioSettings, members: Mapping[str, Member], series: Sequence[str]) -> Dates:
    """The days on which any member has a price, from the day when every yield series has begun."""
    bought = {
        row.symbol: row.date
        for row in sorted(settings.holdings, key=lambda row: row.date)[::-1]
        if row.shares
    }
    opening = min(bought.values(), default=None)
    days = []
    for symbol in series:
        dates = members[symbol].dates
        # A later purchase must not add days to the past.
        days.append(dates if bought.get(symbol) == opening else dates[dates >= np.datetime64(bought[symbol])])
    closes = np.unique(np.concatenate(days))
    for bucket in settings.buckets:
        closes = closes[closes >= members[bucket.series].dates[0]]
    return closes


def complete_closes(legs: Sequence[Leg], weights: Floats, closes: Dates) -> tuple[int, list[int]]:
    """How many closes to keep, and which positions the rest are waiting for.

    The newest day waits for any member that had a price the day before. Earlier days wait only while
    half of the book is late, so that one suspended share does not stop the portfolio.
    """
    stop = len(closes)
    waiting: list[int] = []
    while stop > 1:
        sizes = np.abs(weights[:, stop - 2])
        late = [
            index
            for index, leg in enumerate(legs)
            if sizes[index] and leg.live[stop - 1] and leg.last_date < closes[stop - 1]
        ]
        just_late = stop == len(closes) and any(legs[index].quoted[stop - 2] for index in late)
        if not late or not (just_late or 2 * sizes[late].sum() >= sizes.sum()):
            break
        stop, waiting = stop - 1, waiting or late
    return stop, waiting
