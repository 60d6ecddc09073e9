"""Doubts about a price history. Nothing here changes a price or a return."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Floats, Ints, locate
from batch.domain.calendar import Calendar
from batch.prices.actions import Action, outcomes
from batch.prices.history import PriceHistory
from batch.prices.ledger import Exclusion, Terms, is_withdrawn
from batch.prices.ranges import daily_ranges
from batch.prices.returns import CHANGE_TOLERANCE, MAX_BRIDGED_SESSIONS

FLAG_KINDS = (
    "suspected_split",
    "bad_tick",
    "large_move",
    "bad_range",
    "no_trade",
    "stale_run",
    "missing_days",
    "closed_day",
    "corporate_action",
    "unmatched_action",
    "disagreement",
)

# Moves are log returns. A "typical" move is the median absolute return of the surrounding days.
_SPLIT_MOVE = 0.5
_LARGE_MOVE, _LARGE_TYPICAL = 0.15, 10
_TICK_MOVE, _TICK_TYPICAL = 0.05, 12
_SURROUNDING_DAYS = 20
_STALE_DAYS = 5
_UNTRADED_MOVE = 0.01


@dataclass(frozen=True)
class Flag:
    date: dt.date
    kind: str
    detail: str
    suspect: bool  # an exceedance on this day is doubtful
    delivery_id: int | None = None  # the delivery that a disagreement comes from


@dataclass(frozen=True)
class Staleness:
    """The counts that Article 35 of Regulation (EU) 2024/1085 asks for. No day is ever filled."""

    days: int
    unchanged_days: int
    longest_unchanged_run: int

    @property
    def poor(self) -> bool:
        """The article's signs of poor data: 20 unchanged days in a row, or over 20% of all days."""
        return self.longest_unchanged_run >= 20 or self.unchanged_days > 0.2 * self.days


def find_flags(
    history: PriceHistory,
    returns: Floats,
    calendar: Calendar,
    actions: Iterable[Action] = (),
    *,
    stated: bool = True,
) -> list[Flag]:
    """Every flag, by date. `returns` are the final ones, with `actions` applied.

    The calendar is `stated` unless it was only assumed or recognised.
    """
    actions, closed_days = tuple(actions), list(_closed_days(history, calendar, stated))
    if history.closed.any():
        history, returns = history.where(~history.closed), returns[~history.closed]
    given = np.array(sorted(action.date for action in actions if action.kind == "return"), "datetime64[D]")
    confirmed = np.abs(np.log1p(history.changes) - returns) <= CHANGE_TOLERANCE
    confirmed |= locate(given, history.dates)[1]
    flags = [
        *_jumps(history, returns, confirmed),
        *_bad_ranges(history, returns),
        *_stale_runs(history),
        *_untraded_moves(history, returns),
        *closed_days,
        *_gaps(history, returns, calendar),
        *_corporate_actions(history, calendar, actions),
    ]
    return sorted(flags, key=lambda flag: (flag.date, FLAG_KINDS.index(flag.kind)))


def still_standing(
    flags: Iterable[Flag], history: PriceHistory, terms: Terms, exclusions: Sequence[Exclusion]
) -> list[Flag]:
    """The disagreements whose delivery is in force, on days that no forced delivery has settled."""
    settled = history.dates[np.isin(history.delivery_ids, [id_ for id_, one in terms.items() if one.forced])]
    return [
        flag
        for flag in flags
        if flag.date not in settled.tolist()
        and not is_withdrawn(exclusions, flag.delivery_id or 0, np.array([flag.date], "datetime64[D]"))[0]
    ]


def staleness(closes: Floats) -> Staleness:
    """How often, and for how many days in a row at most, a close equals the one before."""
    starts, stops = _unchanged_runs(closes)
    return Staleness(len(closes), int((stops - starts).sum()), int((stops - starts).max(initial=0)))


