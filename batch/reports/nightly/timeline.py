"""A chart of values by date, drawn straight on the figure.

Every instrument has five of them, and matplotlib's own axes would take most of the report's time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, BboxTransform

from batch.arrays import Bools, Dates, Floats
from batch.reports.charts import GREY, RULE

_MONTHS_BETWEEN_LABELS = (1, 2, 3, 6, 12, 24, 60, 120, 600)


class Timeline:
    def __init__(
        self, figure: Figure, box: tuple[float, float, float, float], dates: Dates, bottom: float, top: float
    ) -> None:
        """`box` is the left, bottom, width and height of the plot, as fractions of the figure."""
        self._figure, self._dates, self._days = figure, dates, dates.astype(float)
        margin = 1 + 0.01 * (self._days[-1] - self._days[0])
        self._view = Bbox.from_extents(self._days[0] - margin, bottom, self._days[-1] + margin, top)
        self._transform = BboxTransform(self._view, Bbox.from_bounds(*box)) + figure.transFigure

    def line(self, values: Floats, **style: Any) -> None:
        self._line(self._days, values, **style)

    def marks(self, chosen: Bools, values: Floats, marker: str, **style: Any) -> None:
        if chosen.any():
            self._line(self._days[chosen], values[chosen], marker=marker, linestyle="", **style)

    def area(self, chosen: Bools, upper: Floats, lower: Floats, **style: Any) -> None:
        """Fill between two series on the chosen days, up to the chart's edges."""
        edges = np.r_[self._days[0] - 0.5, (self._days[1:] + self._days[:-1]) / 2, self._days[-1] + 0.5]
        upper, lower = np.clip([upper, lower], self._view.y0, self._view.y1)
        shapes = [
            np.vstack([_steps(edges[a : b + 1], upper[a:b]), _steps(edges[a : b + 1], lower[a:b])[::-1]])
            for a, b in np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
        ]
        if shapes:
            self._figure.add_artist(PolyCollection(shapes, transform=self._transform, linewidth=0, **style))

    def label_values(self, most: int, text: Callable[[float], str]) -> None:
        left, bottom, right, top = self._view.extents
        ticks = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(bottom, top)
        for tick in (tick for tick in ticks if bottom <= tick <= top):
            self._line([left, right], [tick, tick], color=RULE, linewidth=0.6, zorder=1.5)
            self._text(left - 0.008 * self._view.width, tick, text(tick), ha="right", va="center")

    def label_dates(self, most: int) -> None:
        left, bottom, right, _ = self._view.extents
        ticks, unit = date_ticks(self._dates, most)
        self._line([left, right], [bottom, bottom], color=GREY, linewidth=0.8)
        self._line(ticks.astype(float), np.full(len(ticks), bottom), color=GREY, marker=3, ms=3, ls="")
        for tick in ticks:
            text = str(tick.astype(f"datetime64[{unit}]"))
            self._text(tick.astype(float), bottom - 0.05 * self._view.height, text, ha="center", va="top")

    def _line(self, x: Any, y: Any, **style: Any) -> None:
        self._figure.add_artist(Line2D(x, y, transform=self._transform, **style))

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        self._figure.text(x, y, text, transform=self._transform, **style)


def date_ticks(dates: Dates, most: int) -> tuple[Dates, str]:
    """Round dates to label, and numpy's unit to write them in. None is so late that its label is cut off."""
    last = dates[-1] - (dates[-1] - dates[0]) // 25
    months = np.arange((dates[0] - 1).astype("datetime64[M]"), last.astype("datetime64[M]")) + 1
    if len(months) < 2:
        return np.unique(dates[[len(dates) // 6, len(dates) // 2, len(dates) * 5 // 6]]), "D"
    step = next(step for step in _MONTHS_BETWEEN_LABELS if len(months) <= step * most)
    return months[months.astype(int) % step == 0].astype("datetime64[D]"), "M" if step < 12 else "Y"


def _steps(edges: Floats, values: Floats) -> Floats:
    """The corners of a line that holds each value between two edges."""
    starts = np.flatnonzero(np.diff(values, prepend=np.inf))
    x = np.stack([edges[starts], edges[np.r_[starts[1:], len(values)]]], axis=1).ravel()
    return np.column_stack([x, np.repeat(values[starts], 2)])
