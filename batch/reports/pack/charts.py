"""The pack's two charts, as inline SVG. Shapes and labels say all that the colours do."""

import io
import re
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from batch.backtests import supervisory as rules
from batch.backtests.coverage import ZONES
from batch.reports.charts import BLUE, GREY, INK, RED, RULE
from batch.reports.pack.contents import unit
from batch.reports.pack.document import Number
from batch.reports.pack.figures import Figures
from batch.reports.pack.wording import Wording, exact

_HISTORY_DAYS = 5 * rules.DAYS
_WIDTH, _DIGIT_WIDTH = 7.1, 0.068  # inches
_BANDS = ("#e4f2e4", "#fdf3cf", "#f9dedc")
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "svg.fonttype": "none",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "legend.frameon": False,
}


def draw(name: str, figures: Figures, say: Wording) -> str:
    plot, height, foot = {"daily": (_daily, 2.9, 0.7), "history": (_history, 2.0, 0.3)}[name]
    with mpl.rc_context({**_STYLE, "svg.hashsalt": name}):
        # Fixed margins: a layout engine would draw the figure three times.
        figure = Figure(figsize=(_WIDTH, height))
        figure.subplots_adjust(left=0.06, right=0.97, bottom=foot / height, top=0.97)
        axes = figure.subplots()
        plot(axes, figures, say)
        _label_dates(axes, say)
        text = io.StringIO()
        FigureCanvasSVG(figure).print_svg(text, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    # Two charts share the page, and matplotlib numbers the groups of each from 1.
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])


def _daily(axes: Axes, figures: Figures, say: Wording) -> None:
    window = figures.window
    dates, var = figures.inputs.days.dates[window], figures.var[window]
    axes.axhline(0, color=GREY, linewidth=0.5)
    for kind in figures.kinds:
        pnl, label = figures.pnl(kind)[window], say(f"pnl.{kind}")
        if kind == figures.kinds[0]:
            axes.vlines(dates, 0, pnl, color=GREY, linewidth=1.1, label=label)
        else:
            axes.plot(dates, pnl, ".", color=INK, markersize=2.5, label=label)
    label = say("chart.var", level=exact(figures.level, True))
    axes.step(dates, -var, where="mid", color=BLUE, linewidth=1.3, label=label)
    for kind in figures.kinds:
        if (hit := figures.tallies[figures.level, kind].exceeded[window]).any():
            marker, fill = ("v", RED) if kind == "hypothetical" else ("o", "none")
            losses, label = figures.pnl(kind)[window][hit], say(f"column.hit_{kind}")
            axes.plot(dates[hit], losses, marker, color=RED, markerfacecolor=fill, markersize=5, label=label)
    if (
        missing := np.any([figures.tallies[figures.level, k].missing[window] for k in figures.kinds], 0)
    ).any():
        axes.plot(dates[missing], np.zeros(missing.sum()), "x", color=INK, label=say("chart.missing"))
    low, high = axes.get_ylim()
    ticks = [tick for tick in axes.get_yticks() if low <= tick <= high]
    digits = max(exact(float(tick), say.in_percent).digits for tick in ticks)
    labels = [say.show(Number(tick, digits, say.in_percent)) for tick in ticks]
    axes.set_yticks(ticks, labels)
    axes.figure.subplots_adjust(left=(0.4 + _DIGIT_WIDTH * max(map(len, labels))) / _WIDTH)
    axes.set_ylabel(unit(figures, say))
    axes.grid(axis="y", color=RULE, linewidth=0.5)
    axes.set_axisbelow(True)
    axes.figure.legend(loc="lower center", borderaxespad=0, ncols=3)


def _history(axes: Axes, figures: Figures, say: Wording) -> None:
    dates, counts = figures.inputs.days.dates[-_HISTORY_DAYS:], figures.counts[-_HISTORY_DAYS:]
    zones = [rules.zone(count, level=figures.level) for count in range(rules.DAYS + 1)]
    edges = [zones.index(zone) - 0.5 for zone in ZONES]
    edges.append(max(edges[-1] * 1.3, counts.max() + 1))
    for zone, colour, low, high in zip(ZONES, _BANDS, edges, edges[1:], strict=False):
        axes.axhspan(low, high, color=colour, linewidth=0)
        axes.axhline(low, color=GREY, linewidth=0.5, linestyle="--")
        axes.text(
            1.01, (low + high) / 2, say(f"zone.{zone}"), transform=axes.get_yaxis_transform(), va="center"
        )
    partial = max(rules.DAYS - 1 - (len(figures.counts) - len(counts)), 0)
    axes.step(dates[: partial + 1], counts[: partial + 1], ":", where="post", color=INK, linewidth=1)
    axes.step(dates[partial:], counts[partial:], where="post", color=INK, linewidth=1.3)
    axes.plot(dates[-1:], counts[-1:], "o", color=INK, markersize=3.5)
    axes.set_ylim(edges[0], edges[-1])
    axes.figure.subplots_adjust(right=0.9)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def _label_dates(axes: Axes, say: Wording) -> None:
    axes.margins(x=0.015)
    first, last = axes.get_xlim()
    day, month = ("%d.%m.%Y", "%m.%Y") if say.lang == "pl" else ("%Y-%m-%d", "%Y-%m")
    if last - first < 100:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    else:
        step = next((months for months in (1, 2, 3, 6) if (last - first) / (30 * months) <= 9), 12)
        axes.xaxis.set_major_locator(mdates.MonthLocator(range(1, 13, step)))
    axes.xaxis.set_major_formatter(mdates.DateFormatter(day if last - first < 100 else month))
