"""A portfolio's positions and returns, day by day. docs/portfolios.md states the rules.

Position i is held from the close before `dates[i]`. Position T, one past the last date, is for the next
trading day.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Dates, Floats, Ints
from batch.errors import InputError
from batch.portfolios.days import closing_days, complete_closes
from batch.portfolios.keys import fingerprints
from batch.portfolios.members import Leg, Member, lay_out
from batch.portfolios.positions import equal_weights, fixed_weights, held_amounts, total
from batch.portfolios.roster import check_members, check_rates, needed_symbols, share_symbols
from batch.portfolios.settings import PortfolioSettings

__all__ = ["Book", "Member", "build_book", "needed_symbols"]


@dataclass(frozen=True)
class Book:
    dates: Dates  # (T,)
    symbols: tuple[str, ...]  # (N,) positions; a second bucket on one series is "SERIES #2"
    series: tuple[str, ...]  # (N,) the stored series behind each position
    returns: Floats  # (T,) hypothetical log returns, NaN before `first`
    values: Floats  # (T + 1,) the money base at the previous close, NaN before `first`
    window_keys: Ints  # (T,)
    position_keys: Ints  # (T + 1,)
    first: int  # the first position that can be forecast, given a window before it
    waiting: tuple[str, ...]  # members whose late prices hold back the newest days
    weights: Floats  # (N, T + 1) fractions of the base
    moves: Floats  # (N, T) simple returns in the portfolio's currency
    quoted: Bools  # (N, T) false where the last price was carried
    known: Bools  # (N, T) false where a window needs a stand-in
    is_bucket: Bools  # (N,)

    def windows(self, positions: Ints, lookback: int) -> Floats:
        """(D, lookback) log returns of each day's positions over the days before it.

        A return is NaN where it cannot be had: a position lacks both history and a stand-in, or the
        positions would have lost more than the base.
        """
        positions = np.asarray(positions, np.int64)
        windows = np.empty((len(positions), lookback))
        if len(positions) == 0:
            return windows
        if positions.min() < lookback or positions.max() > len(self.dates):
            raise IndexError(f"positions must lie in {lookback}..{len(self.dates)}")
        # Days with the same weights share one series.
        changes = np.flatnonzero(np.diff(self.weights[:, positions]).any(axis=0)) + 1
        for rows in np.split(np.arange(len(positions)), changes):
            days = positions[rows]
            start = days.min() - lookback
            series = self.scenario_returns(days[0], start, days.max())
            windows[rows] = series[(days - lookback - start)[:, None] + np.arange(lookback)]
        return windows

    def scenario_returns(self, position: int, start: int, stop: int) -> Floats:
        """The log returns that one day's positions would have had on the days start..stop-1."""
        simple = total(self._scenarios(position, start, stop))
        return np.log1p(np.where(simple > -1, simple, np.nan))

    def contributions(self, position: int) -> Floats:
        """(N,) each position's hypothetical profit in money. They add up to the day's."""
        return self.values[position] * self.weights[:, position] * self.moves[:, position]

    def risk_shares(self, lookback: int, position: int | None = None) -> Floats:
        """(N,) each position's share of the window's variance, by default for the next trading day.

        The shares are cov(position, portfolio) / var(portfolio), so they add up to 1 and a hedge has a
        negative one. All are NaN if the window is short, incomplete or flat.
        """
        position = len(self.dates) if position is None else position
        shares = np.full(len(self.symbols), np.nan)
        if position >= lookback:
            parts = self._scenarios(position, position - lookback, position)
            parts = parts - parts.mean(axis=1, keepdims=True)
            covariances = (parts * total(parts)).sum(axis=1)
            if covariances.sum() > 0:
                shares[:] = 0
                shares[self.weights[:, position] != 0] = covariances / covariances.sum()
        return shares

    def _scenarios(self, position: int, start: int, stop: int) -> Floats:
        """(held positions, days) profits as fractions of the base."""
        held = self.weights[:, position] != 0
        weights, known = self.weights[held, position, None], self.known[held, start:stop]
        parts = weights * self.moves[held, start:stop]
        if known.all():
            return parts
        # A share without history earns what the rest of its side earned. If that side has no history
        # either, it earns what the other side did: an unknown position is never taken for a hedge.
        shares, sizes = ~self.is_bucket[held, None], np.abs(weights)
        with np.errstate(invalid="ignore"):
            long, short = (
                total(parts * peers) / total(sizes * peers)
                for peers in (known & shares & (weights > 0), known & shares & (weights < 0))
            )
        own, other = np.where(weights > 0, long, short), np.where(weights > 0, short, long)
        stand_in = np.where(shares, sizes * np.where(np.isnan(own), other, own), np.nan)
        return np.where(known, parts, stand_in)


