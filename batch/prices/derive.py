"""Closes, returns and flags, as a pure function of the deliveries in force."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from batch.arrays import Bools, Floats, Ints, locate, prepended
from batch.domain.calendar import Calendar
from batch.prices.actions import Action, adjusted_returns
from batch.prices.comparison import DAY, Comparison, Days, previous
from batch.prices.delivery import FIGURES, Bars
from batch.prices.history import PriceHistory
from batch.prices.ledger import Statement, Terms
from batch.prices.offers import Offer, make_offers, newest_bars
from batch.prices.quality import Flag, find_flags
from batch.prices.returns import EVENT_THRESHOLD, UNUSUAL_MOVE, across_gaps, rounding_error
from batch.prices.rules import Disagreement, disagreements, take_offer
from batch.prices.sessions import Basis, Sessions, find_sessions

# Raise it when a change to the rules moves a close, a return or a flag. The next run then derives them again.
RULES_REVISION = 2

_UNKNOWN = {*FIGURES, "offered", "unadjusted", "base"}
_UNKNOWN_DAY = np.array(tuple(np.nan if name in _UNKNOWN else 0 for name in DAY.names or ()), DAY).tobytes()


@dataclass(frozen=True)
class Derived:
    history: PriceHistory
    returns: Floats  # after the user's corporate actions
    flags: list[Flag]
    disagreements: list[Disagreement]
    sessions: Sessions


def derive_prices(
    statements: Sequence[Statement],
    terms: Terms,
    calendar: Calendar,
    *,
    stated: bool = True,
    actions: Iterable[Action] = (),
) -> Derived:
    """`statements` are those in force, oldest first. `calendar` is only the default unless it is `stated`."""
    offers, actions = make_offers(statements, terms), tuple(actions)
    if not offers:
        return _nothing(calendar, stated)
    bars = newest_bars(offers)
    sessions = find_sessions(bars, calendar, stated=stated)
    closed = locate(sessions.closed, bars["date"])[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        days, found = _take_in_turn(
            [one.without(sessions.closed) for one in offers], bars[~closed], terms, sessions
        )
        history = _history(_with_closed_days(days, offers, bars, closed), closed, sessions.calendar)
    returns = adjusted_returns(history, actions)
    flags = find_flags(history, returns, sessions.calendar, actions, stated=stated)
    return Derived(history, returns, _with_disagreements(flags, found, terms), found, sessions)


def derive_levels(
    statements: Sequence[Statement], terms: Terms, calendar: Calendar, *, stated: bool
) -> Derived:
    """For a series of yields, which may have any sign, is never rescaled and has no returns."""
    offers, found = make_offers(statements, terms), {}
    if not offers:
        return _nothing(calendar, stated)
    days = _blank(newest_bars(offers))
    for offer in offers:
        rows, last = np.searchsorted(days["date"], offer.bars["date"]), terms[int(offer.suppliers[-1])]
        old, closes = days[rows], offer.bars["close"]
        differs = (old["supplier"] > 0) & ~np.isclose(closes, old["close"], rtol=1e-7, atol=1e-12)
        allowed = _is_own(terms, old["supplier"], offer) | last.overrides
        for at in np.flatnonzero(differs):
            detail, date = f"The level is {closes[at]:g}, not {old['close'][at]:g}.", old["date"][at].item()
            found[date] = Disagreement(date, int(offer.suppliers[at]), detail, bool(allowed[at]))
        taken = (old["supplier"] == 0) | (differs & allowed)
        days["close"][rows[taken]], days["supplier"][rows[taken]] = closes[taken], offer.suppliers[taken]
    history = PriceHistory.of(days["date"], days["close"], days["log_return"], days["supplier"])
    listed = [found[date] for date in sorted(found)]
    flags = _with_disagreements([], listed, terms)
    return replace(
        _nothing(calendar, stated),
        history=history,
        returns=history.returns,
        flags=flags,
        disagreements=listed,
    )


def _nothing(calendar: Calendar, stated: bool) -> Derived:
    history = PriceHistory.empty()
    sessions = Sessions(calendar, Basis.STATED if stated else Basis.ASSUMED, history.dates)
    return Derived(history, history.returns, [], [], sessions)


def _take_in_turn(
    offers: Sequence[Offer], bars: Bars, terms: Terms, sessions: Sessions
) -> tuple[Days, list[Disagreement]]:
    """Each day's last disagreement stands, until a later delivery settles one that was left in doubt."""
    days = _blank(bars)
    found: dict[dt.date, Disagreement] = {}
    after_gap = prepended(False, sessions.calendar.count_between(days["date"][:-1], days["date"][1:]) > 0)
    for offer in (one for one in offers if len(one.bars)):
        rows = np.searchsorted(days["date"], offer.bars["date"])
        near = slice(max(rows[0] - 1, 0), rows[-1] + 2)
        comparison, suppliers = _compare(days[near], offer, rows - near.start, terms)
        taken = take_offer(comparison, suppliers, after_gap[near])
        if (comparison.has & ~comparison.fresh).any():
            settled = comparison.allowed & comparison.held & (comparison.adjustment == 0)
            for doubt in [one for one in found.values() if not one.accepted]:
                if settled[days["date"][near] == doubt.date].any():
                    del found[doubt.date]
            found |= {one.date: one for one in disagreements(comparison, suppliers)}
        days[near] = taken  # last, since the comparison reads these days as they were
    _mend_filled_holes(days)
    return days, [found[date] for date in sorted(found)]


