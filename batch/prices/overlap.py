"""What it means when a delivery's closes differ from the stored ones: a rescale, an ex-date or a correction.

The ratio of offered to stored closes tells them apart. A rescale keeps it constant, an ex-date that only one
side has adjusted for moves it once and for good, and a correction moves it away and back.
"""

from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Floats, Ints
from batch.prices.history import PriceHistory
from batch.prices.returns import CHANGE_TOLERANCE, JUMP, TOLERANCE, rounding_error

# With no shared day to confirm the scale, a close that would add a log move of this size is not on ours.
_OFF_SCALE = 0.1
# Vendors round again at each adjustment, so the ratio of two of them wanders (by 0.1% for Stooq's KGHM).
_SMALLEST_EX_DATE = 0.002


@dataclass(frozen=True)
class Overlap:
    """A verdict on each day that both the history and the delivery have."""

    same: Bools  # the same quote, but for rounding
    corrected: Bools  # a different price, not just a different scale
    unconfirmed: Bools  # read as a rescale on the evidence of this one day
    stepped: Bools  # the closes stand, but the return into this day differs
    improved: Bools  # of those, where the offered return is the one to believe


def compare(history: PriceHistory, rows: Ints, closes: Floats, changes: Floats, *, alone: bool) -> Overlap:
    """Judge the offered `closes` and `changes` for the stored `rows`. `alone` marks a one-row delivery."""
    stored = history.closes[rows]
    errors = rounding_error(closes), rounding_error(stored)
    same = np.abs(closes - stored) <= np.maximum(np.maximum(*errors), TOLERANCE / 2 * stored)
    ratios = np.log(closes / stored)
    # Rescaled prices are rounded afresh, which moves a penny share's returns by far more than 1e-4.
    # On an unchanged scale there is no such excuse: one grosz is a correction.
    rescaled = (~same).sum() > max(2 if same[0] and same.sum() > 1 else 1, len(rows) // 5)
    slack = TOLERANCE / 2 + (errors[0] / closes + errors[1] / stored) * (rescaled | same)
    steps, comparable = _steps(history, rows, closes, ratios)
    slack_between = np.where(rescaled | (same[1:] & same[:-1]), slack[1:] + slack[:-1], TOLERANCE)
    broken = np.abs(steps) > slack_between
    corrected = _off_the_path(np.where(broken, steps, 0.0), same, np.isfinite(history.changes[rows]), slack)

    lone = ~same & ~np.r_[False, comparable] & ~np.r_[comparable, False]
    unconfirmed = np.zeros(len(rows), bool)
    if alone:
        corrected[0] = not (same[0] or _on_known_scale(history, rows[0], ratios[0], slack[0] + TOLERANCE / 2))
    else:
        # The file's own returns are right whether this close was rescaled or corrected. Only a
        # correction would touch the return before it, so it needs the evidence of a jump that it mends.
        before = history.returns[rows]
        mends = (np.abs(before) > JUMP) & (np.abs(before + ratios) < np.abs(before) / 3)
        corrected[lone] = mends[lone]
        unconfirmed = lone & ~mends & (np.abs(ratios) > TOLERANCE)
        if corrected[0] and not lone[0]:
            corrected[0] = not _first_is_rescaled(history, rows, steps[0], ratios[0], corrected)
    elsewhere = _quoted_on_another_scale(history, rows, closes, changes)
    corrected &= ~elsewhere

    lasting = broken & (np.abs(steps) > _SMALLEST_EX_DATE) & ~corrected[1:] & ~corrected[:-1]
    stepped = np.r_[False, lasting & comparable & (np.diff(rows) == 1)]
    stepped &= np.isnan(changes)  # Zmiana speaks for itself
    improved = stepped & _is_better(history, rows, np.r_[np.nan, np.log(closes[1:] / closes[:-1])])
    return Overlap(same, corrected, unconfirmed & ~elsewhere, stepped, improved)


def _steps(history: PriceHistory, rows: Ints, closes: Floats, ratios: Floats) -> tuple[Floats, Bools]:
    """Offered minus stored return from each shared day to the next, and whether there is a stored one."""
    gaps = np.isnan(history.returns)
    path = np.cumsum(np.nan_to_num(np.where(gaps, history.close_to_close(), history.returns)))
    against_returns = np.diff(np.log(closes) - path[rows])
    # A raw file repeats the quoted drop of an ex-date. That is no argument against the adjusted return.
    against_closes = np.diff(ratios)
    steps = np.where(np.abs(against_closes) < np.abs(against_returns), against_closes, against_returns)
    return steps, np.diff(np.cumsum(gaps)[rows]) == 0


def _off_the_path(steps: Floats, same: Bools, official: Bools, slack: Floats) -> Bools:
    """The closes that belong to no lasting scale. `steps` is zero wherever the two sides agree."""
    if len(steps) >= 10 and np.count_nonzero(steps) > 0.75 * len(steps):
        return ~same  # another series altogether, in which agreement is chance
    starts = np.flatnonzero(np.r_[True, steps != 0])
    lengths = np.diff(np.r_[starts, len(same)])
    offsets = np.r_[0.0, np.cumsum(steps)][starts]
    quoted = np.logical_or.reduceat(same, starts)
    # A whole stretch of GPW's own closes is not wrong by one factor: the other side is on another scale.
    firm = quoted | np.logical_and.reduceat(official, starts)
    margins = 2 * np.maximum.reduceat(slack, starts)

    def level(one: Ints, other: Ints) -> Bools:
        return np.abs(offsets[one] - offsets[other]) <= margins[one] + margins[other]

    runs = np.arange(len(starts))
    sound = quoted | (lengths > 1)
    if not sound.any():
        sound[:-2] = level(runs[:-2], runs[2:])
    lasting = np.flatnonzero(sound)
    left, middle, right = lasting[:-2], lasting[1:-1], lasting[2:]
    # Between two stretches of the very same quotes, no rounding excuses a difference.
    detour = ((level(left, right) & ~level(left, middle)) | (quoted[left] & quoted[right])) & ~firm[middle]
    sound[middle[detour & (quoted[left] | (lengths[middle] < lengths[left] + lengths[right]))]] = False
    if len(lasting) > 1 and same[starts[lasting[-2] + 1] - 1] and not firm[lasting[-1]]:
        sound[lasting[-1]] = False  # vendors rescale the past, never just the latest days
    if (lasting := np.flatnonzero(sound)).size:
        after = lasting.searchsorted(runs)
        for neighbour in (lasting.take(after - 1, mode="clip"), lasting.take(after, mode="clip")):
            sound |= ~quoted[neighbour] & level(runs, neighbour)
    return ~np.repeat(sound, lengths)


def _on_known_scale(history: PriceHistory, row: int, ratio: float, slack: float) -> bool:
    """Whether a single close is the stored one, on its own scale or on one that the vendor took later."""
    later = np.cumsum(np.log(np.r_[1.0, history.scales[row + 1 :], history.scales[0]]))
    return bool((np.abs(later - ratio) <= slack).any())


def _first_is_rescaled(
    history: PriceHistory, rows: Ints, step: float, ratio: float, corrected: Bools
) -> bool:
    """Whether a file that differs on its first shared day starts on the eve of an ex-date."""
    before, after = history.returns[rows[:2]]
    if corrected.all():
        return bool(abs(before + ratio) - abs(before) > _OFF_SCALE)
    if corrected[1]:
        return False
    adjusts = abs(after + step) < abs(after) and (step > _SMALLEST_EX_DATE or abs(step) > JUMP)
    return bool(adjusts and abs(before - step) > abs(before))


def _quoted_on_another_scale(history: PriceHistory, rows: Ints, closes: Floats, changes: Floats) -> Bools:
    """GPW's raw closes over a vendor's adjusted ones: the reference price is not the close before."""
    previous = np.where(rows > 0, history.closes[rows - 1] * history.scales[rows], np.nan)
    continues = np.abs(np.log(closes / (1 + changes) / previous)) <= CHANGE_TOLERANCE
    return np.isfinite(changes) & np.isnan(history.changes[rows]) & ~continues


def _is_better(history: PriceHistory, rows: Ints, offered: Floats) -> Bools:
    """Of two returns for one day, whether the offered one is adjusted and the stored one is not."""
    stored, official = history.returns[rows], np.log1p(history.changes[rows])
    # Adjusting for a dividend or a rights issue raises the return; adjusting for a split shrinks it.
    adjusted = np.where(np.abs(offered - stored) > JUMP, np.abs(offered) < np.abs(stored), offered > stored)
    # Where two deliveries met with no day in common, nobody ever vouched for the stored return.
    seam = (history.delivery_ids[rows] != history.delivery_ids[rows - 1]) & (history.scales[rows] == 1)
    nearer = np.abs(offered - official) < np.abs(stored - official)
    return np.where(np.isnan(official), adjusted | seam, nearer)