def _jumps(history: PriceHistory, returns: Floats, confirmed: Bools) -> Iterator[Flag]:
    rows = np.flatnonzero(np.abs(returns) > _TICK_MOVE)
    if not len(rows):
        return
    moves, following = returns[rows], np.append(returns, np.nan)[rows + 1]
    typical = _typical_moves(returns, rows)
    smaller = np.minimum(np.abs(moves), np.abs(following))
    undone = np.abs(moves + following) < np.maximum(0.2 * smaller, np.minimum(3 * typical, 0.5 * smaller))
    ticks = undone & ((smaller > np.maximum(_TICK_MOVE, _TICK_TYPICAL * typical)) | (smaller > _SPLIT_MOVE))
    ticks &= ~confirmed[rows]
    rebounds = locate(rows[ticks] + 1, rows)[1]
    large = np.abs(moves) > np.clip(_LARGE_TYPICAL * typical, _LARGE_MOVE, _SPLIT_MOVE)

    for at in np.flatnonzero(ticks | rebounds | large):
        row, change = rows[at], f"{math.expm1(moves[at]):+.1%}"
        date, close = history.dates[row].item(), history.closes[row]
        if ticks[at]:
            detail = f"The move of {change}{_to(close)} is undone the next day."
            yield Flag(date, "bad_tick", detail, suspect=True)
        elif rebounds[at]:
            detail = f"The move of {change} starts from the doubtful close of {history.dates[row - 1]}."
            yield Flag(date, "bad_tick", detail, suspect=True)
        elif _like_split(moves[at]) and not confirmed[row]:
            detail = (
                f"The move of {change}{_to(close)} looks like a "
                "split or a rights issue. If it is one, list it in the corporate-actions file."
            )
            yield Flag(date, "suspected_split", detail, suspect=True)
        else:
            yield Flag(date, "large_move", f"The move of {change} is far beyond the usual.", suspect=False)


def _to(close: float) -> str:
    """A file of returns has no closes."""
    return "" if math.isnan(close) else f", to {close:.10g},"


def _bad_ranges(history: PriceHistory, returns: Floats) -> Iterator[Flag]:
    """The close is not in doubt, so neither is an exceedance."""
    ranges = daily_ranges(returns, history.closes, history.highs, history.lows)
    for row in np.flatnonzero(ranges.one_sided | ranges.outside | ranges.too_wide):
        high, low, close = history.highs[row], history.lows[row], history.closes[row]
        if ranges.one_sided[row]:
            fault = f"The {'low' if high > 0 else 'high'} is missing, zero or on the wrong side of the close."
        else:
            verdict = "do not enclose" if ranges.outside[row] else "are too far from"
            fault = f"The low of {low:.10g} and the high of {high:.10g} {verdict} the close of {close:.10g}."
        yield Flag(
            history.dates[row].item(), "bad_range", f"{fault} The day's range is not used.", suspect=False
        )


def _untraded_moves(history: PriceHistory, returns: Floats) -> Iterator[Flag]:
    if not len(rows := np.flatnonzero((history.volumes == 0) & (np.abs(returns) > _UNTRADED_MOVE))):
        return
    # An index or a currency has a volume of 0 on every day.
    traded = np.flatnonzero(history.volumes > 0)
    near_a_trade = traded.searchsorted(rows + _SURROUNDING_DAYS) > traded.searchsorted(
        rows - _SURROUNDING_DAYS
    )
    for row in rows[near_a_trade]:
        detail = f"The price moves by {math.expm1(returns[row]):+.1%} with no trade."
        yield Flag(history.dates[row].item(), "no_trade", detail, suspect=True)