def _compare(old: Days, offer: Offer, rows: Ints, terms: Terms) -> tuple[Comparison, Ints]:
    def spread(values: np.ndarray, blank: float) -> np.ndarray:
        column = np.full(len(old), blank, values.dtype)
        column[rows] = values
        return column

    new, closes = _blank(old), offer.bars["close"]
    for name in FIGURES:
        new[name][rows] = offer.bars[name]
    held = offer.follows & prepended(False, np.diff(rows) == 1)
    # A file of returns gives each day's own, whatever the row before it.
    offered = np.where(held | np.isnan(closes), offer.moves(), np.nan)
    comparison = Comparison(
        old=old,
        new=new,
        has=spread(np.ones(len(rows), bool), False),
        held=spread(held, False),
        offered=spread(offered, np.nan),
        rounding=spread(np.nan_to_num(rounding_error(closes) / closes), 0),
        own=_is_own(terms, old["supplier"], offer),
        overrides=terms[int(offer.suppliers[-1])].overrides,
    )
    return comparison, spread(offer.suppliers, 0)


def _is_own(terms: Terms, suppliers: Ints, offer: Offer) -> Bools:
    """Which of these deliveries came from the same remote source as the offer."""
    if (source := terms[int(offer.suppliers[-1])].source) is None:
        return np.zeros(len(suppliers), bool)
    return np.array([terms[id_].source == source for id_ in suppliers.tolist()], bool)


def _blank(like: Bars | Days) -> Days:
    days = np.frombuffer(bytearray(_UNKNOWN_DAY) * len(like), DAY)
    days["date"] = like["date"]
    return days


def _mend_filled_holes(days: Days) -> None:
    """GPW's raw quotes can fill a hole in an adjusted history. The next day must not span two scales."""
    official = days["official"]
    for row in np.flatnonzero(previous(official) & ~official & ~days["vouched"]):
        if (
            len(vendor := np.flatnonzero(~official[:row]))
            and days["supplier"][vendor[-1]] == days["supplier"][row]
        ):
            start = vendor[-1]
            rest = (
                np.log(days["close"][row] / days["close"][start]) - days["log_return"][start + 1 : row].sum()
            )
            blind = days["log_return"][row]
            # In a raw history, the hole was an ex-date.
            is_jump = abs(rest) > max(UNUSUAL_MOVE, 2 * abs(blind))
            if abs(rest - blind) > EVENT_THRESHOLD and not is_jump:
                days["log_return"][row], days["from_change"][start + 1] = rest, False


def _with_closed_days(days: Days, offers: Sequence[Offer], bars: Bars, closed: Bools) -> Days:
    """A row on a closed day is kept as it came, with no return."""
    if not closed.any():
        return days
    everything = _blank(bars)
    everything[~closed] = days
    for offer in offers:
        rows = np.searchsorted(bars["date"], offer.bars["date"])
        news = closed[rows] & (everything["close"][rows] != offer.bars["close"])
        everything["supplier"][rows[news]] = offer.suppliers[news]
        for name in ("close", "volume"):
            everything[name][rows[news]] = offer.bars[name][news]
    return everything


def _history(days: Days, closed: Bools, calendar: Calendar) -> PriceHistory:
    returns, scales = np.full(len(days), np.nan), np.ones(len(days))
    open_days = days[~closed] if closed.any() else days
    returns[~closed] = across_gaps(
        open_days["date"],
        open_days["log_return"],
        np.log1p(open_days["change"]),
        open_days["vouched"],
        np.isnan(open_days["close"]),
        calendar,
    )
    quoted = np.where(open_days["from_change"], open_days["unadjusted"], open_days["log_return"])
    factors = open_days["close"] / previous(open_days["close"]) / np.exp(quoted)
    scales[~closed] = np.where(np.abs(factors - 1) > 1e-12, factors, 1)
    figures = {name: days[name].copy() for name in ("close", "change", "traded", "high", "low", "volume")}
    return PriceHistory(
        dates=days["date"].copy(),
        closes=figures["close"],
        changes=figures["change"],
        scales=scales,
        returns=returns,
        delivery_ids=days["supplier"].copy(),
        closed=closed,
        traded=figures["traded"],
        highs=figures["high"],
        lows=figures["low"],
        volumes=figures["volume"],
        unadjusted=days["unadjusted"].copy(),
        bases=days["base"].copy(),
    )


def _with_disagreements(flags: list[Flag], found: Sequence[Disagreement], terms: Terms) -> list[Flag]:
    listed = [
        Flag(
            one.date,
            "disagreement",
            f"{terms[one.delivery_id].name}: {one.detail} "
            f"{'Taken as a correction' if one.accepted else 'Not taken'}.",
            not one.accepted,
            one.delivery_id,
        )
        for one in found
    ]
    return sorted([*flags, *listed], key=lambda flag: flag.date)


def explain_deliveries(derived: Derived, new: Sequence[int], terms: Terms) -> str:
    """The reason to keep with whatever these new deliveries replace."""
    correcting = {one.delivery_id for one in derived.disagreements if one.accepted}
    if names := [terms[id_].name for id_ in dict.fromkeys(new) if id_ in correcting or terms[id_].forced]:
        return f"Corrected by {', '.join(dict.fromkeys(names[-3:]))}{' and others' * (len(names) > 3)}."
    return f"Completed by {terms[new[-1]].name}."
