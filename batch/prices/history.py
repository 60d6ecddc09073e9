"""One instrument's stored prices and returns."""

from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Dates, Floats, Ints


@dataclass(frozen=True, eq=False)
class PriceHistory:
    """Arrays of equal length, oldest first.

    `scales[i]` puts close i-1 on the scale of close i, so an ordinary return is
    ln(closes[i] / (closes[i-1] * scales[i])). It is 1 except where a vendor's scale changes.
    Row 0 has no previous close; its slot holds the factor for the row that is yet to come, which differs
    from 1 after a rescaled file that added no day. So `scales` can change while nothing else does.
    """

    dates: Dates
    closes: Floats  # as they came
    changes: Floats  # GPW's Zmiana as a fraction, or NaN
    scales: Floats
    returns: Floats  # log returns before the user's corporate actions, NaN where there is none
    delivery_ids: Ints  # who supplied the close

    @classmethod
    def empty(cls) -> "PriceHistory":
        return cls(
            dates=np.empty(0, "datetime64[D]"),
            closes=np.empty(0),
            changes=np.empty(0),
            scales=np.empty(0),
            returns=np.empty(0),
            delivery_ids=np.empty(0, np.int64),
        )

    def __len__(self) -> int:
        return len(self.dates)

    def columns(self) -> tuple[np.ndarray, ...]:
        """The arrays, in the order that the constructor takes them."""
        return self.dates, self.closes, self.changes, self.scales, self.returns, self.delivery_ids

    def close_to_close(self) -> Floats:
        """Log returns from closes and scales alone, across any gap and without Zmiana. The first is NaN."""
        moves = np.full(len(self), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):  # a series of yields can reach zero
            moves[1:] = np.log(self.closes[1:] / (self.closes[:-1] * self.scales[1:]))
        return moves

    def events(self) -> Bools:
        """The days whose return was taken from Zmiana, because the closes hide a corporate action."""
        return np.isfinite(self.changes) & (np.abs(self.returns - self.close_to_close()) > 1e-9)
