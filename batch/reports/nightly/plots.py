"""The nightly report's charts. Their legends are in the templates, where they can wrap."""

import datetime as dt
import math
from collections.abc import Collection, Sequence

import numpy as np
from markupsafe import Markup

from batch.arrays import Floats, reindexed
from batch.backtests.periods import RECENT_DAYS
from batch.domain.history import StoredHistory
from batch.league.rates import LevelTable, MeanRate
from batch.reports import formats
from batch.reports.nightly.drawing import Drawing, Scale
from batch.reports.nightly.facts import OwnModel
from batch.reports.nightly.timeline import Timeline
from batch.reports.palette import AMBER, BLUE, GREEN, GREY, INK, PALE_BLUE, RED, RULE
from batch.supervisory.limits import LimitHistory

_LONGEST_LABEL = 20
_LEGEND_COLUMNS = 4
_DAYS_WITH_DOTS = 30
_RESULT_GREY = "#8792a0"
_SHORTEST_LOOKBACK_RGB, _LONGEST_LOOKBACK_RGB = np.array([[148, 196, 223], [8, 48, 107]])
# The style sheet enlarges the marks of this class on a phone, by widening their outlines.
_EXCEEDED = {"class": "exceedance", "fill": RED, "stroke": RED, "stroke_width": 0}
_SUSPECT = _EXCEEDED | {"fill": "white", "stroke": AMBER, "stroke_width": 1.4}
_BY_ACTUAL = _EXCEEDED | {"fill": "none", "stroke_width": 1.2}


def returns_chart(
    history: StoredHistory, suspect: Collection[dt.date], own: OwnModel | None = None
) -> Markup:
    """Each day's result against minus its VaR and the user's `own`, with the exceedances marked."""
    drawing = Drawing(792, 238)
    timeline = Timeline(
        drawing, (10, 8, 31, 71), history.dates, *_limits(history, *([own.var] if own else []))
    )
    _plot_history(timeline, history, suspect, ticks=6)
    if own:
        timeline.line(-own.var, GREEN, 1.2)
        timeline.marks(
            np.isfinite(own.var) & (np.isfinite(own.var).sum() < _DAYS_WITH_DOTS),
            -own.var,
            "dash",
            6,
            stroke=GREEN,
        )
    if np.isfinite(history.hypothetical).any():
        by_actual = -history.actual > history.with_empty_book_at_zero().var[history.level]
        timeline.marks(by_actual, history.actual, "dot", 8, **_BY_ACTUAL)
    return drawing.svg(
        f"Daily results against the VaR of {history.key.name}. Exceedances: {history.exceeded.sum()}."
    )


def interval_chart(history: StoredHistory, suspect: Collection[dt.date]) -> Markup:
    """The VaR with its interval. One with no upper bound is hatched down to the chart's edge."""
    low, high = -np.nan_to_num(history.var_low[history.level]), -history.var_high[history.level]
    shown, unbounded = np.isfinite(history.var[history.level]), np.isnan(high)
    bottom, top = _limits(history)
    # One wild upper bound must not flatten the rest.
    bottom = max(min(1.25 * bottom, 1.05 * np.nanmin(high, initial=0)), 3 * bottom)

    drawing = Drawing(389, 144)
    timeline = Timeline(drawing, (6, 8, 22, 43), history.dates, bottom, top)
    timeline.area(shown & ~unbounded, low, high, PALE_BLUE)
    if (shown & unbounded).any():
        hatching = drawing.hatching(str(history.key), "#eef3fa", "#a9c0e0")
        timeline.area(shown & unbounded, low, np.full(len(low), bottom), hatching)
    _plot_history(timeline, history, suspect, ticks=4)
    return drawing.svg(f"The interval around the VaR of {history.key.name}.")


def limits_chart(limits: Sequence[LimitHistory], near: float) -> Markup:
    """The part of each limit that was used, over the last 250 days."""
    dates = np.unique(np.concatenate([limit.dates for limit in limits]))[-RECENT_DAYS:]
    uses = np.array([reindexed(limit.utilisation, limit.dates, dates) for limit in limits])
    drawing = Drawing(389, 130)
    timeline = Timeline(drawing, (6, 12, 20, 36), dates, 0, 1.08 * np.nanmax(uses, initial=1))
    always, ones = np.ones(len(dates), bool), np.ones(len(dates))
    timeline.area(always, ones, near * ones, "#fdf3cf")
    timeline.area(always, np.inf * ones, ones, "#f9dedc")
    timeline.label_values(5, formats.level)
    timeline.label_dates(4)
    timeline.line(ones, RED, 0.8)
    for use, colour, width in zip(uses, (BLUE, _RESULT_GREY), (1.4, 1.0), strict=False):
        timeline.line(use, colour, width)
        timeline.marks(np.isfinite(use) & (dates == dates[-1]), use, "dot", 5, fill=colour)
    return drawing.svg(f"The use of each limit from {dates[0]} to {dates[-1]}.")


