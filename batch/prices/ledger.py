"""The evidence: what each delivery said of an instrument, and how much of it is in force."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batch.arrays import Bools, Dates, Ints
from batch.prices.delivery import BAR, Bars


class Statement(NamedTuple):
    """One delivery's rows for one instrument, oldest first."""

    delivery_id: int
    bars: Bars
    symbol: str = ""  # as the delivery wrote it
    isin: str | None = None
    currency: str | None = None
    unit: float = 1.0
    calendar: str | None = None
    # Each row's delivery, where one statement stands for several: the opening balance, whose id is 0, or a
    # run of one-day deliveries that share no day with anything before them.
    suppliers: Ints | None = None

    @property
    def delivery_ids(self) -> Ints | int:
        return self.delivery_id if self.suppliers is None else self.suppliers

    def where(self, chosen: Bools) -> "Statement":
        return self._replace(
            bars=self.bars[chosen], suppliers=None if self.suppliers is None else self.suppliers[chosen]
        )


class DeliveryTerms(NamedTuple):
    """How a delivery was taken in."""

    name: str
    forced: bool = False  # it replaces everything earlier between its first and last day
    source: str | None = None  # the kind of remote source that it came from
    overrides: bool = True  # false if it may only add days, and correct the same source's earlier replies


class Exclusion(NamedTuple):
    """A withdrawal's effect on one instrument: these days of these deliveries are out of force."""

    first_delivery: int
    last_delivery: int
    first_date: dt.date = dt.date.min
    last_date: dt.date = dt.date.max


Terms = Mapping[int, DeliveryTerms]


def newest_said(statements: Sequence[Statement], field: str) -> str | None:
    """The `currency`, `calendar` or `isin` of the last statement that names one."""
    return next(filter(None, (getattr(one, field) for one in reversed(statements))), None)


def is_withdrawn(exclusions: Iterable[Exclusion], delivery_ids: Ints | int, dates: Dates) -> Bools:
    out = np.zeros(len(dates), bool)
    for one in exclusions:
        named = (one.first_delivery <= delivery_ids) & (delivery_ids <= one.last_delivery)
        out |= named & (dates >= np.datetime64(one.first_date)) & (dates <= np.datetime64(one.last_date))
    return out


def in_force(statements: Iterable[Statement], exclusions: Sequence[Exclusion]) -> list[Statement]:
    """The statements without their withdrawn rows. One that has none left is left out."""
    kept = []
    for one in statements:
        first = one.delivery_id if one.suppliers is None else one.suppliers[0]
        if named := [
            e for e in exclusions if e.first_delivery <= one.delivery_id and first <= e.last_delivery
        ]:
            one = one.where(~is_withdrawn(named, one.delivery_ids, one.bars["date"]))
        if len(one.bars):
            kept.append(one)
    return kept


def opening_balance(rows: Mapping[str, NDArray[Any]], exclusions: Sequence[Exclusion]) -> list[Statement]:
    """The prices of a database from before the ledger, as one statement that comes before all others.

    `rows` has every version of every day, ordered by `date` and then by `version`, of which 0 is the one that
    stood and higher ones are older. A day takes its newest version in force. The return that stood is kept as
    long as both of its closes are, since the deliveries that established it are no longer known.
    """
    kept = np.flatnonzero(~is_withdrawn(exclusions, rows["delivery_id"], rows["date"]))
    kept = kept[np.unique(rows["date"][kept], return_index=True)[1]]
    if not len(kept):
        return []
    bars = np.full(len(kept), np.nan, [(name, float) for name in BAR.names or ()]).view(BAR)
    bars["date"], bars["close"], bars["change"] = (
        rows["date"][kept],
        rows["close"][kept],
        rows["change"][kept],
    )
    stood, scales = rows["version"] == 0, rows["scale"][kept]
    position = np.cumsum(stood)[kept]
    intact = stood[kept][1:] & stood[kept][:-1] & (np.diff(position) == 1)
    with np.errstate(divide="ignore", invalid="ignore"):  # yields can be zero or below
        rescaled = np.log(bars["close"][1:] / (bars["close"][:-1] * scales[1:]))
    bars["log_return"][1:] = np.where(
        intact, rows["quoted_return"][kept][1:], np.where(scales[1:] == 1, np.nan, rescaled)
    )
    if kept[0] == 0 and stood[0]:
        bars["close"][-1] *= scales[0]  # a rescaled file that added no day left its factor in the first row
    return [Statement(0, bars, suppliers=rows["delivery_id"][kept])]
