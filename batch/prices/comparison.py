"""An offer beside what is known: which of its differences are corrections, and which only another scale.

A vendor that adjusts for a dividend or a split multiplies every earlier close by one factor. So a change of
scale keeps the returns, an ex-date that only one side allows for changes one return for good, and a corrected
close changes the returns on both of its sides.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batch.arrays import Bools, Floats
from batch.prices.delivery import BAR, Bars
from batch.prices.returns import CHANGE_TOLERANCE, JUMP, TOLERANCE, UNUSUAL_MOVE

# What is known of one day. `log_return` is the return from the day before, and the rest describe it.
DAY = np.dtype(
    [
        *BAR.descr,
        ("supplier", np.int64),  # the delivery that gave the close, or 0 before any has
        ("rounding", float),  # how far the close may be off by rounding, as a fraction of it
        ("noise", float),  # the same for the return
        ("offered", float),  # the return that the last delivery with both days gave, taken or not
        ("unadjusted", float),  # the return before an adjustment that the deliveries have established
        ("base", float),  # the previous close, on the scale on which a dividend is paid
        ("vouched", bool),  # one delivery held both days, with no row between them
        ("official", bool),  # the close came with Zmiana
        ("from_change", bool),  # the return is Zmiana's, since the closes hide a corporate action
    ],
    align=True,  # numpy would otherwise copy a column before each operation on it
)
Days = NDArray[np.void]

# Vendors round again at each adjustment, so the ratio of two of them wanders (by 0.1% for Stooq's KGHM).
SMALLEST_STEP = 0.002
_FLOAT_NOISE = 1e-6  # of closes that went through single precision
_SMALLEST_DIVIDEND = 0.01  # on the evidence of one day, less than this is taken for a correction
_DAYS_THAT_SHOW_A_SCALE = 3
_DAYS_THAT_SHOW_ROUNDING = 3


def previous(values: NDArray[Any]) -> NDArray[Any]:
    """Each day gets the flag or the figure of the day before, and the first False or NaN."""
    shifted = np.empty(len(values), values.dtype)
    shifted[:1], shifted[1:] = False if values.dtype.kind == "b" else np.nan, values[:-1]
    return shifted


def following(values: NDArray[Any]) -> NDArray[Any]:
    return previous(values[::-1])[::-1]


@dataclass(frozen=True)
class Comparison:
    """Arrays over the same run of days. A pair is a day and the day before it, and is marked on the later."""

    old: Days
    new: Bars  # NaN on the days that the offer lacks
    has: Bools  # the offer has the day
    held: Bools  # it has the pair
    offered: Floats  # its return for the pair
    rounding: Floats
    own: Bools  # the known close is an earlier reply of the same source
    overrides: bool

    @cached_property
    def fresh(self) -> Bools:
        return self.has & (self.old["supplier"] == 0)

    @cached_property
    def allowed(self) -> Bools:
        """The days on which the offer may be believed."""
        return self.has & (self.fresh | self.own | self.overrides)

    @cached_property
    def ratio(self) -> Floats:
        """ln(offered close / known close), NaN unless both exist."""
        return np.log(self.new["close"] / self.old["close"])

    @cached_property
    def same(self) -> Bools:
        """Equal but for rounding. It takes several closes to show that: 0.40 alone may well correct 0.404."""
        size = np.abs(self.ratio)
        within = size <= np.maximum(np.maximum(self.rounding, self.old["rounding"]), _FLOAT_NOISE)
        is_rounded = np.count_nonzero(within & (size > _FLOAT_NOISE)) >= _DAYS_THAT_SHOW_ROUNDING
        return within if is_rounded else within & (size <= TOLERANCE)

    @cached_property
    def differs(self) -> Bools:
        return np.isfinite(self.ratio) & ~self.same

    @cached_property
    def any_differs(self) -> bool:
        """Most offers only add days, and then nothing is rescaled, stepped or corrected."""
        return bool(self.differs.any())

    @cached_property
    def before_any_same(self) -> Bools:
        return np.cumsum(self.same) == 0

    @cached_property
    def rescaled(self) -> Bools:
        """The closes that seem to be on another scale: most of the offer's, or a stretch at its start."""
        if not self.any_differs or np.count_nonzero(self.differs) > max(int(self.same.sum()), 2):
            return self.differs
        leading = self.differs & self.before_any_same
        # The known closes may change scale themselves, where two deliveries meet.
        stretch = np.cumsum(self.same)
        seams = (
            self.differs
            & previous(self.same)
            & ~self.old["from_change"]
            & (np.abs(self.gap) < np.abs(self.ratio) / 2)
        )
        return (leading & (np.count_nonzero(leading) > 1)) | (self.differs & np.isin(stretch, stretch[seams]))

    @cached_property
    def adjustment(self) -> Floats:
        """What the offered return lacks, where it is nearer to the unadjusted return than to ours."""
        known, unadjusted = self.old["log_return"], self.old["unadjusted"]
        is_raw = np.abs(self.offered - unadjusted) < np.abs(self.offered - known)
        return np.where(is_raw & ~self.own, known - unadjusted, 0)

    @cached_property
    def gap(self) -> Floats:
        """The offered return less the known one, NaN unless both exist."""
        return self.offered + self.adjustment - self.old["log_return"]

    @cached_property
    def moved(self) -> Bools:
        """The pairs whose return the offer contradicts."""
        both_same, rounded = (
            self.same & previous(self.same),
            np.abs(self.ratio) + np.abs(previous(self.ratio)),
        )
        repeated = both_same & (np.abs(self.offered - self.old["offered"]) <= rounded + 1e-12)
        tolerance = np.where(self.old["from_change"], CHANGE_TOLERANCE, TOLERANCE)
        # Rescaled prices are rounded afresh. On an unchanged scale there is no such excuse for one grosz.
        slack = np.where(
            self.rescaled | previous(self.rescaled),
            tolerance + self.old["noise"] + self.rounding + previous(self.rounding),
            np.where(both_same, tolerance + rounded, 1e-12),
        )
        return (np.abs(self.gap) > slack) & ~repeated

    @cached_property
    def steps(self) -> Bools:
        """The ex-dates that only one side allows for: the scale changes there, and does not change back."""
        if not self.any_differs:
            return self.differs
        size, comparable = np.abs(self.gap), np.isfinite(self.gap)
        alone = self.moved & (size > SMALLEST_STEP) & (self.adjustment == 0)
        alone &= np.where(previous(comparable), previous(size) < size / 4, size > JUMP)
        alone &= np.where(following(comparable), following(size) < size / 4, self.same)
        alone &= 2 * np.count_nonzero(self.moved) <= max(int(comparable.sum()), 2)
        gaps = self.gap[alone]
        undone = (np.abs(gaps[:, None] + gaps) < np.abs(gaps[:, None]) / 10).any(axis=1)
        alone[np.flatnonzero(alone)[undone]] = False
        return alone & previous(self.differs & self.before_any_same)

    @cached_property
    def known_is_adjusted(self) -> Bools:
        """Of the two returns at a step, whether the known one is the adjusted one."""
        known, official = self.old["log_return"], np.log1p(self.changes)
        # Adjusting for a dividend raises the return, and the two sides' closes then draw together.
        dividend = (known > self.offered) & (np.abs(self.ratio) < np.abs(previous(self.ratio)))
        by_size = np.where(np.abs(self.gap) > JUMP, np.abs(known) < np.abs(self.offered), dividend)
        return np.where(
            np.isnan(official), by_size, np.abs(known - official) < np.abs(self.offered - official)
        )

    @cached_property
    def changes(self) -> Floats:
        """The newest Zmiana of each day."""
        return np.where(np.isnan(self.new["change"]), self.old["change"], self.new["change"])

    @cached_property
    def edges(self) -> Bools:
        """The differing closes beside a known day that the offer lacks."""
        outside = ~self.has & (self.old["supplier"] > 0)
        return self.differs & (previous(outside) | following(outside))

    @cached_property
    def corrections(self) -> Floats:
        """For each close, the part of its log ratio that corrects it. The rest is a change of scale."""
        if not self.any_differs:
            return np.zeros(len(self.has))
        comparable = np.isfinite(self.gap)
        inner = self.moved & following(self.moved)
        first, last = (
            ~comparable & following(self.moved & ~inner),
            self.moved & ~following(comparable) & ~previous(inner),
        )
        spike = inner | first | last
        at_step = self.steps | following(self.steps)
        amounts = np.where(self.differs & ~self.rescaled & ~following(self.steps), self.ratio, 0)
        away = np.where(comparable, self.gap, -following(self.gap))
        amounts = np.where(self.rescaled & spike & ~at_step & (np.abs(away) > SMALLEST_STEP), away, amounts)
        for row in np.flatnonzero(self.edges).tolist():
            amounts[row] = self._edge_correction(row)
        return amounts

    def days_in_proportion(self, row: int) -> int:
        """How many neighbouring shared days have this day's ratio, itself included."""
        shared, size = np.flatnonzero(np.isfinite(self.ratio)), abs(self.ratio[row])
        drift = np.abs(
            np.where(np.isnan(self.gap[shared[1:]]), np.diff(self.ratio[shared]), self.gap[shared[1:]])
        )
        slack = SMALLEST_STEP + 2 * (self.rounding + self.old["rounding"])[shared[1:]]
        stretch = np.r_[0, np.cumsum(drift > np.minimum(slack, size / 2))]
        return int(np.count_nonzero(stretch == stretch[shared.searchsorted(row)]))

    def _edge_correction(self, row: int) -> float:
        """A correction changes the return from or to the day outside, and a new scale does not."""
        ratio, inside_after = float(self.ratio[row]), bool(following(self.held)[row])
        if not self.held[row] and not inside_after:
            return ratio if self._corrects_alone(row) else 0.0
        kept = self.old["log_return"][row if inside_after else row + 1]
        linked = kept + ratio if inside_after else kept - ratio
        days, shared = self.days_in_proportion(row), np.count_nonzero(np.isfinite(self.ratio))
        if (
            abs(kept) > (JUMP if days >= _DAYS_THAT_SHOW_A_SCALE else UNUSUAL_MOVE)
            and abs(linked) < abs(kept) / 2
        ):
            return ratio  # it mends a jump
        if not self.rescaled[row] and not self.before_any_same[row]:
            return ratio  # vendors rescale the past, never just the latest days
        if days >= _DAYS_THAT_SHOW_A_SCALE:
            return 0.0
        if days > 1 or shared == 1:
            return 0.0 if self._could_be_a_scale(row) else ratio
        inner = row + 1 if inside_after else row - 1
        amount = ratio - (
            self.ratio[inner] if self.rescaled[inner] and self.days_in_proportion(inner) > 1 else 0
        )
        if inside_after and self._starts_before_an_ex_date(row, amount):
            return 0.0
        return float(amount)

    def _could_be_a_scale(self, row: int) -> bool:
        """Judged on a day or two. A dividend lowers earlier closes, but an older file can be higher."""
        ratio, is_older = self.ratio[row], self.fresh[:row].any()
        if np.count_nonzero(self.has) < _DAYS_THAT_SHOW_A_SCALE and not self.fresh.any():
            return not self._corrects_alone(row)
        return bool(abs(ratio) > JUMP or (abs(ratio) if is_older else -ratio) >= _SMALLEST_DIVIDEND)

    def _corrects_alone(self, row: int) -> bool:
        """A row on its own is a correction, unless it is GPW's raw quote among adjusted closes."""
        official = np.log1p(self.new["change"][row])
        if np.isnan(official) or self.old["official"][row]:
            return True
        known = self.old["log_return"][row] - official
        return bool(abs(known + self.ratio[row]) < min(abs(known), SMALLEST_STEP))

    def _starts_before_an_ex_date(self, row: int, amount: float) -> bool:
        """Whether a correction would only move the known jump of the next day onto this one."""
        kept, next_known = self.old["log_return"][row : row + 2]
        mends_next = abs(self.offered[row + 1]) < abs(next_known) / 2 or self.steps[row + 1]
        return bool(mends_next and abs(amount) >= _SMALLEST_DIVIDEND and abs(kept) < abs(kept + amount) / 2)