def _typical_moves(returns: Floats, rows: Ints) -> Floats:
    """The median size of the moves around each row. Unchanged days would drag an illiquid share's to zero."""
    moving = np.flatnonzero(np.abs(returns) > 0)
    width = min(2 * _SURROUNDING_DAYS + 1, len(moving))
    starts = np.clip(moving.searchsorted(rows) - _SURROUNDING_DAYS, 0, len(moving) - width)
    sizes = np.sort(np.abs(returns[moving[starts[:, None] + np.arange(width)]]))
    return (sizes[:, (width - 1) // 2] + sizes[:, width // 2]) / 2


def _like_split(move: float) -> bool:
    """Beyond almost any real day, or close to the ratio of a three-for-two split."""
    return abs(move) >= _SPLIT_MOVE or abs(abs(move) - math.log(1.5)) < 0.025


def _unchanged_runs(closes: Floats) -> tuple[Ints, Ints]:
    """The first row of each run of unchanged closes, and the row after its last."""
    unchanged = np.concatenate([[False], closes[1:] == closes[:-1], [False]])
    edges = np.flatnonzero(unchanged[1:] != unchanged[:-1]) + 1
    return edges[::2], edges[1::2]


def _stale_runs(history: PriceHistory) -> Iterator[Flag]:
    starts, stops = _unchanged_runs(history.closes)
    long = stops - starts >= _STALE_DAYS
    for start, stop in zip(starts[long], stops[long], strict=True):
        detail = (
            f"The close stays at {history.closes[start]:.10g} for {stop - start} days, "
            f"from {history.dates[start]} to {history.dates[stop - 1]}."
        )
        # The doubtful day is the one on which the price catches up.
        ended = bool(stop < len(history))
        yield Flag(history.dates[stop if ended else stop - 1].item(), "stale_run", detail, suspect=ended)


def _closed_days(history: PriceHistory, calendar: Calendar, stated: bool) -> Iterator[Flag]:
    for row in np.flatnonzero(calendar.is_closed(history.dates)):
        day, set_aside = history.dates[row].item(), bool(history.closed[row])
        detail = f"There is a price, but {day:%A} {day} is not a trading day of {calendar.name}."
        if set_aside:
            detail += " It makes no return."
        elif not stated:
            detail += " Its return is kept, since that calendar is only assumed."
        yield Flag(day, "closed_day", detail, suspect=not set_aside)


def _gaps(history: PriceHistory, returns: Floats, calendar: Calendar) -> Iterator[Flag]:
    dates, one_day = history.dates, np.isfinite(history.changes) | np.isnan(history.closes)
    if not (missing := calendar.count_between(dates[:-1], dates[1:])).any():
        return
    for row in (
        np.flatnonzero(missing > np.where(calendar.is_certain(dates[:-1]), 0, MAX_BRIDGED_SESSIONS)) + 1
    ):
        first, last = calendar.next_session(dates[row - 1]), calendar.previous_session(dates[row])
        days = f"{first}" if first == last else f"the {missing[row - 1]} trading days from {first} to {last}"
        spans = bool(np.isfinite(returns[row]) and not one_day[row])
        effect = "This day's return spans the gap." if spans else "This day has no return."
        if np.isfinite(returns[row]) and not spans:
            effect = "This day's return is its own one-day change, as delivered."
        yield Flag(dates[row].item(), "missing_days", f"There is no price for {days}. {effect}", spans)


def _corporate_actions(
    history: PriceHistory, calendar: Calendar, actions: tuple[Action, ...]
) -> Iterator[Flag]:
    rows, moves = np.flatnonzero(history.follows_zmiana()), history.close_to_close()
    for row in rows[calendar.count_between(history.dates[rows - 1], history.dates[rows]) == 0]:
        detail = (
            f"The price moves by {math.expm1(moves[row]):+.2%}, but GPW's Zmiana is "
            f"{history.changes[row]:+.2%}, "
            "which is taken as the return. The implied adjustment factor is "
            f"{math.exp(moves[row] - history.returns[row]):.4f}."
        )
        yield Flag(history.dates[row].item(), "corporate_action", detail, suspect=False)
    for outcome in outcomes(history, actions):
        kind = "unmatched_action" if outcome.status == "unmatched" else "corporate_action"
        yield Flag(outcome.date, kind, outcome.detail, suspect=False)
