"""Reasons to refuse a delivery before it is stored."""

import datetime as dt

import numpy as np

from batch.arrays import Dates, Floats, locate, same
from batch.domain.money import major_unit
from batch.errors import InputError
from batch.prices.delivery import Bars, Quotes
from batch.prices.history import PriceHistory
from batch.prices.offers import Offer
from batch.prices.returns import TOLERANCE, rounding_error

# One or two corrected closes contradict up to four returns, however short the file.
FEWEST_CONTRADICTIONS = 6
# Two vendors of one price differ by less than this part of its typical move, and two instruments by more.
_PART_OF_A_MOVE = 0.25
_ADVICE = "If it is right, pass --force."


def is_plausible(bars: Bars, today: dt.date) -> bool:
    """Whether `refuse_future` and `refuse_impossible` would pass all these rows, of whatever instruments."""
    return not ((bars["date"] > np.datetime64(today)) | (bars["close"] <= 0)).any()


def refuse_future(symbol: str, dates: Dates, today: dt.date, what: str = "a price") -> None:
    if len(future := dates[dates > np.datetime64(today)]):
        raise InputError(f"{symbol} has {what} for {future[0]}, in the future. Correct the date.")


def refuse_impossible(quotes: Quotes) -> None:
    if len(rows := (quotes.closes <= 0).nonzero()[0]):
        raise InputError(
            f"{quotes.symbol}: the close on {quotes.dates[rows[0]]} is {quotes.closes[rows[0]]:g}, but a "
            "price must be above zero. Correct the row, or declare the series a yield."
        )


def refuse_two_stories(quotes: Quotes, other: Quotes) -> None:
    """Both are one delivery's rows for one instrument."""
    shared, ours, theirs = np.intersect1d(quotes.dates, other.dates, return_indices=True)
    if (differ := ~same(quotes.closes[ours], other.closes[theirs])).any():
        raise InputError(
            f"{quotes.symbol} is in the file under two of its names, with different closes on "
            f"{shared[differ][0]}. Keep one of them."
        )


def is_other_currency(quotes: Quotes, currency: str | None) -> bool:
    return bool(currency and quotes.currency and quotes.currency != major_unit(currency)[0])


def refuse_other_currency(quotes: Quotes, symbol: str, currency: str | None) -> None:
    if is_other_currency(quotes, currency):
        raise InputError(
            f"its prices of {symbol} are in {quotes.currency}, but the stored ones are in {currency}, so it "
            f"is probably another instrument's. {_ADVICE}"
        )


def refuse_stranger(quotes: Quotes, symbol: str, history: PriceHistory, *, levels: bool = False) -> None:
    """Refuse rows that contradict most of the stored returns, or changes in yield, that they share."""
    history, size = history.where(~history.closed), len(quotes.dates)
    rows, found = locate(history.dates, quotes.dates)
    paired = found & np.r_[False, found[:-1] & (np.diff(rows) == 1)]
    if levels:
        stored, offered, slack = (
            np.diff(history.closes, prepend=np.nan),
            np.diff(quotes.closes, prepend=np.nan),
            0.01,
        )
    else:
        offer = Offer(quotes.bars(), np.zeros(size, np.int64), np.ones(size, bool))
        stored, offered = history.returns, offer.moves()
        slack = TOLERANCE + 2 * (_rounding(quotes.closes) + _rounding(history.closes[rows[found]]))
    pairs = np.array([stored[rows[paired]], offered[paired]])
    known, new = pairs[:, np.isfinite(pairs).all(axis=0) & pairs.any(axis=0)]
    if len(known) < FEWEST_CONTRADICTIONS:
        return
    count = np.count_nonzero(np.abs(new - known) > max(slack, _PART_OF_A_MOVE * np.median(np.abs(known))))
    if count >= FEWEST_CONTRADICTIONS and 2 * count > len(known):
        raise InputError(
            f"it contradicts {count:,} of the {len(known):,} stored daily moves of {symbol} that it shares, "
            f"so it is probably another instrument's. Give it its own name with --symbol. {_ADVICE}"
        )


def _rounding(closes: Floats) -> float:
    closes = closes[np.isfinite(closes)]
    return float(np.median(rounding_error(closes) / closes)) if len(closes) else 0.0
