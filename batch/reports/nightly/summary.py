"""One instrument's results, in the form that its own page and the universe's pages show."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from batch.arrays import Floats, Ints
from batch.backtests.periods import RECENT_DAYS, ROLLING_PERIODS
from batch.domain.history import Outlook, StoredHistory, is_official
from batch.domain.series import SeriesKey
from batch.domain.verdicts import Verdicts
from batch.league.selection import peer_rows
from batch.league.stored import StoredBacktest
from batch.league.table import RankedModel
from batch.reports.formats import money_digits
from batch.reports.nightly.facts import InstrumentResults, Listing, Quality, ReportContext
from batch.supervisory.backtest import Standing
from batch.supervisory.counts import overshootings
from batch.supervisory.limits import OWN_LIMIT, LimitHistory, LimitUse

_FALSE_JUMPS = ("suspected_split", "bad_tick")

Timing = Literal["next", "late", "stale", "stopped", "ended", "past"]


@dataclass(frozen=True)
class LatestForecast(Outlook):
    """The newest forecast. It is for the next trading day only if its `timing` is `next`."""

    timing: Timing
    spoilt_by: dt.date | None  # the latest false jump that may be in its window
    previous_var: float

    @property
    def var_change(self) -> float:
        return self.var - self.previous_var

    @property
    def var_growth(self) -> float:
        return self.var_change / self.previous_var if self.previous_var > 0 else math.nan


class Breaches(NamedTuple):
    """How many models were exceeded on a day, of those that had a VaR."""

    exceeded: int
    tested: int


class Day(NamedTuple):
    """A day of the featured model. The amounts are money, or a plain instrument's fractions."""

    date: dt.date
    loss: float
    var: float
    es: float
    exceeded: bool  # by either kind of P&L
    actual: float  # the actual loss, where it is known beside a hypothetical one
    comment: str | None  # its cause, if an analyst has commented
    doubts: list[str]  # why the day is suspect
    at_level: Breaches  # among all models of the same level and side
    anywhere: Breaches

    @property
    def by_actual(self) -> bool:
        return self.actual > self.var

    @property
    def greatest_loss(self) -> float:
        return float(np.fmax(self.loss, self.actual))


class LimitStatus(NamedTuple):
    """A limit on the day of the newest forecast, and over up to 250 days until then."""

    use: LimitUse
    state: str  # see `LimitUse.state`
    since: dt.date  # the first day of that state
    days: int
    days_above: int
    highest: float  # utilisation


class Change(NamedTuple):
    """The exceedances of one day that one restatement added, or those that it removed."""

    date: dt.date
    added: bool
    run_id: int
    reason: str
    official: bool  # is among them
    others: int
    suspect: bool


@dataclass(frozen=True)
class Summary:
    """One instrument in brief. It is small enough to keep for every instrument."""

    listing: Listing
    key: SeriesKey | None  # the featured model
    stands_in: bool  # for an official model that has no forecast here
    digits: int  # of its amounts of money
    outlook: LatestForecast | None
    last_day: Day | None
    exceedances: list[Day]  # newest first
    whole: StoredBacktest | None
    recent: StoredBacktest | None
    changes: list[Change]
    quality: Quality
    abandoned: int  # series whose backtests end before the others'
    ranked_period: tuple[dt.date, dt.date] | None
    models_ranked: int
    models_passing: int
    best: RankedModel | None
    official_entry: RankedModel | None
    best_lookback: int | None
    standing: Standing | None  # a portfolio's or an imported series' count and zone, as in its pack
    limits: list[LimitStatus]
    limit_untested: bool  # the settings give one, and the newest forecast has none
    split: tuple[float, float] | None  # the change in the VaR that came from markets, and from trades
    worst_stress: tuple[str, float] | None  # the scenario with the lowest P&L

    @property
    def zone(self) -> str | None:
        """A stand-in's zone is not the official one."""
        record = self.standing or self.recent
        return record.zone if record and not self.stands_in else None

    @property
    def recent_count(self) -> tuple[int, int] | None:
        """The exceedances and the days behind the zone."""
        if self.standing and not self.stands_in:
            return self.standing.count, self.standing.days
        return (self.recent.exceedances, self.recent.observations) if self.recent else None


def summarise(results: InstrumentResults, report: ReportContext) -> Summary:
    """Pick out what the instrument's page leads with, and what the universe's pages list of it."""
    history, listing, league = results.history, results.listing, results.league
    key = history.key if history else None
    stands_in = key is not None and not is_official(key, report.official)
    periods = {one.period: one for one in results.periods if one.key == key}
    last_backtested = results.last_backtested
    passing = league.passing if league else []
    last_day, exceedances = _notable_days(results, history) if history else (None, [])
    oversight, portfolio = results.oversight, results.portfolio
    limits = list(_limit_statuses(oversight.limits, history, report.near_limit)) if history else []
    change = portfolio.change if portfolio else None
    stress = [(one.name, one.pnl) for one in portfolio.stress if not one.fault] if portfolio else []
    return Summary(
        listing=listing,
        key=key,
        stands_in=stands_in,
        digits=_digits(history.var[history.level]) if history else 0,
        outlook=_latest_forecast(results, history, report) if history else None,
        last_day=last_day,
        exceedances=exceedances,
        whole=periods.get(ROLLING_PERIODS[0]),
        recent=periods.get(ROLLING_PERIODS[1]),
        changes=_changes(results, report.official),
        quality=results.quality,
        abandoned=sum(one.last_date != last_backtested for one in results.backtests),
        ranked_period=(league.first_date, league.last_date) if league else None,
        models_ranked=len(league.entries) if league else 0,
        models_passing=len(passing),
        best=passing[0] if passing else None,
        official_entry=league.find(report.official) if league else None,
        best_lookback=league.lookbacks.best if league and len(league.lookbacks.lookbacks) > 1 else None,
        standing=oversight.standing,
        limits=limits,
        limit_untested=oversight.has_own_limit and not any(one.name == OWN_LIMIT for one in oversight.limits),
        split=(change.markets, change.trades) if change else None,
        worst_stress=min(stress, key=lambda pair: pair[1], default=None),
    )