def build_book(settings: PortfolioSettings, members: Mapping[str, Member]) -> Book:
    shares = share_symbols(settings, (symbol for symbol, member in members.items() if not member.is_yield))
    check_members(settings, members, shares)
    series = [*shares, *(bucket.series for bucket in settings.buckets)]
    durations = [*(None for _ in shares), *(bucket.duration for bucket in settings.buckets)]
    closes = closing_days(settings, members, series)
    legs = [lay_out(settings, members, *position, closes) for position in zip(series, durations, strict=True)]
    weights, values = _weights(settings, [members[symbol] for symbol in shares], legs, closes)
    check_rates(settings, series, legs, weights, closes)

    stop, late = complete_closes(legs, weights, closes) if settings.wait_for_prices else (len(closes), [])
    dates, weights, values = closes[1:stop], weights[:, :stop], values[:stop]
    moves = np.array([leg.move[1:stop] for leg in legs])
    known = np.array([leg.known[1:stop] for leg in legs])
    first = _first_position(settings, dates, weights)
    values[:first] = np.nan
    symbols = _labels(series)
    window_keys, position_keys = fingerprints(symbols, dates, moves, known, weights, values)
    return Book(
        dates=dates,
        symbols=symbols,
        series=tuple(series),
        returns=_log_returns(settings, dates, total(weights[:, :-1] * moves), first),
        values=values,
        window_keys=window_keys,
        position_keys=position_keys,
        first=first,
        waiting=tuple(symbols[index] for index in late),
        weights=weights,
        moves=moves,
        quoted=np.array([leg.quoted[1:stop] for leg in legs]),
        known=known,
        is_bucket=np.arange(len(series)) >= len(shares),
    )


def _weights(
    settings: PortfolioSettings, shares: Sequence[Member], legs: Sequence[Leg], closes: Dates
) -> tuple[Floats, Floats]:
    """The weights (N, closes) and the money base of each close."""
    base = np.full(len(closes), settings.value or np.nan)
    if settings.holdings:
        amounts = held_amounts(settings, shares, legs, closes)
        # The net value can be zero or negative, so the base is the gross one.
        base = base if settings.value else total(np.abs(amounts))
        return amounts / np.where(base > 0, base, 1), base
    live = np.array([leg.live for leg in legs])[: len(shares)]
    if isinstance(settings.weights, dict):
        weights = fixed_weights(np.array([settings.weights[member.symbol] for member in shares]), live)
    else:
        weights = equal_weights(settings.equal_share, live)
    buckets = [np.full(len(closes), bucket.weight) for bucket in settings.buckets]
    return np.vstack([weights, *buckets]), base


def _first_position(settings: PortfolioSettings, dates: Dates, weights: Floats) -> int:
    invested = np.flatnonzero(weights.any(axis=0))
    if len(invested) == 0 or len(dates) == 0:
        raise InputError(
            f"Portfolio {settings.name} holds nothing on the days that have prices. "
            "Check the dates of its holdings, or ingest more prices."
        )
    start = np.searchsorted(dates, np.datetime64(settings.start)) if settings.start else 0
    return int(max(invested[0], start))


def _log_returns(settings: PortfolioSettings, dates: Dates, simple: Floats, first: int) -> Floats:
    simple[:first] = np.nan
    if len(ruined := np.flatnonzero(simple <= -1)):
        raise InputError(
            f"Portfolio {settings.name} loses {-simple[ruined[-1]]:.0%} of its value on {dates[ruined[-1]]}, "
            "which has no log return. Check that day's prices, set a later start, or state the same "
            "positions on a larger value."
        )
    return np.log1p(simple)


def _labels(series: Sequence[str]) -> tuple[str, ...]:
    repeats = [series[:index].count(symbol) for index, symbol in enumerate(series)]
    return tuple(f"{symbol} #{n + 1}" if n else symbol for symbol, n in zip(series, repeats, strict=True))