def _limits(history: StoredHistory, *further: Floats) -> tuple[float, float]:
    values = -np.concatenate([history.loss, -history.actual, history.var[history.level], *further])
    values = values[np.isfinite(values)]
    bottom, top = values.min(initial=0), values.max(initial=0)
    margin = 0.05 * (top - bottom) or 0.01
    return bottom - margin, top + margin


def _plot_history(
    timeline: Timeline, history: StoredHistory, suspect: Collection[dt.date], ticks: int
) -> None:
    timeline.label_values(ticks, formats.short_amount if history.kind.in_money else formats.level)
    timeline.label_dates(ticks)
    result, var = -history.loss, -history.var[history.level]
    timeline.line(result, _RESULT_GREY, 0.55)
    timeline.line(var, BLUE, 1.2)
    few = np.full(len(result), len(result) < _DAYS_WITH_DOTS)
    timeline.marks(few, result, "dot", 4, fill=_RESULT_GREY)
    timeline.marks(few, var, "dash", 6, stroke=BLUE)
    doubtful = np.isin(history.dates, np.array(list(suspect), "datetime64[D]"))
    timeline.marks(history.exceeded & ~doubtful, result, "triangle", 6, **_EXCEEDED)
    timeline.marks(history.exceeded & doubtful, result, "diamond", 7, **_SUSPECT)


def breaches_chart(period: tuple[dt.date, dt.date], hits: Sequence[tuple[dt.date, bool]]) -> Markup:
    """How many instruments breached on each day. `hits` has each exceedance's date, and if it is suspect."""
    days = np.array([*period, *(date for date, _ in hits)], "datetime64[D]")
    dates, on = np.arange(days.min(), days.max() + 1), days[2:]
    counts = np.bincount(np.searchsorted(dates, on), minlength=len(dates)).astype(float)
    doubtful = np.isin(dates, on[np.array([suspect for _, suspect in hits], bool)])

    drawing = Drawing(389, 94)
    timeline = Timeline(drawing, (5, 23, 19, 23), dates, 0, 1.1 * counts.max(initial=2))
    timeline.label_values(4, "{:.0f}".format, least_step=1)
    timeline.label_dates(5)
    timeline.bars(counts, RED, 1.6)
    timeline.marks(doubtful, counts, "diamond", 6, **_SUSPECT)
    return drawing.svg(f"Exceedances on each day from {period[0]} to {period[1]}: {len(hits)} in all.")


def rates_chart(table: LevelTable[MeanRate]) -> Markup:
    """A row for each method, as in the table. A longer lookback has a larger and darker dot."""
    methods, lookbacks = table.methods, table.lookbacks
    missing = MeanRate(np.nan)
    rates: Floats = np.array([[table.cells.get((m, n), missing).rate for n in lookbacks] for m in methods])
    top, base = 18, 18 + 21 * len(methods)
    drawing = Drawing(259, base + 44 + 14 * math.ceil(len(lookbacks) / _LEGEND_COLUMNS))
    x = Scale(0, 1.06 * max(np.nanmax(rates), 1.5 * table.nominal), 93, 246)
    rows = Scale(-0.5, len(methods) - 0.5, top, base)(np.arange(len(methods)))

    for method, row in zip(methods, rows, strict=True):
        drawing.line([x.start, x.end], row, RULE, 0.5)
        drawing.text(x.start - 4, row, _shortened(method), "end")
    for tick in x.ticks(4):
        drawing.line(x(tick), [top, base], RULE, 0.5)
        drawing.text(x(tick), base + 10, formats.level(tick))
    drawing.line([x.start, x.start, x.end], [top, base, base], GREY, 0.8)
    drawing.line(x(table.nominal), [top, base], INK, 1, stroke_dasharray="3.7 1.6")
    drawing.text(x(table.nominal), top - 7, f"nominal {formats.level(table.nominal)}")

    drawing.text(drawing.width / 2, base + 32, "Lookback, days")
    legend_left = drawing.width / 2 - 20 * min(len(lookbacks), _LEGEND_COLUMNS) + 8
    # The large dots come first, so that they hide no small one.
    for column, rank in reversed(list(enumerate(np.linspace(0, 1, len(lookbacks))))):
        line, place = divmod(column, _LEGEND_COLUMNS)
        key_x, key_y = legend_left + 40 * place, base + 46 + 14 * line
        style = {"fill": _blue(rank), "stroke": "white", "stroke_width": 0.5}
        drawing.marks([*x(rates[:, column]), key_x], [*rows, key_y], "dot", 4 + 5 * rank, **style)
        drawing.text(key_x + 8, key_y, str(lookbacks[column]), "start")
    return drawing.svg("The mean exceedance rate by method and lookback. The table has the same numbers.")


def _blue(rank: float) -> str:
    channels = (1 - rank) * _SHORTEST_LOOKBACK_RGB + rank * _LONGEST_LOOKBACK_RGB
    return "#" + channels.astype(np.uint8).tobytes().hex()


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