def _digits(var: Floats) -> int:
    sizes = np.abs(var[np.abs(var) > 0])
    return money_digits(float(np.median(sizes))) if len(sizes) else 0


def _limit_statuses(limits: list[LimitHistory], history: StoredHistory, near: float) -> Iterator[LimitStatus]:
    for limit in limits:
        if limit.dates[-1] == history.dates[-1]:
            uses = list(limit.uses())
            state, spell = next(groupby(reversed(uses), lambda use: use.state(near)))
            first, recent = list(spell)[-1], uses[-RECENT_DAYS:]
            above, highest = (
                sum(use.breached for use in recent),
                np.fmax.reduce(limit.utilisation[-RECENT_DAYS:]),
            )
            yield LimitStatus(uses[-1], state, first.date, len(recent), above, float(highest))


def _latest_forecast(
    results: InstrumentResults, history: StoredHistory, report: ReportContext
) -> LatestForecast:
    listing, date = results.listing, history.dates[-1].item()
    timing: Timing = "next"
    if history.key.is_imported:
        timing = "next" if np.isnan(history.loss[-1]) and date > (report.as_of or dt.date.min) else "past"
    elif listing.ended:
        timing = "ended"
    elif listing.last_price and date <= listing.last_price:
        timing = "stopped"
    elif listing.lacks_prices:
        timing = "stale" if listing.stale else "late"
    dates = results.table.dates
    window = set(dates[dates < date][-history.lookback :].tolist())
    jump = next((f.date for f in results.flags if f.kind in _FALSE_JUMPS and f.date in window), None)
    var, es = history.var[history.level], history.es[history.level]
    return LatestForecast(
        date, var[-1], es[-1], history.values[-1], timing, jump, var[-2] if len(var) > 1 else np.nan
    )


def _notable_days(results: InstrumentResults, history: StoredHistory) -> tuple[Day | None, list[Day]]:
    """The last day with a known loss, and the exceedances."""
    loss, var, es = history.loss, history.var[history.level], history.es[history.level]
    table, comments = results.table, results.oversight.comments
    found = overshootings(history.with_empty_book_at_zero(), history.level)
    exceeded = np.isin(history.dates, np.array([one.date for one in found], "datetime64[D]"))
    # Where only actual P&L was imported, it is the tested loss itself.
    actual = -history.actual if np.isfinite(history.hypothetical).any() else np.full(len(loss), np.nan)
    var = np.where(exceeded, np.nan_to_num(var), var)  # an empty book has no forecast, and can lose nothing
    at_level = _breaches(table.verdicts, peer_rows(table, history.key))
    anywhere = _breaches(table.verdicts, slice(None))
    doubts: dict[dt.date, list[str]] = {}
    for flag in results.flags:
        if flag.suspect:
            doubts.setdefault(flag.date, []).append(flag.detail)

    def day(row: int) -> Day:
        date = history.dates[row]
        comment = comments.get(date.item())
        column = int(np.searchsorted(table.dates, date))
        return Day(
            date=date.item(),
            loss=loss[row],
            var=var[row],
            es=es[row],
            exceeded=bool(exceeded[row]),
            actual=actual[row],
            comment=(comment.cause or "commented") if comment else None,
            doubts=doubts.get(date.item(), []),
            at_level=Breaches(*(int(count[column]) for count in at_level)),
            anywhere=Breaches(*(int(count[column]) for count in anywhere)),
        )

    known = np.flatnonzero(np.isfinite(loss) | exceeded)
    return day(known[-1]) if len(known) else None, [day(row) for row in np.flatnonzero(exceeded)[::-1]]


def _breaches(verdicts: Verdicts, rows: list[int] | slice) -> tuple[Ints, Ints]:
    """For each day, how many of these series were exceeded, and how many were tested."""
    exceeded, tested = (
        marks[rows].sum(axis=0, dtype=np.int32) for marks in (verdicts.exceeded, verdicts.tested)
    )
    return exceeded, tested


def _changes(results: InstrumentResults, official: SeriesKey) -> list[Change]:
    suspect = {flag.date for flag in results.flags if flag.suspect}
    groups: dict[tuple[dt.date, bool, int, str], list[bool]] = {}
    for one in results.restated:
        groups.setdefault((one.date, one.added, one.run_id, one.reason), []).append(
            is_official(one.key, official)
        )
    changes = [
        Change(*group, any(own), own.count(False), group[0] in suspect) for group, own in groups.items()
    ]
    return sorted(changes, key=lambda c: (c.official, c.date, c.run_id, c.added, c.reason), reverse=True)
