"""Lines, marks and labels, written straight as SVG. Lengths are in points, from the top left.

Every instrument has five charts every night, and matplotlib would take most of the report's time.
"""

import hashlib
import math
import re
from functools import lru_cache
from itertools import starmap
from typing import NamedTuple

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from batch.arrays import Floats
from batch.reports.palette import INK

# Each is drawn from its centre, for a mark whose width is 2r.
SHAPES = {
    "dot": "m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0 -{d} 0z",
    "dash": "m-{r} 0h{d}",
    "tick": "v{d}",
    "triangle": "m0 {r}l{r} -{d}h-{d}z",
    "diamond": "m0 {r}l{r} -{r}l-{r} -{r}l-{r} {r}z",
}

_LEADING_ZERO = re.compile(r"(?<!\d)0(?=\.)")


class Scale(NamedTuple):
    """Puts the value `low` at the point `start`, and `high` at `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: ArrayLike) -> Floats:
        share = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)

    def ticks(self, most: int, least_step: float = 0) -> list[float]:
        """The multiples of 1, 2 or 5 times a power of ten that cut the range into at most `most` parts."""
        part = max((self.high - self.low) / most, least_step)
        power = 10.0 ** math.floor(math.log10(part))
        step = next(n * power for n in (1, 2, 5, 10, 20) if n * power >= part)
        return [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


class Drawing:
    """Later parts cover earlier ones. A style's keywords are SVG's attributes, with `_` for `-`."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._parts: list[str] = []

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float, **style: object) -> None:
        """It breaks at a point that has a NaN."""
        points = np.column_stack(np.broadcast_arrays(x, y))
        known = np.isfinite(points).all(axis=1)
        runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
        outline = "".join(_through(points[start:stop]) for start, stop in runs)
        self._path(outline, fill="none", stroke=colour, stroke_width=width, **style)

    def polygons(self, corners: list[Floats], fill: str) -> None:
        """Each has the shape (corners, 2)."""
        self._path("".join(f"{_through(points)}z" for points in corners), fill=fill)

    def marks(self, x: ArrayLike, y: ArrayLike, shape: str, size: float, **style: object) -> None:
        points = np.column_stack(np.broadcast_arrays(x, y))
        mark = SHAPES[shape].format(r=f"{size / 2:.3g}", d=f"{size:.3g}")
        self._path("".join(f"M{a:.1f} {b:.1f}{mark}" for a, b in points if np.isfinite(a + b)), **style)

    def text(self, x: float | Floats, y: float | Floats, text: str, anchor: str = "middle") -> None:
        """`y` is the middle of the line of text."""
        place = f'x="{x:.1f}" y="{y + 3:.1f}" text-anchor="{anchor}"'
        self._parts.append(f"<text {place}>{escape(text)}</text>")

    def hatching(self, name: str, ground: str, colour: str) -> str:
        """A fill of slanted lines. `name` must be unique on the page."""
        id_ = f"hatch-{hashlib.sha256(name.encode()).hexdigest()[:10]}"
        self._parts.append(
            f'<pattern id="{id_}" width="4" height="4" patternUnits="userSpaceOnUse" '
            f'patternTransform="rotate(45)"><path d="M0 0h4v4h-4z" fill="{ground}"/>'
            f'<path d="M2 0v4" stroke="{colour}"/></pattern>'
        )
        return f"url(#{id_})"

    def svg(self, label: str) -> Markup:
        """`label` is what a screen reader says."""
        width, height = f"{self.width:g}", f"{self.height:g}"
        return Markup(
            f'<svg role="img" aria-label="{escape(label)}" width="{width}pt" height="{height}pt" '
            f'viewBox="0 0 {width} {height}" font-size="8" fill="{INK}">{"".join(self._parts)}</svg>'
        )

    def _path(self, outline: str, **style: object) -> None:
        if outline:
            attributes = "".join(f' {name.replace("_", "-")}="{value}"' for name, value in style.items())
            self._parts.append(f'<path d="{outline}"{attributes}/>')


def _through(points: Floats) -> str:
    """The first point, and the steps from there, which take half the space in every report that is kept.

    The points are rounded to tenths first, so that the steps add up to them exactly.
    """
    (x, y), *rest = np.diff(np.rint(points * 10), axis=0, prepend=0).tolist()
    return f"M{x / 10 + 0.0:g} {y / 10 + 0.0:g}{''.join(starmap(_step, rest))}"  # adding zero clears a -0


@lru_cache(maxsize=20_000)  # a chart has thousands of steps, and few distinct ones
def _step(x_tenths: float, y_tenths: float) -> str:
    x, y = x_tenths / 10 + 0.0, y_tenths / 10 + 0.0
    step = f"h{x:g}" if not y else f"v{y:g}" if not x else f"l{x:g} {y:g}"
    return _LEADING_ZERO.sub("", step).replace(" -", "-")
