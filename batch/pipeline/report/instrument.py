"""Loads one instrument's results. Only the ranking reads many forecasts, and only those of its period."""

from collections import Counter
from dataclasses import replace

import numpy as np

from batch.arrays import Floats
from batch.backtests.periods import RECENT_DAYS, ROLLING_PERIODS
from batch.config import Settings
from batch.domain.history import StoredHistory
from batch.domain.instruments import Instrument
from batch.domain.series import Series, SeriesKey
from batch.league import selection
from batch.league.stored import VerdictTable
from batch.league.table import Candidates, Scores, rank_instrument
from batch.pipeline.pack.inputs import load_backtest
from batch.pipeline.positions import Positions, load_positions
from batch.pipeline.report.own_model import load_own_model, with_own_model
from batch.pipeline.report.portfolio import load_portfolio
from batch.pipeline.risk.limits import load_limits
from batch.pipeline.securities import SecurityMaster, calendar_named
from batch.prices.quality import Flag, staleness
from batch.prices.review import is_market_gap
from batch.reports.nightly.facts import (
    NEWEST_FLAGS,
    InputFile,
    InstrumentResults,
    Listing,
    Oversight,
    PortfolioResults,
    Quality,
    ReportContext,
)
from batch.store.comments import load_comments
from batch.store.database import Connection
from batch.store.history import HistoryReader, load_history
from batch.store.price_history import load_closes
from batch.store.provenance import deliveries_in_force
from batch.store.quality import load_flags
from batch.store.restatements import restated_exceedances
from batch.store.results import load_var_and_es, load_verdict_table, stored_backtests
from batch.store.series import list_series
from batch.supervisory.backtest import SupervisoryBacktest
from batch.supervisory.counts import overshootings
from batch.text import redact


def load_results(
    connection: Connection,
    settings: Settings,
    report: ReportContext,
    instrument: Instrument,
    listing: Listing,
) -> tuple[InstrumentResults, Scores | None]:
    """All that the instrument's page shows, and its scores for the universe's ranking."""
    series = {one.key: one for one in list_series(connection, instrument.id)}
    table = load_verdict_table(connection, instrument.id, list(series.values()))
    featured = selection.featured_key(table, report.official)
    history, portfolio, own_model, intervals, oversight = None, None, None, [], Oversight()
    if featured:
        history = _history(connection, instrument, series[featured], table)
        if instrument.kind.in_money:
            securities = SecurityMaster(connection, settings)
            backtest, positions = load_backtest(connection, securities, instrument) or (None, None)
            oversight = _oversight(connection, securities, instrument, backtest)
        if instrument.kind.has_positions:
            portfolio = _portfolio(connection, securities, instrument, series[featured], history, positions)
            own_model = load_own_model(connection, instrument.id, history)
        keys = selection.interval_keys(table, featured.level, report.intervals)
        intervals = [_history(connection, instrument, series[key], table, RECENT_DAYS) for key in keys]
    candidates, unranked = _candidates(connection, instrument.id, series, table, report)
    if candidates and own_model and history:
        candidates, left_out = with_own_model(candidates, own_model, history)
        unranked |= left_out
    league, scores = (candidates and rank_instrument(candidates)) or (None, None)
    flags = sorted(load_flags(connection, instrument.id), key=lambda flag: flag.date, reverse=True)
    calendar = calendar_named(settings, instrument.calendar)
    own = [flag for flag in flags if not is_market_gap(flag, calendar, report.market_gaps)]
    results = InstrumentResults(
        listing=listing,
        table=table,
        history=history,
        intervals=intervals,
        backtests=stored_backtests(connection, list(series.values()), ROLLING_PERIODS[0]),
        periods=stored_backtests(connection, [series[k] for k in series if k == featured or k.is_imported]),
        league=league,
        unranked=unranked,
        restated=restated_exceedances(connection, instrument.id, report.previous_run),
        flags=flags,
        quality=_quality(flags, own, load_closes(connection, instrument.id)),
        input_files=[
            InputFile(redact(name), *rest) for name, *rest in deliveries_in_force(connection, instrument.id)
        ],
        oversight=oversight,
        portfolio=portfolio,
        own_model=own_model,
    )
    return results, scores


def _history(
    connection: Connection,
    instrument: Instrument,
    series: Series,
    table: VerdictTable,
    days: int | None = None,
) -> StoredHistory:
    """The series' last `days` with a forecast, or all of them."""
    dates = table.dates[table.verdicts.present[table.keys.index(series.key)]]
    return load_history(connection, instrument, series, since=dates[-(days or len(dates)) :][0].item())


def _candidates(
    connection: Connection,
    instrument_id: int,
    series: dict[SeriesKey, Series],
    table: VerdictTable,
    report: ReportContext,
) -> tuple[Candidates | None, dict[str, list[SeriesKey]]]:
    """The models to rank, and the others by reason."""
    if report.ranking_period is None or any(key.is_imported for key in series):
        return None, {}
    first, last = np.array(report.ranking_period, "datetime64[D]")
    period = (table.dates >= first) & (table.dates <= last)
    keys, unranked = selection.rankable_keys(table, report.official, period)
    if not keys:
        return None, {}
    # Series' ids depend on how the database was reached, and the ranking must not.
    keys = sorted(keys)
    var, es = load_var_and_es(connection, instrument_id, [series[key] for key in keys], table.dates[period])
    return Candidates(keys, table.dates[period], table.losses[period], var, es), unranked


def _oversight(
    connection: Connection,
    securities: SecurityMaster,
    instrument: Instrument,
    backtest: SupervisoryBacktest | None,
) -> Oversight:
    comments = {one.date: one for one in load_comments(connection, instrument.id) if not one.withdrawn_at}
    limited = (one for one in securities.settings.portfolios if one.var_limit)
    has_own_limit = any(securities.find(one.name) == instrument for one in limited)
    oversight = Oversight(
        limits=load_limits(connection, instrument), has_own_limit=has_own_limit, comments=comments
    )
    return replace(oversight, standing=backtest.latest, level=backtest.level) if backtest else oversight


def _portfolio(
    connection: Connection,
    securities: SecurityMaster,
    instrument: Instrument,
    series: Series,
    history: StoredHistory,
    positions: Positions | None,
) -> PortfolioResults | None:
    if positions is None:
        reader = HistoryReader(connection, instrument, [])
        outcomes = reader.outcomes()
        positions = load_positions(
            connection, securities, reader, outcomes["date"][np.isfinite(outcomes["log_return"])]
        )
    loss_dates = [one.date for one in overshootings(history.with_empty_book_at_zero(), history.level)]
    return load_portfolio(connection, securities, instrument, series, history, positions, loss_dates)


def _quality(flags: list[Flag], own: list[Flag], closes: Floats) -> Quality:
    """`own` leaves out the gaps that the whole market has."""
    return Quality(
        kinds=dict(sorted(Counter(flag.kind for flag in own).items())),
        suspect_days=len({flag.date for flag in flags if flag.suspect}),
        newest=own[:NEWEST_FLAGS],
        whole=staleness(closes),
        recent=staleness(closes[-RECENT_DAYS:]),
    )
