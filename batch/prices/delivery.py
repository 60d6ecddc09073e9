"""What a file or a source hands over."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batch.arrays import Dates, Floats, joined

# The figures of a day, and their columns in `Quotes`.
_COLUMNS = {
    "close": "closes",
    "traded": "traded",
    "high": "highs",
    "low": "lows",
    "volume": "volumes",
    "change": "changes",
    "log_return": "returns",
}
FIGURES = tuple(_COLUMNS)
# One day of a delivery. NaN is a figure that it did not give.
BAR = np.dtype([("date", "datetime64[D]"), *((name, float) for name in FIGURES)])
Bars = NDArray[np.void]


class Listing(NamedTuple):
    """How a delivery described the instrument."""

    symbol: str
    isin: str | None = None
    currency: str | None = None
    unit: float = 1.0
    calendar: str | None = None


@dataclass(frozen=True)
class Quotes:
    """One instrument's rows as they came: oldest first, and one for each date.

    A column that the delivery lacks is None, and a figure that one row lacks is NaN.
    """

    symbol: str
    dates: Dates
    closes: Floats  # the adjusted ones if there are two kinds. All finite, or all NaN in a file of returns
    # GPW's Zmiana as a fraction (0.0034), measured against the adjusted reference price.
    changes: Floats | None = None
    isin: str | None = None
    currency: str | None = None  # an ISO code, so GBP for a price in pence
    # The calendar that the layout or the symbol implies, such as "NBP" for the central bank's tables.
    calendar: str | None = None
    unit: float = 1.0  # a close times this is the price of one share, or one unit, in the currency
    traded: Floats | None = None  # the closes as traded, where the delivery has them beside adjusted ones
    highs: Floats | None = None  # on the scale of `traded` if there is one, and otherwise of `closes`
    lows: Floats | None = None
    volumes: Floats | None = None
    returns: Floats | None = None  # a file of returns, as log returns

    @property
    def listing(self) -> Listing:
        return Listing(self.symbol, self.isin, self.currency, self.unit, self.calendar)

    def columns(self) -> dict[str, Floats]:
        """Those that it has."""
        return {name: values for name in _COLUMNS.values() if (values := getattr(self, name)) is not None}

    def bars(self) -> Bars:
        return bars_of(self.dates, self.columns())


def bars_of(dates: Dates, columns: Mapping[str, Floats]) -> Bars:
    """`columns` are named as in `Quotes`. There is one NaN and one zero, so equal rows have equal bytes."""
    bars = np.empty(len(dates), BAR)
    bars["date"] = dates
    for figure, name in _COLUMNS.items():
        values = columns.get(name)
        bars[figure] = np.nan if values is None else np.where(np.isnan(values), np.nan, values + 0.0)
    return bars


@dataclass(frozen=True, eq=False)
class QuoteTable(Sequence[Quotes]):
    """Many instruments' quotes in one array. A day of a whole market has hundreds, of one row each."""

    listings: list[Listing]
    edges: list[int]  # an instrument's bars run from its edge up to the next
    bars: Bars
    columns: list[frozenset[str]]  # those that each instrument has, by their names in `Quotes`

    @classmethod
    def of(cls, quotes: Sequence[Quotes]) -> "QuoteTable":
        if isinstance(quotes, QuoteTable):
            return quotes
        return cls(
            [one.listing for one in quotes],
            list(accumulate((len(one.dates) for one in quotes), initial=0)),
            joined([np.empty(0, BAR), *(one.bars() for one in quotes)]),
            [frozenset(one.columns()) for one in quotes],
        )

    def __len__(self) -> int:
        return len(self.listings)

    def packed(self) -> Iterator[tuple[Listing, bytes, int, int]]:
        """Each instrument's bars as bytes, with their first and last day. numpy is slow on single rows."""
        data, size, edges = self.bars.tobytes(), BAR.itemsize, np.array(self.edges)
        bars = [data[start:stop] for start, stop in pairwise((edges * size).tolist())]
        days = self.bars["date"].view(np.int64)
        return zip(self.listings, bars, days[edges[:-1]].tolist(), days[edges[1:] - 1].tolist(), strict=True)

    def __getitem__(self, index: Any) -> Any:
        at = range(len(self))[index]
        if isinstance(at, range):
            return tuple(self[one] for one in at)
        bars = self.bars[self.edges[at] : self.edges[at + 1]]
        columns: dict[str, Any] = {
            name: bars[figure].copy() for figure, name in _COLUMNS.items() if name in self.columns[at]
        }
        return Quotes(dates=bars["date"].copy(), **self.listings[at]._asdict(), **columns)


@dataclass(frozen=True)
class Delivery:
    """One file or one reply. It is stored whole or not at all."""

    name: str
    sha256: str
    size: int
    quotes: Sequence[Quotes]
    # How it was read (encoding, columns, skipped rows), for --dry-run and the audit trail.
    notes: tuple[str, ...] = ()
