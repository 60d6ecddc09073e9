"""Prepares statements to be taken in turn. Thousands of day files or resends become a few offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from batch.arrays import Bools, Dates, Floats, Ints, joined, locate, prepended
from batch.prices.delivery import Bars
from batch.prices.ledger import Statement, Terms

_PRICES = ("close", "traded", "high", "low")
_ROWS_TO_EXTEND = 3  # a shorter statement can be read in another way once it has grown


@dataclass(frozen=True)
class Offer:
    """Rows to be taken together, oldest first."""

    bars: Bars
    suppliers: Ints  # each row's delivery
    follows: Bools  # one delivery holds this row and the one before, with no row between them

    def moves(self) -> Floats:
        """The log return into each row that follows another, or that states its own. Otherwise NaN."""
        stated, closes = self.bars["log_return"], self.bars["close"]
        plain = prepended(np.nan, np.log(closes[1:] / closes[:-1]))
        return np.where(np.isnan(stated), np.where(self.follows, plain, np.nan), stated)

    def without(self, days: Dates) -> "Offer":
        """As if the deliveries had no rows on those sorted days. Their moves go into the next row."""
        dropped = locate(days, self.bars["date"])[1]
        if not dropped.any():
            return self
        kept, closes, moves = np.flatnonzero(~dropped), self.bars["close"], self.moves()
        bars, follows = self.bars[kept], self.follows[kept]
        for at in np.flatnonzero(np.diff(kept, prepend=-1) > 1):
            links = slice(kept[at - 1] + 1 if at else 0, kept[at] + 1)
            follows[at] = at and self.follows[links].all()
            total, plain = moves[links].sum(), np.log(closes[kept[at]] / closes[kept[at - 1]])
            stated = np.isfinite(self.bars["log_return"][links]).any() and not abs(total - plain) < 1e-12
            bars["log_return"][at] = total if stated else np.nan
        return Offer(bars, self.suppliers[kept], follows)


def make_offers(statements: Sequence[Statement], terms: Terms) -> list[Offer]:
    """In the order of delivery, in the newest unit, and without what a forced delivery has replaced."""
    if len(statements) == 1:
        return [_joined(statements)]
    offers: list[Offer] = []
    unseen: list[Statement] = []  # they share no day with anything before them, so they go in together
    seen: set[int] = set()
    for one in _after_forcing(_in_newest_unit(statements), terms):
        if offers and not unseen and (longer := _extended(offers[-1], one, seen, terms)):
            seen.update(_days(one.bars[len(offers[-1].bars) :]))
            offers[-1] = longer
            continue
        days = _days(one.bars)
        if (
            one.delivery_id
            and (one.suppliers is not None or len(days) <= _ROWS_TO_EXTEND)
            and seen.isdisjoint(days)
        ):
            unseen.append(one)
        else:
            offers += [_joined(unseen)] if unseen else []
            offers.append(_joined([one]))
            unseen = []
        seen.update(days)
    return [*offers, _joined(unseen)] if unseen else offers


def newest_bars(offers: Sequence[Offer]) -> Bars:
    """Each day's row from the last offer that has it."""
    if len(offers) == 1:
        return offers[0].bars
    bars = joined([offer.bars for offer in offers])[::-1]
    return bars[np.unique(bars["date"], return_index=True)[1]]


def newest_unit(statements: Sequence[Statement]) -> float:
    """Only a delivery that names its currency, or a unit other than 1, is sure of its unit."""
    return next((one.unit for one in reversed(statements) if one.currency or one.unit != 1), 1.0)


def _in_newest_unit(statements: Sequence[Statement]) -> list[Statement]:
    unit, converted = newest_unit(statements), []
    for one in statements:
        if (one.currency or one.unit != 1) and one.unit != unit:
            one = one._replace(bars=one.bars.copy())
            for name in _PRICES:
                one.bars[name] *= one.unit / unit
        converted.append(one)
    return converted


def _after_forcing(statements: Sequence[Statement], terms: Terms) -> list[Statement]:
    kept: list[Statement] = []
    spans: list[Dates] = []
    for one in reversed(statements):
        ends = one.bars["date"][[0, -1]] if terms[one.delivery_id].forced and one.suppliers is None else None
        for first, last in spans:
            one = one.where((one.bars["date"] < first) | (one.bars["date"] > last))
            if not len(one.bars):
                break
        if len(one.bars):
            kept.append(one)
        if ends is not None and not _covered(ends, spans):
            spans.append(ends)
    return kept[::-1]


def _covered(ends: Dates, spans: Sequence[Dates]) -> bool:
    return any(first <= ends[0] and ends[1] <= last for first, last in spans)


def _extended(offer: Offer, one: Statement, seen: set[int], terms: Terms) -> Offer | None:
    """The offer with the statement's new days, if the statement only repeats it and goes on."""
    size, before, now = len(offer.bars), terms[int(offer.suppliers[-1])], terms[one.delivery_id]
    if (
        not _ROWS_TO_EXTEND < size <= len(one.bars)
        or one.suppliers is not None
        or (before.source, before.overrides) != (now.source, now.overrides)
        or not offer.follows[1:].all()
        or not _starts_with(one.bars, offer.bars)
        or not seen.isdisjoint(_days(one.bars[size:]))
    ):
        return None
    suppliers = np.concatenate([offer.suppliers, np.full(len(one.bars) - size, one.delivery_id)])
    return Offer(one.bars, suppliers, np.arange(len(suppliers)) > 0)


def _starts_with(bars: Bars, start: Bars) -> bool:
    """The store gives a resent history as a longer view of the same rows, which needs no comparing."""
    return bars.ctypes.data == start.ctypes.data or bars[: len(start)].tobytes() == start.tobytes()


def _joined(statements: Sequence[Statement]) -> Offer:
    sizes = [len(one.bars) for one in statements]
    bars, suppliers = statements[0].bars, np.repeat([one.delivery_id for one in statements], sizes)
    for one, start in zip(statements, accumulate(sizes, initial=0), strict=False):
        if one.suppliers is not None:
            suppliers[start : start + len(one.bars)] = one.suppliers
    numbers = np.repeat(np.arange(len(statements)), sizes)
    if len(statements) > 1:
        bars = joined([one.bars for one in statements])
        order = np.argsort(bars["date"], kind="stable")
        bars, suppliers, numbers = bars[order], suppliers[order], numbers[order]
    follows = (np.diff(numbers) == 0) & (np.diff(suppliers) == 0)
    if not statements[0].delivery_id:  # an opening balance vouches for each return that it states
        follows |= np.isfinite(bars["log_return"][1:])
    return Offer(bars, suppliers, prepended(False, follows))


def _days(bars: Bars) -> list[int]:
    return list(bars["date"].view(np.int64).tolist())
