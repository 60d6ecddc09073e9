"""A member's stored series, laid on the portfolio's days and converted to its currency."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Dates, Floats, Ints
from batch.errors import InputError
from batch.portfolios.settings import PortfolioSettings

# A series without a price for more of the portfolio's days than this has stopped.
STALE_DAYS = 20
INVERSE = "1/"


@dataclass(frozen=True)
class Member:
    symbol: str
    dates: Dates
    closes: Floats
    # Log returns, adjusted for splits and dividends, one per close. NaN where there is none.
    returns: Floats
    currency: str | None = None
    is_yield: bool = False


@dataclass(frozen=True)
class Aligned:
    """A series at each of the portfolio's closes."""

    row: Ints  # the series' latest row, or -1 before its first
    change: Floats  # the sum of its changes since the portfolio's previous close
    quoted: Bools  # it has a new price
    live: Bools  # it has begun and has not stopped
    known: Bools  # `change` is real history


def align(dates: Dates, changes: Floats, closes: Dates) -> Aligned:
    row = np.searchsorted(dates, closes, side="right") - 1
    quoted = np.diff(row, prepend=-1) > 0
    day = np.arange(len(closes))
    live = (row >= 0) & (day - np.maximum.accumulate(np.where(quoted, day, 0)) <= STALE_DAYS)
    slot, missing = np.searchsorted(closes, dates), np.isnan(changes)
    change = np.bincount(slot, np.where(missing, 0, changes), len(closes) + 1)[:-1]
    broken = np.bincount(slot, missing, len(closes) + 1)[:-1] > 0
    return Aligned(row, change.astype(float), quoted, live, live & ~broken & np.r_[False, row[:-1] >= 0])


@dataclass(frozen=True)
class Leg:
    """One position's market at each of the portfolio's closes."""

    move: Floats  # the simple return in the portfolio's currency
    rate: Floats  # the price of the member's currency
    listed: Bools
    quoted: Bools
    live: Bools
    known: Bools
    rate_stopped: Bools
    last_date: np.datetime64


def lay_out(
    settings: PortfolioSettings,
    members: Mapping[str, Member],
    symbol: str,
    duration: float | None,
    closes: Dates,
) -> Leg:
    """A share's return, or with a duration a bucket's: minus the duration times the change in yield."""
    member = members[symbol]
    if duration is None:
        own = align(member.dates, member.returns, closes)
        move = np.expm1(own.change)
    else:
        own = align(member.dates, np.diff(member.closes, prepend=np.nan) / 100, closes)
        move = -duration * own.change
    if (conversion := _conversion(settings, members, member)) is None:
        rate, never = np.ones(len(closes)), np.zeros(len(closes), bool)
        return Leg(move, rate, own.row >= 0, own.quoted, own.live, own.known, never, member.dates[-1])
    series, power = conversion
    fx = align(series.dates, power * series.returns, closes)
    return Leg(
        move=(1 + move) * np.exp(fx.change) - 1,
        rate=series.closes[fx.row] ** power,
        listed=(own.row >= 0) & (fx.row >= 0),
        quoted=own.quoted & fx.quoted,
        live=own.live & (fx.row >= 0),
        known=own.known & fx.known,
        rate_stopped=own.quoted & (fx.row >= 0) & ~fx.live,
        last_date=min(member.dates[-1], series.dates[-1]),
    )


def currency_of(settings: PortfolioSettings, member: Member) -> str:
    return settings.currencies.get(member.symbol) or (member.currency or settings.currency).upper()


def _conversion(
    settings: PortfolioSettings, members: Mapping[str, Member], member: Member
) -> tuple[Member, int] | None:
    """The rate series and the power, 1 or -1, that turns it into the price of the member's currency."""
    currency = currency_of(settings, member)
    if currency == settings.currency:
        return None
    if currency not in settings.fx:
        raise InputError(
            f"Portfolio {settings.name} is in {settings.currency}, but {member.symbol} is in {currency}. "
            f'Name the stored exchange rate, as in fx = {{ {currency} = "{currency}" }}.'
        )
    name = settings.fx[currency]
    series = members[name.removeprefix(INVERSE)]
    quoted_in = series.currency and series.currency.upper()
    if series.is_yield or quoted_in not in (None, currency, settings.currency):
        raise InputError(
            f"Portfolio {settings.name}: {series.symbol} is not a rate between {currency} and "
            f"{settings.currency}. Name another series in fx."
        )
    return series, -1 if name.startswith(INVERSE) or quoted_in == currency else 1
